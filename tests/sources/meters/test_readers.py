import json
from datetime import date

import pytest

from vispera.core.errors import BadFile
from vispera.core.notices import texts
from vispera.market.calendar import iso_local, periods
from vispera.sources import registry
from vispera.tables.document import Document
from vispera.tables.reading import open_document

CUPS = "ES9999000000000001DS"
SPRING, AUTUMN, JULY = date(2025, 3, 30), date(2025, 10, 26), date(2025, 7, 1)


def parse(lines, name="curve.csv", encoding="utf-8"):
    return registry.parse(Document(name, "".join(f"{line}\r\n" for line in lines).encode(encoding)))


def read(lines, **options):
    """kWh by local start."""
    rows = parse(lines, **options).readings[0].rows.sort_values("start")
    return dict(zip(iso_local(rows["start"]), rows["value"], strict=True))


def counting(day, minutes=60):
    return {start: n for n, start in enumerate(iso_local(periods(day, minutes=minutes)), 1)}


def flagged_ends(day, minutes=60):
    """The day's hour-ending labels and season flags."""
    ends = iso_local(periods(day, minutes=minutes).shift(1))
    return [(end[:16].replace("-", "/").replace("T", " "), int(end.endswith("+02:00"))) for end in ends]


def p1d(kwh, quality=0, meter="1P", end="2025/07/01 01:00", flag=1):
    return f"{CUPS}{meter};11;{end}:00;{flag};{kwh};{quality};" + "7;0;" * 5 + "0;128;0;128;1;0"


def datadis(day, labels):
    return [
        {"cups": CUPS, "date": f"{day:%Y/%m/%d}", "time": label, "consumptionKWh": n}
        for n, label in enumerate(labels, 1)
    ]


def clock(*hours):
    return [f"{hour:02d}:00" for hour in hours]


