"""Tables of series as others lay them out, and what a refusal suggests."""

import pandas as pd
import pytest

from tests.sources import layouts
from tests.sources.layouts import AUTUMN, FIRST, LAST, SPRING, START, assert_holds, curve, parse, text
from vispera.core.errors import BadFile


@pytest.mark.parametrize("days", [(FIRST, LAST), (SPRING, SPRING), (AUTUMN, AUTUMN)])
@pytest.mark.parametrize(
    ("layout", "minutes"),
    [
        *(pytest.param(layout, 60, id=name) for name, layout in layouts.HOURLY_PRICES.items()),
        *(pytest.param(layout, 15, id=name) for name, layout in layouts.QUARTER_PRICES.items()),
    ],
)
def test_each_layout_gives_the_same_prices_on_any_day(layout, minutes, days):
    rows = curve(*days, minutes)
    assert_holds(parse(text(*layout, rows)), "price_es", rows, "price")


def test_an_offset_west_of_greenwich_is_no_range():
    rows = curve().assign(west=lambda rows: rows["utc"] - pd.Timedelta(hours=5))
    assert_holds(
        parse(text("timestamp,price_es", "{west:%F %H:%M}-05:00,{price}", rows)), "price_es", rows, "price"
    )


def test_a_time_of_24_00_shows_that_times_are_ends():
    content = text("Fecha;Hora;price_es", "{day};{period:02}:00;{price}")
    assert_holds(parse(content), "price_es", curve(), "price")


@pytest.mark.parametrize(
    ("header", "divisor", "choices"),
    [
        ("timestamp,price_es (cent/kWh)", 10, {}),
        ("timestamp,price_es\n,€/kWh", 1000, {}),
        ("Precios en €/kWh\ntimestamp,price_es", 1000, {}),
        ("Tarifa fija: 0,12 €/kWh\ntimestamp,price_es", 1, {}),
        ("timestamp,price_es", 1000, {"unit": "EUR/kWh"}),
    ],
)
def test_a_stated_unit_is_converted(header, divisor, choices):
    rows = curve().assign(written=lambda rows: rows["price"] / divisor)
    assert_holds(parse(text(header, START + ",{written}", rows), **choices), "price_es", rows, "price")


def test_energy_in_quarters_is_not_taken_for_power_without_a_word():
    rows = curve(minutes=15).assign(mwh=7000, mw=28_000)
    content = text("timestamp,demand (MWh)", START + ",{mwh}", rows)
    with pytest.raises(BadFile, match=r"energy or power.*--unit"):
        parse(content)
    assert_holds(parse(content, unit="MWh"), "demand", rows, "mw")


def test_a_countrys_column_is_a_price_only_with_a_word_on_its_unit():
    assert "states no unit" in parse(text("Date;Hour;Spain", "{day};{period};{price}")).notices[0].text
    for header, cause in (
        ("Date;Hour;Spain", "too large for a price"),
        ("In MW\nDate;Hour;Spain", "speak of mw"),
    ):
        with pytest.raises(BadFile, match=cause):
            parse(text(header, "{day};{period};25000"))


@pytest.mark.parametrize(
    ("content", "cause", "choices"),
    [
        (
            text("timestamp,price", START + ",{price}"),
            r"\(timestamp, price\).*price=price_es",
            {"series": "price_es"},
        ),
        (
            text("Cuando;Tarde;Cierre", "{utc:%F %H:%M};1;{price}"),
            r"\(Cuando, Tarde, Cierre\).*--column",
            {"columns": (("cierre", "price_es"), ("cuando", "timestamp")), "timezone": "UTC"},
        ),
        (layouts.wide({}, [f"Hora {n}" for n in range(1, 25)], "price"), "--series", {"series": "price_es"}),
    ],
    ids=["price", "unknown headings", "wide"],
)
def test_a_refusal_shows_the_columns_and_the_option_that_reads_them(content, cause, choices):
    with pytest.raises(BadFile, match=cause):
        parse(content)
    assert_holds(parse(content, **choices), "price_es", curve(), "price")


