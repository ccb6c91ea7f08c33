"""REE's files that look sound and would store wrong values."""

from datetime import date

import pytest

from tests.publishers import redata_json
from tests.sources.formats import read, values
from vispera.core.errors import BadFile
from vispera.market.calendar import iso_local, periods


def export(indicator, day, value, minutes=60, geography=""):
    stamps = iso_local(periods(day, minutes=minutes))
    rows = (f"{indicator};Name;{geography};;{value};{stamp}\n" for stamp in stamps)
    return "".join(["id;name;geoid;geoname;value;datetime\n", *rows]).encode()


@pytest.mark.parametrize(
    "content",
    [export(551, date(2025, 2, 10), 48_000), export(600, date(2025, 10, 2), 320, geography=3)],
    ids=["wind", "price"],
)
def test_sums_by_the_hour_are_refused_with_how_to_export(content):
    with pytest.raises(BadFile, match="without grouping"):
        read(content)


def test_hourly_imbalance_prices_are_in_doubt_since_they_became_quarter_hourly():
    assert "without grouping" in read(export(686, date(2025, 2, 10), 200)).notices[0].text
    assert not read(export(686, date(2025, 2, 10), 50, minutes=15)).notices
    assert not read(export(686, date(2024, 2, 10), 50)).notices


def test_an_export_with_two_values_for_a_time_is_refused():
    content = export(551, date(2025, 2, 10), 4000) + b"551;Name;;;5000;2025-02-10T03:00:00+01:00\n"
    with pytest.raises(BadFile, match=r"line 26: .* --keep-last"):
        read(content)


def test_a_day_of_zeros_is_refused_as_not_closed():
    with pytest.raises(BadFile, match="had not closed the day"):
        read(export(687, date(2025, 2, 10), 0, minutes=15))


def test_a_day_that_has_few_of_the_technologies_is_left_out():
    last, beyond = date(2025, 12, 31), date(2026, 1, 1)
    technologies = {
        ("Nuclear", "No-Renovable"): {last: 160_000},
        ("Carbón", "No-Renovable"): {last: 0, beyond: 0},
        ("Eólica", "Renovable"): {last: 240_000},
    }
    content = redata_json(technologies)
    assert values(content) == {"renewable_generation": [240_000], "nonrenewable_generation": [160_000]}
    assert "2026-01-01" in read(content).notices[0].text


def test_the_daily_balance_gives_its_subtotals_of_generation():
    content = (
        "Título;balance-electrico\nSistema eléctrico;PENINSULAR\nMagnitudes;GWh\n \n ;01/feb/25;02/feb/25\n"
        "Eólica;200;210\nGeneración renovable;300;320\nNuclear;160;160\nGeneración no renovable;250;240\n"
        "Consumo bombeo;-8;-8\nImportación Francia;20;20\nExportación Francia;-10;-10\n"
        "Demanda en b.c.;554;564\nNotas\n"
    )
    assert values(content.encode()) == {
        "renewable_generation": [300_000, 320_000],
        "nonrenewable_generation": [250_000, 240_000],
    }
