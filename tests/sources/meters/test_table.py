import json
from datetime import date

import pandas as pd
import pytest

from tests.sources import layouts
from tests.sources.layouts import (
    AUTUMN,
    CUPS,
    END,
    FIRST,
    LAST,
    SPRING,
    START,
    assert_holds,
    curve,
    parse,
    text,
)
from vispera.core.errors import BadFile
from vispera.core.notices import Severity

DAYS = [(FIRST, LAST), (SPRING, SPRING), (AUTUMN, AUTUMN)]
ONE_HOUR = "2025/07/01 13:00"


def said(parsed):
    return " ".join(notice.text for notice in parsed.notices)


def totals(parsed):
    return {reading.series: round(reading.rows["value"].sum(), 6) for reading in parsed.readings}


@pytest.mark.parametrize("days", DAYS)
@pytest.mark.parametrize(
    ("layout", "minutes"),
    [
        *(pytest.param(layout, 60, id=name) for name, layout in layouts.HOURLY_CURVES.items()),
        *(pytest.param(layout, 15, id=name) for name, layout in layouts.QUARTER_CURVES.items()),
    ],
)
def test_each_layout_gives_the_same_curve_on_any_day(layout, minutes, days):
    rows = curve(*days, minutes)
    parsed = parse(text(*layout, rows))
    assert_holds(parsed, "consumption", rows, "kwh")
    assert set(parsed.readings[0].rows["supply_point"]) == {CUPS}


def test_a_portals_starts_may_have_24_rows_on_every_day():
    def day_of_24(day, spare):
        rows = (f"{CUPS};{day} {hour:02}:00;{spare if hour == 2 else 1}" for hour in range(24))
        return parse("\n".join(["CUPS;Fecha y hora;kWh", *rows]))

    autumn = day_of_24(AUTUMN, 2)
    assert totals(day_of_24(SPRING, 0)) == totals(autumn) == {"consumption": 23}
    assert "1 row that could be either pass" in said(autumn)


def test_a_closing_total_with_its_unit_is_no_reading():
    content = text(*layouts.HOURLY_CURVES["Endesa"], footer=",Total (Wh):,17208")
    assert totals(parse(content)) == {"consumption": 17.208}


@pytest.mark.parametrize("days", DAYS)
@pytest.mark.parametrize("minutes", [60, 15])
def test_ides_bare_array_fills_its_days(days, minutes):
    rows = curve(*days, minutes)
    assert_holds(parse(layouts.ide_json(rows)), "consumption", rows, "kwh")