@pytest.mark.parametrize(
    ("content", "choices", "cause"),
    [
        ("Date,EUA CO2 quotation\n2025-02-10,80\n", {}, "did you mean 'co2_price'"),
        ("Country,Datetime (UTC),Price (EUR/MWhe)\nFrance,2025-02-10 00:00,80\n", {}, "prices of France"),
        (
            "timestamp,price_es\n" + "".join(f"2025-02-10 0{n}:00-0{n + 2}:00,1\n" for n in (0, 2, 4)),
            {},
            "does not last",
        ),
        ("timestamp,a,b\n2025-02-10 00:00,1,2\n", {"series": "demand"}, r"several columns.*HEADING=demand"),
        (
            "timestamp,a\n2025-02-10 00:00,1\n",
            {"columns": (("b", "demand"),)},
            r"no column 'b'.*\(timestamp, a\)",
        ),
        ("PAR1 and no more", {}, "Parquet file is cut short"),
        ("MARGINALPDBC;\n2025;02;10;1;5;5;\n*\n", {"timezone": "UTC"}, "takes no --timezone"),
    ],
)
def test_a_refusal_names_the_true_cause(content, choices, cause):
    with pytest.raises(BadFile, match=cause):
        parse(content, **choices)


@pytest.mark.parametrize("days", [(FIRST, LAST), (SPRING, SPRING), (AUTUMN, AUTUMN)])
@pytest.mark.parametrize(
    ("zone", "header", "row"),
    [
        ("Europe/Athens", "MTU (EET/EEST),Day-ahead Price [EUR/MWh],BZN|ES", "{since} - {until},{price},"),
        ("Europe/Lisbon", "MTU (WET/WEST),Day-ahead Price [EUR/MWh],BZN|ES", "{since} - {until},{price},"),
        ("Europe/Madrid", "timestamp,price_es", "{since} - {until} (CET/CEST),{price}"),
        ("UTC", "timestamp,price_es", "{since} - {until} (UTC),{price}"),
        ("UTC", "timestampUTC,price_es", "{since},{price}"),
        ("UTC", "timestamp,price_es\n[UTC+0],[EUR/MWh]", "{since},{price}"),
        ("UTC", "timestamp,timezone,price_es", "{since},UTC,{price}"),
        ("UTC", "Office in Madrid; times in UTC\ntimestamp,price_es", "{since},{price}"),
        ("Etc/GMT-1", "timestamp (Etc/GMT-1),price_es", "{since},{price}"),
        ("Europe/London", "timestamp,price_es\nGMT/BST,EUR/MWh", "{since},{price}"),
        ("Atlantic/Canary", "Zona horaria: Canarias\ntimestamp,price_es", "{since},{price}"),
        ("Europe/Madrid", "Las Palmas de Gran Canaria\ntimestamp,price_es", "{since},{price}"),
    ],
)
def test_a_stated_zone_is_heeded_wherever_it_stands(zone, header, row, days):
    rows = curve(*days)
    for name, instants in (("since", rows["utc"]), ("until", rows["utc"] + pd.Timedelta(hours=1))):
        rows[name] = instants.dt.tz_convert(zone).dt.strftime("%d.%m.%Y %H:%M")
    assert_holds(parse(text(header, row, rows)), "price_es", rows, "price")


def test_a_footnote_is_no_row_and_may_state_the_zone():
    content = text("timestamp,price_es", "{utc:%F %T},{price}", footer="Total,3810\n* All times are in UTC")
    assert_holds(parse(content), "price_es", curve(), "price")


def test_a_unit_may_stand_in_a_column_or_after_each_number():
    rows = curve().assign(written=lambda rows: rows["price"] / 1000)
    in_a_column = text("timestamp,price_es,unit", START + ",{written},EUR/kWh", rows)
    for content in (in_a_column, text("timestamp,price_es", START + ",{written} €/kWh", rows)):
        assert_holds(parse(content), "price_es", rows, "price")
    with pytest.raises(BadFile, match=r"line 50.*not the unit of the rows above"):
        parse(in_a_column + "2025-02-12 00:00,50,EUR/MWh\n")


@pytest.mark.parametrize("heading", ["quarter", "q"])
def test_the_quarter_of_the_year_leaves_hours_whole(heading):
    content = text(f"timestamp,{heading},price_es", START + ",1,{price}")
    assert_holds(parse(content), "price_es", curve(), "price")


def test_a_column_stored_as_another_series_is_pointed_out():
    (notice,) = parse(text("timestamp,gas_price", START + ",{price}"), series="price_es").notices
    assert "'gas_price' is stored as price_es" in notice.text


def test_unknown_temperatures_are_told_their_names():
    with pytest.raises(BadFile, match="HEADING=tmax"):
        parse("Fecha;Estación;Máxima;Mínima\n01/01/2025;Lleida;10,5;2\n")
