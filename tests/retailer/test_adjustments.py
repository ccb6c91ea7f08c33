from datetime import date

import pytest

from vispera.core.errors import BadFile
from vispera.core.notices import Severity, worst
from vispera.market.periods import Period
from vispera.retailer.adjustments import Adjustments


@pytest.fixture
def read(tmp_path):
    def adjustments(text):
        (tmp_path / "adjustments.csv").write_text(text)
        return Adjustments.read(tmp_path / "adjustments.csv")

    return adjustments


@pytest.mark.parametrize("cell", ["1.500", "1500 kW", "1,5 MW", "+1.500 kw"])
def test_a_power_is_read_as_a_spanish_sheet_has_it(read, cell):
    file = read(f"CUPS;Desde;Hasta;Horas;kW\nmill;07/09/26;07/09/26;14:00-23:59;{cell}")
    assert (file.rows[0].kw, file.rows[0].spans, file.notices) == (1500, ((14 * 60, 24 * 60),), ())


@pytest.mark.parametrize(
    ("table", "severity"),
    [
        ("CUPS;Desde;Hasta;Factor\nmill;07/09/26;;0", Severity.WARNING),
        ("CUPS;Fecha;Factor\nmill;7 sep 2026;0", Severity.INFO),
        ("CUPS;Desde;Termina;Factor\nmill;07/09/26;09/09/26;0", Severity.DEGRADED),
    ],
)
def test_a_row_with_no_last_day_is_of_one_day(read, table, severity):
    file = read(table)
    assert (file.rows[0].days, worst(file.notices)) == (Period.parse("2026-09-07"), severity)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("L-V", [7, 8, 9, 10, 11, 14]), ("de lunes a miércoles", [7, 8, 9, 14]),
        ("Sábados y domingos", [12, 13]),
        ("fin de semana", [12, 13]), ("LXV", [7, 9, 11, 14]), ("Sun to Mon", [7, 13, 14]),
    ],
)  # fmt: skip
def test_a_row_holds_on_its_weekdays_alone(read, cell, days):
    file = read(f"CUPS;Desde;Hasta;Días;Factor\nmill;07/09/26;14/09/26;{cell};0")
    held = [day for day in range(1, 31) if any(row.applies_on(date(2026, 9, day)) for row in file.rows)]
    assert (held, file.notices) == (days, ())


@pytest.mark.parametrize("cells", ["festivos;", "domingo;", ";Anulado"])
def test_weekdays_or_a_reason_in_doubt_degrade(read, cells):
    file = read(f"CUPS;Desde;Hasta;Factor;Días;Motivo\nmill;07/09/26;09/09/26;0;{cells}")
    assert worst(file.notices) == Severity.DEGRADED


def test_a_row_that_changes_nothing_is_refused_with_the_unread_column(read):
    with pytest.raises(BadFile, match="Reducción"):
        read("CUPS;Fecha;Reducción\nmill;07/09/26;20%")
