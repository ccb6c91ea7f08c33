import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.sources.formats import read, settlement_file
from vispera.core.errors import BadFile
from vispera.ingestion.loading import load
from vispera.market.calendar import hours_in, periods
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView
from vispera.tables.document import Document

SPRING, AUTUMN = date(2025, 3, 30), date(2025, 10, 26)
PERFF_HEADER = (
    "AÑO;MES;DIA;HORA;VERANO(1)/INVIERNO(0);COEF. PERFIL P2.0TD;COEF. PERFIL P3.0TD;"
    "COEF. PERFIL P3.0TDVE;RESERVADO;\n"
)


def shares(day):
    return [(100 + hour) / 1e6 for hour in range(hours_in(day))]


def perff(day):
    ends = (periods(day, minutes=60) + pd.Timedelta(hours=1)).tz_convert("Europe/Madrid")
    rows = [
        f"{day:%Y;%m;%d};{end.hour or 24};{int(bool(end.dst()))};{share:.12f};0.0001;0.0002;;\n"
        for end, share in zip(ends, shares(day), strict=True)
    ]
    return "".join([PERFF_HEADER, *rows]).encode("latin-1")


def workbook(title, rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def initial_profiles(day, sheet="Perfiles Iniciales 2025"):
    header = ["Mes", "Día", "Hora", "P2.0TD,0m,d,h ", "P3.0TD,0m,d,h", "P3.0TDVE,0m,d,h"]
    rows = [[day.month, day.day, hour, share, 1e-4, 2e-4] for hour, share in enumerate(shares(day), 1)]
    return workbook(sheet, [["Perfiles iniciales"], header, *rows])


def estimated_k(day, factors):
    title = [None] * 4 + ["Coeficiente de ajuste horario estimado en el sistema peninsular"]
    header = ["Fecha", "D", "DS", "Fecha", *(f"{hour:02}-{hour + 1:02}" for hour in range(25))]
    return workbook("KEST", [[], title, [], header, [None, f"{day:%d/%m/%Y}", "D", None, *factors]])


@pytest.mark.parametrize("day", [SPRING, AUTUMN, date(2025, 7, 1)])
@pytest.mark.parametrize(("file", "series"), [(perff, "p_2_0td_final"), (initial_profiles, "p_2_0td")])
def test_profiles_fall_on_the_days_own_hours(day, file, series):
    first, *others = read(file(day)).readings
    assert (first.series, len(others)) == (series, 2)
    assert first.rows["start"].tolist() == periods(day, minutes=60).tolist()
    np.testing.assert_allclose(first.rows["value"], shares(day))


def test_a_bidder_has_the_initial_profile_ahead_and_the_final_one_after_its_month(home):
    load(home, [Document("initial.xlsx", initial_profiles(SPRING)), Document("PERFF_202503", perff(SPRING))])

    def hours_known(series, delivery_day):
        return len(AsOfView.for_delivery(SeriesStore(home), delivery_day).read(series))

    assert hours_known("p_2_0td", date(2024, 12, 1)) == 0
    assert hours_known("p_2_0td", date(2025, 1, 1)) == 23
    assert hours_known("p_2_0td_final", date(2025, 4, 5)) == 0
    assert hours_known("p_2_0td_final", date(2025, 4, 7)) == 23


def test_initial_profiles_take_their_year_from_the_files_name_if_they_must():
    content = initial_profiles(SPRING, sheet="Hoja1")
    assert read(content, "perfiles_2025.xlsx").readings[0].rows["start"][0].year == 2025
    with pytest.raises(BadFile, match="does not state the year"):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (perff(SPRING)[:-20], "cut short"),
        (perff(SPRING).replace(b"30;1;0;", b"30;1;1;"), "line 2: .* summer flag"),
        (perff(SPRING).replace(b"P2.0TD", b"A").replace(b"P3.0TD", b"B"), "ended in May 2021"),
        (estimated_k(SPRING, [1.1] * 24), "line 5: has 24 values for 2025-03-30"),
    ],
    ids=["cut", "flag", "old tariffs", "hours"],
)
def test_a_faulty_file_says_why(content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("day", "factors"),
    [(SPRING, [1.2, 1.3, "0", *[1.1] * 21, "0"]), (AUTUMN, [1.2, 1.3, *[1.1] * 23])],
)
def test_estimated_k_passes_over_the_hours_that_do_not_exist(day, factors):
    [reading] = read(estimated_k(day, factors)).readings
    assert reading.series == "loss_factor"
    assert reading.rows["start"].tolist() == periods(day, minutes=60).tolist()
    assert reading.rows["value"].tolist() == [factor for factor in factors if factor != "0"]


@pytest.mark.parametrize(("family", "series"), [("Kestimado", "loss_factor"), ("Kreal", "loss_factor_final")])
def test_the_measured_k_of_a_settlement_is_kept_apart_from_the_estimate(family, series):
    content = settlement_file(family, date(2025, 10, 1), [1.05] * 745)
    [reading] = read(content, f"C2_{family}_20251001_20251031").readings
    assert (reading.series, len(reading.rows)) == (series, 745)


def test_captured_final_profiles_equal_an_independent_table(real_data, home):
    files = [*real_data.glob("samples/ree_profiles/*"), *real_data.glob("more-samples/*/PERFF*")]
    assert load(home, [Document(path.name, path.read_bytes()) for path in files]).files == 3
    table = pd.read_csv(real_data / "customers/ree_final_profiles.csv.gz", index_col=0, parse_dates=True)
    for name in table:
        rows = SeriesStore(home).read(f"{name}_final")
        assert len(rows) == 743 + 745 + 743
        np.testing.assert_allclose(rows["value"], table.loc[rows["start"], name], rtol=1e-6)


def test_captured_estimates_of_k_cover_both_clock_changes(real_data):
    paths = sorted(real_data.glob("more-samples/ree_losses/*.xls"))
    march, october = (read(path.read_bytes()).readings[0].rows["value"] for path in paths)
    assert (len(march), march[29 * 24 + 2]) == (743, 1.3696)
    assert (len(october), october[25 * 24 + 24]) == (745, 1.12706)
