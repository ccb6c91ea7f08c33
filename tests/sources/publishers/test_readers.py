import csv
import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from tests.publishers import esios_json, ine_json, mibgas_file, omie_file, redata_json, sendeco2_file
from tests.sources.formats import omie_report, read, redata_export, settlement_file, values
from vispera.core.errors import BadFile
from vispera.market.calendar import day_start, iso_local, periods
from vispera.sources.publishers.omie.prices import version_of
from vispera.store.quality import inspect
from vispera.store.series import SeriesStore

DAY, SHORT, LONG = date(2025, 1, 15), date(2025, 3, 30), date(2024, 10, 27)
SPAIN, PORTUGAL = [n + 0.25 for n in range(-2, 22)], [n + 100.5 for n in range(24)]
DAILY = omie_file(DAY, SPAIN, PORTUGAL)


def as_workbook(content):
    book = Workbook()
    for row in csv.reader(io.StringIO(content.decode()), delimiter=";"):
        book.active.append([float(cell) if cell[-1:].isdigit() else cell for cell in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        DAILY,
        DAILY.replace(b"PDBC", b"PDBCPT"),
        DAILY.decode().encode("utf-16"),
        DAILY.replace(b".", b",").replace(b"PDBC;", b"PDBC;;;;;").replace(b"*", b"*;;;;;"),
        DAILY.replace(b";\r", b"\r").replace(b";", b",").replace(b",01,", b",1,").lower(),
        b"My prices\n\n" + DAILY.replace(b";", b"\t").replace(b"PDBC\t", b"PDBC\n# from OMIE"),
        as_workbook(DAILY),
    ],
    ids=["as served", "portuguese", "utf-16", "spanish excel", "english excel", "titles", "workbook"],
)
def test_omie_prices_read_however_they_were_saved_with_spain_last(content):
    assert values(content, "prices.txt") == {"price_es": SPAIN, "price_pt": PORTUGAL}


def test_joined_omie_files_give_each_of_their_days():
    readings = read(omie_file(SHORT) + DAILY).readings
    assert [len(reading.rows) for reading in readings] == [24, 24, 23, 23]


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("marginalpdbc_20250115.2", 2),
        ("marginalpdbc_20250115.3.csv", 3),
        ("marginalpdbc_20250115 (1).2", 2),
        ("marginalpdbc_20250115.2 (1)", 2),
        ("january.2", 2),
        ("prices 15.01.2025.txt", 1),
        ("prices 15.01.25", 1),
        ("prices_20250115_13.txt", 1),
    ],
)
def test_the_issue_number_survives_renaming_and_is_not_invented(name, version):
    assert version_of(name) == version