LAYOUTS = {
    "P5D": ([], lambda end, flag, n: f"{CUPS}0F;{end};{flag};{n * 1000};77;"),
    "F5D": ([], lambda end, flag, n: f"{CUPS}0F;{end};{flag};{n * 1000};77;;;;;1;0;F1;"),
    "F1": ([], lambda end, flag, n: f"{CUPS}0F;11;{end}:00;{flag};{n};77;0;0;0;0;0;0;1;1;"),
    "P1D": ([], lambda end, flag, n: p1d(f"{n}.000", end=end, flag=flag)),
    "i-DE": (
        ["CUPS;FECHA-HORA;INV / VER;PERIODO TARIFARIO;CONSUMO Wh;GENERACION Wh;"],
        lambda end, flag, n: f"{CUPS};{end};{flag};Valle;{n * 1000};77;",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("day", "minutes", "order"), [(SPRING, 60, 1), (AUTUMN, 60, -1), (AUTUMN, 15, 1)])
def test_season_flags_place_each_interval_through_clock_changes(layout, day, minutes, order):
    header, row = LAYOUTS[layout]
    rows = [row(end, flag, n) for n, (end, flag) in enumerate(flagged_ends(day, minutes), 1)]
    assert read([*header, *rows[::order]]) == counting(day, minutes)


@pytest.mark.parametrize(
    ("day", "hours"),
    [(SPRING, range(1, 24)), (SPRING, [1, 2, *range(4, 25)]), (AUTUMN, range(1, 26)), (JULY, range(1, 25))],
)
@pytest.mark.parametrize("heading", ["Consumo_kWh;Metodo_obtencion", "ae_kwh;AS_KWh"])
def test_numbered_hours_count_from_midnight(day, hours, heading):
    rows = [f"{CUPS};{day:%d/%m/%Y};{hour};{n},000;77" for n, hour in enumerate(hours, 1)]
    assert read([f"CUPS;Fecha;Hora;{heading}", *rows], encoding="utf-16") == counting(day)


@pytest.mark.parametrize(
    ("day", "labels"),
    [
        (SPRING, clock(1, *range(3, 25))),
        (SPRING, clock(1, 2, *range(4, 25))),
        (AUTUMN, clock(1, 2, 3, *range(3, 25))),
        (AUTUMN, clock(1, 2, *range(2, 25))),
        (AUTUMN, clock(*range(1, 26))),
        (JULY, clock(*range(1, 24), 0)),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_each_form_of_a_datadis_day_is_placed(day, labels, order):
    records = datadis(day, labels)[::order]
    assert read([json.dumps(records)]) == read([json.dumps({"timeCurve": records})]) == counting(day)


def test_datadis_quarter_hours_cross_the_autumn_change():
    labels = [end[-5:] for end, _ in flagged_ends(AUTUMN, 15)][:-1]
    assert read([json.dumps(datadis(AUTUMN, [*labels, "24:00"]))]) == counting(AUTUMN, 15)


def test_an_autumn_row_that_holds_two_hours_is_halved():
    assert list(read([json.dumps(datadis(AUTUMN, clock(*range(1, 25))))]).values()) == [
        1,
        1,
        1,
        *range(3, 25),
    ]


def test_the_datadis_csv_has_gaps_and_a_midnight_that_ends_the_day_before():
    lines = [
        "cups;fecha;hora;consumo_kWh;energiaVertida_kWh",
        f"{CUPS};2025/07/01;00:00;0,5;9",
        f"{CUPS};2025/07/01;01:00;Sin dato;9",
    ]
    assert read(lines, encoding="utf-8-sig") == {"2025-06-30T23:00:00+02:00": 0.5}


def test_an_invalid_quality_code_drops_its_reading():
    parsed = parse([p1d("1.500"), p1d("900.000", 130, end="2025/07/01 02:00")])
    assert parsed.readings[0].rows["value"].tolist() == [1.5]
    assert texts(parsed.notices) == ["1 row marked invalid by the quality code, left out (from line 2)"]


@pytest.mark.parametrize(("meters", "kwh"), [(["1P", "2P"], 4), (["1P", "1R"], 2), (["0F", "1P", "2P"], 2)])
def test_the_meters_of_one_cups_count_once(meters, kwh):
    rows = parse([p1d(2, meter=meter) for meter in meters]).readings[0].rows
    assert (rows["supply_point"].tolist(), rows["value"].tolist()) == ([CUPS], [kwh])


@pytest.mark.parametrize("name", ["A5D_0189_0373_20250702.0", "B5D_0189_0373_20250702.0", "renamed.txt"])
def test_generation_is_never_consumption(name):
    parsed = parse([f"{CUPS}0F;2025/07/01 13:00;1;1063;;;;;;;;F1;"], name)
    assert not parsed.readings
    assert "generation" in parsed.notices[0].text


@pytest.mark.parametrize(("code", "doubt"), [(CUPS[:-1] + "X", "check letters"), ("PeÃ±a", "garbled")])
def test_a_doubtful_code_is_kept_with_a_note(code, doubt):
    assert doubt in parse(["supply_point,timestamp,kwh", f"{code},2025-07-01 01:00,1"]).notices[0].text


def test_billed_and_later_issues_outrank_the_others():
    names = [
        "P5D_1_2_20250901.0",
        "F5D_1_2_20250702.0",
        "F5D_1_2_20250702.2",
        "F5D_1_2_20250702.10",
        "RF5D_1_2_20250801.0",
    ]
    versions = [parse([f"{CUPS};2025/07/01 01:00;1;5;0;"], name).readings[0].version for name in names]
    assert versions == sorted(set(versions))


def test_the_plain_table_tells_each_points_step_and_autumn_hour():
    lines = [
        f"{point},{start[:16]},{n}"
        for point, step in (("007", 60), ("b", 15))
        for start, n in counting(AUTUMN, step).items()
    ]
    rows = parse(["supply_point,timestamp,kwh", *lines]).readings[0].rows
    for point, step in (("007", 60), ("b", 15)):
        own = rows[rows["supply_point"] == point]
        assert (list(own["start"]), set(own["minutes"])) == (list(periods(AUTUMN, minutes=step)), {step})


@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        (["supply_point,timestamp,kwh,surplus_kwh", "a,2025-07-01 01:00,-1,0"], "line 2.*negative"),
        (["supply_point,timestamp,kwh", "Portfolio,2025-07-01 01:00,1"], "line 2.*kept for the total"),
        (["supply_point,timestamp,kwh", ",2025-07-01 01:00,1"], "line 2.*should name a supply point"),
        (["supply_point,timestamp,kwh", "a,2025-07-01,1", "a,2025-07-02,1"], "line 2.*whole day"),
        (["supply_point,timestamp,kwh"], "no readings"),
        (["supply_point,tariff", "a,2.0TD"], "needs no import"),
        (["CUPS;Fecha;Hora;Consumo", f"{CUPS};01/07/2025;1;5"], "line 1.*kWh or Wh"),
        (["CUPS;Fecha;Hora;Consumo_kWh", f"{CUPS};01/07/2025;25;5"], "line 2.*not an hour of its day"),
        (["CUPS;FECHA-HORA;INV / VER;GENERACION Wh;", f"{CUPS};2025/07/01 01:00;1;5;"], "curve.csv"),
        ([p1d(1), p1d(1, flag=2)], "line 2.*from 0 to 1"),
        ([p1d(1, flag=2), p1d(1)], "line 1"),
        ([p1d(1), p1d("x")], "line 2.*not a number"),
        (['{"timeCurve": [], "distributorError": []}'], "no readings"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(lines, fault):
    with pytest.raises(BadFile, match=fault):
        parse(lines)


@pytest.mark.parametrize(
    ("name", "count", "kwh", "first", "last"),
    [
        ("simel/F1_0031_20190507.1.ZIP", 24, 33, "2019-04-30T00:00", "2019-04-30T23:00"),
        ("simel/P1D_0031_0762_20190608.1.ZIP", 2, 29, "2019-06-07T23:00", "2019-06-07T23:00"),
        ("simel/P2D_0031_0762_20190615.2.ZIP", 96, 0, "2019-06-14T00:00", "2019-06-14T23:45"),
        ("simel/F5D_0238_0762_20211008.0", 1464, 334.007, "2021-06-01T00:00", "2021-07-31T23:00"),
        ("simel/F5D_0238_0762_20211008.1", 48, 12.294, "2021-06-01T00:00", "2021-06-02T23:00"),
        ("cnmc/CCH_CONS_2020-02.csv", 720, 472.931, "2020-02-18T00:00", "2020-03-18T23:00"),
        ("portals/edistribucion_dst_2025.csv", 144, 28.918, "2025-03-29T00:00", "2025-10-27T23:00"),
        ("portals/i-DE_2024-07.csv", 744, 75.287, "2024-07-01T00:00", "2024-07-31T23:00"),
        ("datadis/consumption_v1_dst_2023-2024.json", 144, 235.51, "2023-10-28T00:00", "2024-04-01T23:00"),
        ("datadis/consumption_v1_surplus.json", 24, 71.138, "2023-12-01T00:00", "2023-12-01T23:00"),
        ("datadis/export_header_only_handmade.csv", 2, 1, "2024-01-01T00:00", "2024-01-01T01:00"),
    ],
)
def test_real_files_have_their_totals_and_times(real_data, name, count, kwh, first, last):
    rows = registry.parse(open_document(real_data / "samples/meters" / name)).readings[0].rows
    starts = iso_local(rows["start"].sort_values())
    assert (len(rows), starts[0][:16], starts[-1][:16]) == (count, first, last)
    assert rows["value"].sum() == pytest.approx(kwh)
    assert not rows.duplicated(["supply_point", "start"]).any()


@pytest.mark.parametrize("kind", ["A5D", "B5D"])
def test_real_self_consumption_curves_are_left_out(real_data, kind):
    document = open_document(real_data / f"samples/meters/simel/{kind}_0189_0373_20210219.0.bz2")
    assert not registry.parse(document).readings