@pytest.mark.parametrize(
    "headings",
    [
        [f"H{hour}" for hour in range(1, 25)],
        [f"H{hour} (kWh)" for hour in range(1, 25)],
        [str(hour) for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
    ],
)
def test_a_table_may_have_a_column_for_each_hour(headings):
    assert_holds(parse(layouts.wide({"CUPS": CUPS}, headings, "comma")), "consumption", curve(), "kwh")


@pytest.mark.parametrize("flag", [";INV / VER", ""])
def test_a_quarter_alone_on_its_day_is_still_a_quarter(flag):
    rows = curve(date(2025, 2, 9), FIRST, 15).iloc[95:-1]
    content = text(f"CUPS;FECHA-HORA{flag};CONSUMO Wh", "{cups};" + END + ";0" * bool(flag) + ";{wh}", rows)
    parsed = parse(content) if flag else parse(content, times="ends")
    assert_holds(parsed, "consumption", rows, "kwh")
    assert ("--times starts" in said(parsed)) == bool(flag)


def test_the_first_quarters_of_a_last_day_are_not_hours():
    rows = curve(minutes=15).iloc[:100]
    parsed = parse(text("CUPS;Fecha;Hora;Wh", "{cups};{day};{period};{wh}", rows))
    assert_holds(parsed, "consumption", rows, "kwh")


def test_a_side_that_the_file_cannot_show_is_named_and_can_be_changed():
    rows = curve().iloc[5:12]
    content = text("cups;fecha_hora;consumo_kWh", "{cups};" + START + ";{kwh}", rows)
    (notice,) = parse(content).notices
    assert notice.severity == Severity.WARNING
    assert "taken as the ends" in notice.text and "--times starts" in notice.text
    settled = parse(content, times="starts")
    assert_holds(settled, "consumption", rows, "kwh")
    assert not settled.notices


def test_a_plain_table_that_looks_like_ends_keeps_its_starts_and_says_so():
    content = text("supply_point,timestamp,kwh", "a," + END + ",{kwh}")
    parsed = parse(content)
    assert parsed.readings[0].rows["start"].min() == curve()["utc"][1] and "--times ends" in said(parsed)
    assert_holds(parse(content, times="ends"), "consumption", curve(), "kwh")


def test_a_unit_that_is_taken_for_granted_is_named():
    assert "taken to be in kWh" in said(parse(text(*layouts.HOURLY_CURVES["no unit"])))


@pytest.mark.parametrize(
    ("header", "row", "cause", "choices"),
    [
        (
            "Fecha;Hora;Consumo_kWh",
            "{day};{period};{comma}",
            "Fecha, Hora, Consumo_kWh.*--supply-point",
            {"supply_point": CUPS},
        ),
        ("CUPS;Fecha;Hora;Consumo", "{cups};{day};{period};{wh}", "--unit Wh", {"unit": "Wh"}),
        (
            "CUPS;Fecha;Hora;P",
            "{cups};{day};{period};{comma}",
            "CUPS, Fecha, Hora, P.*--column",
            {"columns": (("p", "consumption"),), "unit": "kW"},
        ),
        (
            "CUPS;Fecha;Hora;AE_kWh;Consumo_kWh",
            "{cups};{day};{period};{comma};9",
            "two columns.*--column",
            {"columns": (("consumo_kwh", ""),)},
        ),
        (
            "",
            START + ";{comma}",
            "no header.*--column 1=",
            {"columns": (("1", "timestamp"), ("2", "kwh")), "supply_point": "a"},
        ),
    ],
)
def test_a_refusal_names_the_option_that_reads_the_file(header, row, cause, choices):
    content = text(header, row).lstrip()
    with pytest.raises(BadFile, match=cause):
        parse(content)
    assert_holds(parse(content, **choices), "consumption", curve(), "kwh")


def test_thousands_between_semicolons_are_refused_until_the_user_says():
    rows = curve().assign(large=[f"{1.1 + 0.025 * n:.3f}" for n in range(48)])
    content = text("CUPS;FECHA-HORA;INV/VER;CONSUMO kWh", "{cups};" + END + ";0;{large}", rows)
    with pytest.raises(BadFile, match=r"'1.100'.*--decimal"):
        parse(content)
    assert totals(parse(content, decimal="comma")) == {"consumption": 81_000}
    assert totals(parse(content, decimal="point")) == {"consumption": 81}


def test_mean_power_becomes_energy():
    rows = curve(minutes=15).assign(kw=lambda rows: rows["kwh"] * 4)
    parsed = parse(text("CUPS,Fecha,Hora,Consumo (kW)", "{cups},{day},{period},{kw:.4f}", rows))
    assert_holds(parsed, "consumption", rows, "kwh")


@pytest.mark.parametrize(
    ("header", "row"),
    [("", "{cups};{end:%Y/%m/%d %H:%M};0;{wh};;"), ("CUPS;Fecha;Hora;Wh", "{cups};{day};{period};{wh}")],
)
def test_a_canary_curve_is_an_hour_later(header, row):
    later = curve().assign(utc=lambda rows: rows["utc"] + pd.Timedelta(hours=1))
    assert_holds(parse(text(header, row), timezone="Atlantic/Canary"), "consumption", later, "kwh")


def test_rows_that_contradict_others_refuse_the_file():
    header, row = "CUPS;Fecha;Hora;Wh", "{cups};{day};{hour};{wh}"
    with pytest.raises(BadFile, match=r"line 3: has 144 rows with a second value.*HEADING=quarter"):
        parse(text(header, row, curve(minutes=15)), keep_last=True)
    corrected = text(*layouts.HOURLY_CURVES["a unit alone"], footer=f"{CUPS};10/02/2025;1;1,100")
    with pytest.raises(BadFile, match=r"line 50.*--keep-last"):
        parse(corrected)
    assert totals(parse(corrected, keep_last=True)) == {"consumption": 18.208}


@pytest.mark.parametrize(
    "content",
    [
        f"{CUPS}0F;{ONE_HOUR};1;1000;2500;",
        f"{CUPS}0F;{ONE_HOUR};1;1000;2500;;;;;1;0;F1;",
        f"{CUPS}0F;11;{ONE_HOUR}:00;1;1;2.5;0;0;0;0;0;0;1;1;",
        f"{CUPS}0F;11;{ONE_HOUR}:00;1;1.000;0;2.500;0;" + "7;0;" * 4 + "0;128;0;128;1;0",
        f"CUPS;FECHA-HORA;INV / VER;CONSUMO Wh;GENERACION Wh;\n{CUPS};{ONE_HOUR};1;1000;2500;",
        f"CUPS;Fecha;Hora;AE_kWh;AS_KWh;AE_AUTOCONS_kWh\n{CUPS};01/07/2025;13;1;2,5;9",
        f"CUPS;FECHA;HORA;EHCR (kWh);EHEX (kWh)\n{CUPS};01/07/2025;13;1;2,5",
        f"cups;fecha;hora;consumo_kWh;energiaGenerada_kWh;energiaVertida_kWh\n{CUPS};2025/07/01;13:00;1;9;2,5",
        f"CUPS;Fecha;Hora;Consumo (Wh);Generación (Wh);Excedentes (Wh)\n{CUPS};01/07/2025;13;1000;9;-2500",
        json.dumps(
            [
                {
                    "cups": CUPS,
                    "date": "2025/07/01",
                    "time": "13:00",
                    "consumptionKWh": 1,
                    "surplusEnergyKWh": 2.5,
                }
            ]
        ),
        "supply_point,timestamp,kwh,surplus_kwh\na,2025-07-01 12:00,1,2.5",
    ],
)
def test_surplus_is_read_beside_consumption(content):
    parsed = parse(content + "\n")
    assert totals(parsed) == {"consumption": 1, "surplus": 2.5}
    assert {str(reading.rows["start"].item()) for reading in parsed.readings} == {"2025-07-01 10:00:00+00:00"}


def test_surplus_that_is_marked_invalid_or_empty_is_no_reading():
    graded = f"{CUPS}0F;11;{ONE_HOUR}:00;1;1.000;0;2.500;130;" + "7;0;" * 4 + "0;128;0;128;1;0"
    assert totals(parse(graded)) == totals(parse(f"{CUPS}0F;{ONE_HOUR};1;1000;;")) == {"consumption": 1}


def test_a_signed_net_curve_is_parted_into_consumption_and_surplus():
    parsed = parse(
        "supply_point,timestamp,kwh\na,2025-07-01 12:00,-2.5\na,2025-07-01 13:00,1\nb,2025-07-01 13:00,4\n"
    )
    consumption, surplus = (reading.rows for reading in parsed.readings)
    assert consumption["value"].tolist() == [0, 1, 4]
    assert (surplus["value"].tolist(), set(surplus["supply_point"])) == ([2.5, 0], {"a"})


def test_an_export_of_surplus_imports_as_surplus_when_told():
    exported = "timestamp,supply_point,kwh\n2025-07-01T12:00:00+02:00,a,2.5\n"
    assert totals(parse(exported, series="surplus")) == {"surplus": 2.5}


def test_a_heading_that_says_net_gives_a_surplus_of_zero():
    assert totals(parse("supply_point,timestamp,net_kwh\na,2025-07-01 12:00,1\n")) == {
        "consumption": 1,
        "surplus": 0,
    }


@pytest.mark.parametrize(
    ("name", "header", "row", "warning"),
    [
        ("file.csv", "supply_point,timestamp,kwh", "-{kwh}", "it has no others"),
        ("file.csv", "supply_point,timestamp,kwh,surplas_kwh", "{kwh},1", "--column HEADING=surplus"),
        ("surplus.csv", "supply_point,timestamp,kwh", "{kwh}", "--series surplus"),
    ],
)
def test_energy_that_may_go_the_other_way_gets_a_warning(name, header, row, warning):
    (notice,) = parse(text(header, f"a,{START},{row}"), name).notices
    assert notice.severity == Severity.WARNING and warning in notice.text


@pytest.mark.parametrize("heading", ["Generación (kWh)", "Lectura (kWh)"])
def test_other_energy_is_consumption_only_when_the_user_says(heading):
    content = text(f"Fecha;Hora;{heading}", "{day};{period};{comma}")
    with pytest.raises(BadFile, match="--series consumption"):
        parse(content, supply_point="a")
    assert totals(parse(content, supply_point="a", series="consumption")) == {"consumption": 17.208}


def test_kw_above_a_curve_with_no_unit_is_not_taken_for_kwh():
    with pytest.raises(BadFile, match="--unit kW"):
        parse(text("Valores en kW\nCUPS;Fecha;Hora;Consumo", "{cups};{day};{period};{comma}"))


def test_a_part_days_hours_beside_quarters_can_be_said_to_be_starts():
    rows = curve(minutes=15).iloc[32:64]
    content = text("CUPS;Fecha;Hora;Cuarto;Wh", "{cups};{day};{start.hour};{quarter};{wh}", rows)
    assert "--times starts" in said(parse(content))
    assert_holds(parse(content, times="starts"), "consumption", rows, "kwh")


def test_times_from_midnight_up_to_the_present_are_taken_as_starts():
    rows = curve().iloc[:40]
    parsed = parse(text(*layouts.HOURLY_CURVES["starts"], rows))
    assert_holds(parsed, "consumption", rows, "kwh")
    assert parsed.notices[0].severity == Severity.WARNING and "--times ends" in said(parsed)


def test_totals_and_footnotes_are_no_readings_but_a_cut_row_is_a_fault():
    footer = ",Total (Wh):,17208\nCoste total (€),,3.4\nDatos orientativos"
    assert totals(parse(text(*layouts.HOURLY_CURVES["Endesa"], footer=footer))) == {"consumption": 17.208}
    with pytest.raises(BadFile, match="line 50"):
        parse(text("supply_point,timestamp,kwh", "Bar Pepe," + START + ",{kwh}", footer="Bar Pep"))


def test_a_table_may_have_a_column_for_each_supply_point():
    other = "ES9999000000000002DQ"
    content = text(f"timestamp,{CUPS},{other}\n,Wh,Wh", START + ",{wh},", footer="2025-02-12 00:00,,5")
    rows = parse(content).readings[0].rows
    assert rows.groupby("supply_point")["value"].sum().round(6).to_dict() == {CUPS: 17.208, other: 0.005}


def test_a_unit_in_the_headings_of_a_wide_table_is_heeded():
    by_hour = layouts.wide({"CUPS": CUPS}, [f"{hour:02}:00 (Wh)" for hour in range(1, 25)], "wh")
    for content in (by_hour, text(f"timestamp,{CUPS}0F [Wh]", START + ",{wh}")):
        assert_holds(parse(content), "consumption", curve(), "kwh")


def test_a_column_may_say_which_way_each_row_goes():
    values = {"AE": "{wh}", "AS": "1000", "R1": "7"}
    row = "\n".join(f"{{cups}};{{day}};{{period}};{kind};{value}" for kind, value in values.items())
    content = text("CUPS;Fecha;Hora;Magnitud;Valor (Wh)", row)
    assert totals(parse(content)) == {"consumption": 17.208, "surplus": 48}
    assert totals(parse(content, series="surplus")) == {"surplus": 48}


def test_a_tariff_does_not_settle_the_decimal_mark():
    with pytest.raises(BadFile, match="--decimal"):
        parse(text("CUPS;Fecha;Hora;AE_kWh;Tarifa", "{cups};{day};{period};1.100;6.1"))