@pytest.mark.parametrize(
    ("content", "cause", "line"),
    [
        (DAILY[:-3], "cut short", 25),
        (DAILY.replace(b"15;3;", b"15;2;"), "has period 2 twice", 4),
        (DAILY.replace(b"2025;01;15;3;102.5;0.25;\r\n", b""), "lacks period 3", 4),
        (DAILY.replace(b"102.5", b"n/a"), "is not a price", 4),
        (DAILY.replace(b"102.5;", b""), "has 5 cells", 4),
        (DAILY.replace(b"01;15", b"02;30"), "not a date", 2),
        (DAILY.replace(b"01;15", b"03;30"), "has 24 periods for 2025-03-30, whose auction has 23", 25),
        (DAILY.replace(b"01;15", b"10;15"), "whose auction has 96", 25),
        (DAILY.replace(b"PDBC", b"PIBC"), "intraday", None),
        (omie_report(DAY, SPAIN, PORTUGAL, subject="Precio de ajuste (EUR/MWh)"), "not of day-ahead", 1),
        (omie_report(SHORT, SPAIN, PORTUGAL), "whose auction has 23", 4),
        (omie_report(DAY, SPAIN, PORTUGAL).rpartition(b"50;")[0], "cut short", 5),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_omie_file_is_refused_with_its_line(content, cause, line):
    with pytest.raises(BadFile, match=cause) as refusal:
        read(content)
    assert refusal.value.line == line


def test_omies_report_goes_by_its_labels_and_units():
    assert values(omie_report(DAY, SPAIN, PORTUGAL)) == {"price_es": SPAIN, "price_pt": PORTUGAL}
    assert values(omie_report(DAY, [6.69] * 24, [1] * 24, unit="Cent/kWh"))["price_es"] == [66.9] * 24


def test_esios_keeps_spain_and_portugal_out_of_six_countries():
    places = {place: pd.Series(float(place), periods(LONG)) for place in (2, 1, 3, 8826)}
    assert values(esios_json(600, places)) == {
        "price_es": [3] * 25,
        "price_pt": [1] * 25,
        "price_fr": [2] * 25,
    }


def test_nuclear_availability_is_summed_over_provinces():
    places = {place: pd.Series(1000.0 + place, periods(DAY)) for place in (10, 20, 30)}
    assert values(esios_json(474, places)) == {"nuclear_availability": [3060] * 24}


def test_a_change_of_step_inside_an_esios_answer_is_followed():
    starts = periods(date(2025, 9, 30), date(2025, 10, 1))
    rows = read(esios_json(600, {3: pd.Series(1.0, starts)})).readings[0].rows
    assert rows["minutes"].tolist() == [60] * 24 + [15] * 96


@pytest.mark.parametrize(
    ("indicator", "place", "value", "every", "cause"),
    [
        (541, 8741, 5e3, 1, "would leak the outcome"),
        (1001, 8741, 100, 1, "not one of Víspera's series"),
        (600, 8826, 50, 1, "no values for Spain, Portugal or France"),
        (1293, 8743, 600, 1, "no values for the peninsula"),
        (1293, 8741, 300e3, 1, "it is a sum"),
        (600, 3, 50, 24, "one value a day"),
    ],
)
def test_esios_values_that_only_look_right_are_refused(indicator, place, value, every, cause):
    starts = periods(DAY, date(2025, 1, 20))[::every]
    with pytest.raises(BadFile, match=cause):
        read(esios_json(indicator, {place: pd.Series(value, starts)}))


def test_an_esios_export_through_excel_keeps_the_long_day_and_notes_other_indicators():
    rows = [
        f"{indicator};Previsión;;;{1000 + n},5;{pd.Timestamp(start[:19]):%d/%m/%Y %H:%M}"
        for n, start in enumerate(iso_local(periods(LONG)))
        for indicator in (1777, 541)
    ]
    parsed = read("\r\n".join(["id;name;geoid;geoname;value;datetime", *rows]).encode("cp1252"))
    [reading] = parsed.readings
    assert reading.rows["start"].tolist() == periods(LONG).tolist()
    assert reading.rows["value"].tolist() == [1000.5 + n for n in range(25)]
    assert "541" in parsed.notices[0].text


@pytest.mark.parametrize("content", [b'{"indicator": {"id": 600, "val', b'{"indicator": ' + b"[" * 10**5])
def test_broken_json_is_refused(content):
    with pytest.raises(BadFile, match="JSON"):
        read(content)


@pytest.mark.parametrize("empty_slot", [2, 23])
def test_the_short_day_of_a_settlement_reads_whichever_slot_is_empty(empty_slot):
    slots = [str(n) for n in range(23)]
    slots.insert(empty_slot, "")
    content = f"prdvpeba;\r\n2025;04;08;10;00;00;\r\nD 30;{';'.join(slots)};;\r\n*\r\n".encode()
    assert values(content, "C2_prdvpeba_20250301_20250331") == {"imbalance_price_down": list(range(23))}


def test_a_later_settlement_has_a_higher_version():
    content = settlement_file("prdvpesu", date(2024, 10, 1), range(745))
    names = [f"{settlement}_prdvpesu_20241001_20241031" for settlement in ("A1", "A2", "C2", "A3", "C5")]
    versions = [read(content, name).readings[0].version for name in names]
    assert versions == sorted(set(versions))


def test_a_settlement_takes_its_month_from_its_name_or_else_from_its_weekdays():
    content = settlement_file("prmdiari", date(2024, 11, 1), range(720))
    for name in ("C2_prmdiari_20241101_20241130", "november.txt"):
        assert read(content, name).readings[0].rows["start"].iloc[0] == day_start(date(2024, 11, 1))
    with pytest.raises(BadFile, match="weekdays are not those of 2024-09"):
        read(content, "C2_prmdiari_20240901_20240930")
    with pytest.raises(BadFile, match="does not state its month"):  # January 2025 has the same weekdays
        read(settlement_file("prmdiari", date(2025, 10, 1), range(745)), "october.txt")


def test_quarter_hours_of_a_settlement_count_from_midnight():
    rows = [f"27/10/2024;{n // 4 + 1};{n % 4 + 1};{n}.5;" for n in range(100)]
    [reading] = read("\n".join(["prdvsuqh;", "2024;11;08;10;00;00;", *rows, "*"]).encode()).readings
    assert (reading.series, reading.rows["value"].iloc[-1]) == ("imbalance_price_up", 99.5)
    assert reading.rows["start"].tolist() == periods(LONG, minutes=15).tolist()


MIX = {
    ("Eólica", "Renovable"): {DAY: 200_000.0},
    ("Undimotriz", "Renovable"): {DAY: 5.0},
    ("Nuclear", "No-Renovable"): {DAY: 150_000.0},
    ("Turbinación bombeo", "No-Renovable"): {DAY: 9_000.0},
    ("Generación total", "total"): {DAY: 359_005.0},
}
GENERATION = {"renewable_generation": [200_005], "nonrenewable_generation": [150_000]}


def test_generation_is_summed_by_kind_without_storage_or_totals():
    assert values(redata_json(MIX)) == GENERATION


def test_the_balances_subtotals_are_not_counted_twice():
    series = json.loads(redata_json(MIX | {("Generación renovable", "total"): {DAY: 200_005.0}}))["included"]
    assert values(json.dumps({"included": [{"attributes": {"content": series}}]}).encode()) == GENERATION


def test_redatas_export_is_in_gwh_with_decimal_commas():
    assert values(redata_export()) == {
        "renewable_generation": [210_500, 190_125],
        "nonrenewable_generation": [150_250, 151_000],
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (redata_json(MIX | {("Motores diésel", "No-Renovable"): {DAY: 6e3}}), "islands"),
        (redata_json({key: {DAY: 5e6} for key in MIX}), "months or years"),
        (redata_json(MIX, title="Potencia instalada"), "not one of Víspera's series"),
        (redata_export().replace(b"Peninsular", b"Nacional"), "Nacional"),
        (redata_export().replace(b"Nuclear", b"Nuclear,1,1\nFusion"), "not a known technology"),
        (redata_export().partition(b"Notas")[0], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_redata_that_is_not_the_peninsulas_daily_generation_is_refused(content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


@pytest.mark.parametrize(
    "layout", [{}, {"sheet": "Trading Data PVB", "heading": "Daily Reference Price\n[EUR/MWh]"}]
)
def test_gas_is_the_reference_price_of_its_trading_day_in_both_layouts(layout):
    [reading] = read(mibgas_file({SHORT: 41.5, DAY: None}, **layout)).readings
    assert reading.rows.to_numpy().tolist() == [[day_start(SHORT), 23 * 60, 41.5]]


def test_mibgass_csv_is_read_only_if_it_has_the_reference_price():
    text = "Fecha Emisión :16/01/2025;\nTrading day;Product;{} [EUR/MWh];\n15/01/2025;GDAES_D+1;47,15;\n"
    assert values(text.format("Reference Price").encode()) == {"gas_price": [47.15]}
    with pytest.raises(BadFile, match="Last Price"):
        read(text.format("MIBGAS Daily Price").encode())


def test_a_day_that_sendeco2_gives_twice_keeps_its_last_price_with_a_note(home):
    parsed = read(sendeco2_file({DAY: 71.91}) + b'15-01-2025;71.15;0.00;"71,15"\n16-01-2025;0.00;0.00;0\n')
    SeriesStore(home).write(parsed.readings)
    assert SeriesStore(home).read("co2_price")["value"].tolist() == [71.15]
    assert "conflict" in [finding.kind for finding in inspect(home).findings]
    assert "2025-01-15" in parsed.notices[0].text


def test_gdp_covers_its_quarter_whichever_way_ine_writes_the_date():
    first = date(2025, 1, 1)
    data = [None, {"Fecha": int(day_start(first).timestamp()) * 1000, "Valor": 4.1e5}]
    table = json.dumps([{"COD": "CNTR6652", "Data": data}, {"COD": "CNTR6597", "Data": data}])
    for content in (ine_json("CNTR6597", {first: 4.1e5}), table.encode()):
        [reading] = read(content).readings
        assert reading.series == "gdp"
        assert np.array_equal(reading.rows.iloc[0], [day_start(first), (90 * 24 - 1) * 60, 410_000])
