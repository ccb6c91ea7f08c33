"""Files as people really have them give the right values, at once or by following the hint that they get."""

import io
import re
import shlex
import zipfile
from datetime import date, timedelta

import pandas as pd
import pytest

from tests.sources.layouts import AUTUMN, CUPS, SPRING, START, curve, text
from vispera import api
from vispera.core.notices import Severity
from vispera.ingestion.importing import import_paths
from vispera.ingestion.options import checked_choices
from vispera.ingestion.rebuilding import rebuild
from vispera.market.calendar import DAY, gate_closure, today
from vispera.store.keyed.weather import WeatherStore
from vispera.store.kinds import write_series
from vispera.tables.writing import write_workbook

QUOTE = "Fecha;{};Producto;Precio\n02/12/2025;{};Q2-26;40,5\n02/12/2025;{};Cal-27;60\n"


@pytest.fixture
def run(home, tmp_path):
    def run(content, name="file.csv", **options):
        path = tmp_path / name
        if isinstance(content, dict):
            path = path.with_suffix(".xlsx")
            if not path.exists():
                write_workbook({name: pd.read_csv(io.StringIO(rows)) for name, rows in content.items()}, path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return import_paths(home, [path], checked_choices(home, **options))

    return run


@pytest.fixture
def stored(home):
    return lambda name: api.series(name, home=home.root)


def told(result, severity=Severity.WARNING):
    return [*map(str, result.refused), *(one.text for one in result.notices if one.severity >= severity)]


def hinted(result, **placeholders):
    """The options in what an import said. Of two values for one option, the first is taken."""
    options = {"columns": []}
    for name, value in re.findall(r"--([a-z-]+) ('[^']+'|[^\s,;:]+)", " ".join(told(result))):
        [value] = shlex.split(value)
        if name == "column":
            options["columns"] += [] if "HEADING" in value else [value]
        else:
            options.setdefault(name.replace("-", "_"), placeholders.get(value, value))
    assert any(options.values()), told(result)
    return options


def assert_prices(table, rows):
    assert table["timestamp"].tolist() == rows["utc"].tolist()
    assert table["value"].tolist() == rows["price"].tolist()


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_times_made_as_midnight_plus_the_period_are_not_offered_utc(run, stored, day):
    rows = curve(day - DAY, day + DAY)
    midnights = rows["start"].dt.tz_localize(None).dt.normalize()
    rows["made"] = midnights + pd.to_timedelta(rows["elapsed"], unit="h")
    assert "--" not in told(run(text("datetime,price_es", "{made},{price}", rows)))[0]
    content = text("datetime,date,hour,price_es", "{made},{start:%F},{period},{price}", rows)
    run(content, **hinted(run(content)))
    assert_prices(stored("price_es"), rows)


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_times_that_may_be_utc_are_offered_it(run, stored, day):
    rows = curve(day - DAY, day + DAY)
    content = text("timestamp,price_es", "{utc:%F %T},{price}", rows)
    run(content, **hinted(run(content)))
    assert_prices(stored("price_es"), rows)


def test_a_clock_that_skips_its_hour_in_spring_is_not_offered_utc_in_autumn(run):
    rows = curve(SPRING, AUTUMN + DAY).assign(clock=lambda rows: rows["start"].dt.tz_localize(None))
    assert "--" not in told(run(text("timestamp,price_es", "{clock},1", rows.drop_duplicates("clock"))))[0]


@pytest.mark.parametrize(
    ("headings", "series"),
    [
        ("demand_fc,wind_fc", "demand_forecast"),
        ("Demanda prevista,Eólica", "demand_forecast"),
        ("Demanda real,Eólica", "demand"),
        ("PRICE_SP,PRICE_PT", "price_es"),
        ("prize_pt,price_es", "price_pt"),
    ],
)
def test_a_suggested_series_is_the_right_one(run, stored, headings, series):
    content = text(f"timestamp,{headings}", START + ",{price},1")
    run(content, **hinted(run(content)))
    assert_prices(stored(series), curve())


@pytest.mark.parametrize("heading", ["demand_pt", "price_de", "gas", "wind_speed", "load_factor", "co2"])
def test_no_series_is_suggested_for_something_else(run, heading):
    assert "did you mean" not in told(run(text(f"timestamp,{heading}", START + ",1")))[0]


@pytest.mark.parametrize(
    ("content", "kwh"),
    [
        (text("CUPS;Fecha;Hora;Consumo", "{cups};{day};{period};2"), 96),
        (text("Fecha;Hora;Consumo (kWh)", "{day};{period};2"), 96),
        (text("CUPS;Fecha;Hora;kWh", "{cups};{day};{period};1.500"), 72),
        (text("", "{cups};{end:%Y/%m/%d %H:%M};0;2;0;1;1;").lstrip(), 96),
    ],
    ids=["unit", "supply point", "decimal", "a renamed F3"],
)
def test_a_curves_hint_reads_it(run, stored, content, kwh):
    run(content, **hinted(run(content), CODE=CUPS))
    assert stored("consumption")["timestamp"].tolist() == curve()["utc"].tolist()
    assert stored("consumption")["kwh"].sum() == kwh


def test_simels_f3_is_in_kwh(run, stored):
    run(text("", "{cups};{end:%Y/%m/%d %H:%M};0;40;0;1;1;").lstrip(), "F3_9999_202502_20250305.0")
    assert set(stored("consumption")["kwh"]) == {40}


@pytest.mark.parametrize("heading", ["Hora (Portugal)", "Hora PT", "Hora de Lisboa", "Hora Canarias"])
def test_a_western_clock_is_an_hour_behind(run, stored, heading):
    rows = curve().assign(west=lambda rows: rows["utc"].dt.tz_convert("Europe/Lisbon"))
    run(text(f"Data;{heading};price_pt", "{west:%d/%m/%Y;%H:%M};{price}", rows))
    assert_prices(stored("price_pt"), rows)


def test_a_title_about_portugal_is_no_clock(run, stored):
    run(text("Precios de Portugal (PT)\ntimestamp,price_pt", START + ",{price}"))
    assert_prices(stored("price_pt"), curve())


@pytest.mark.parametrize("changing", [2, 3])
@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_hours_numbered_to_24_on_the_days_of_change_keep_their_place(run, stored, day, changing):
    hours = [*range(1, changing), *[changing] * (2 if day == AUTUMN else 0), *range(changing + 1, 25)]
    rows = curve(day, day).assign(number=hours, share=lambda rows: rows["wh"] / 1e6)
    run(text("Fecha;Hora;price_es", "{day};{number};{price}", rows))
    assert_prices(stored("price_es"), rows)
    run(text("Año;Mes;Día;Hora;P2.0TD,0m,d,h", "{start:%Y;%m;%d};{number};{share:.6f}", rows))
    assert_prices(stored("p_2_0td"), rows.assign(price=rows["share"]))


@pytest.mark.parametrize(
    ("heading", "ours", "other"),
    [
        ("País", "España", "Francia"),
        ("Country", "ES", "DE"),
        ("Mercado", "OMIP", "TTF"),
        ("Commodity", "Power", "Gas natural"),
        ("Referencia", "Electricidad", "CO2"),
        ("Perfil", "Plano", "Punta"),
        ("Mercado", "OMIP", "EEX DE"),
        ("Tipo", "Futuro", "Opción call"),
    ],
)
def test_quotes_of_other_markets_are_counted_and_not_stored(run, stored, heading, ours, other):
    [note] = told(run(QUOTE.format(heading, ours, other)), Severity.INFO)
    assert "1 row" in note and other in note and "line 3" in note
    assert stored("forwards")["price"].tolist() == [40.5]


@pytest.mark.parametrize(("heading", "ours"), [("Curva", "ESP"), ("Bidding zone", "BZN|ES")])
def test_a_quote_of_an_unknown_market_beside_spain_warns_and_is_not_stored(run, stored, heading, ours):
    assert "'IT-North'" in told(run(QUOTE.format(heading, ours, "IT-North")))[0]
    assert stored("forwards")["price"].tolist() == [40.5]


def test_a_quote_of_an_unknown_profile_or_under_a_foreign_title_warns(run):
    assert "'Nocturno'" in told(run(QUOTE.format("Perfil", "Base", "Nocturno")))[0]
    assert "'gas'" in told(run("Futuros de gas\n" + QUOTE.format("Fuente", "a", "b")))[0]


def test_quotes_may_have_a_column_for_each_contract(run, stored):
    result = run(
        "Fecha;Q2-26;Cal-27 (€/MWh);TTF Q2-26\n02/12/2025;40,5;60;30\n03/12/2025;;61;31\nMedia;1;2;3\n"
    )
    assert stored("forwards")["price"].tolist() == [40.5, 60, 61]
    assert "TTF Q2-26" in told(result)[0]


def test_a_quotes_month_may_be_written_as_its_days(run, stored):
    run("Fecha;Inicio;Fin;Precio\n02/12/2025;ene-26;mar-26;70\n")
    assert stored("forwards").iloc[0].tolist()[1:] == [date(2026, 1, 1), date(2026, 3, 31), 70]


def test_sheets_are_chosen_in_turn_and_years_are_read_together(run, stored):
    def sheets(*names):
        return {name: f"date,contract,price\n2025-12-0{n},Q2-26,4{n}\n" for n, name in enumerate(names, 1)}

    book = sheets("OMIP", "MEFF", "Broker")
    for sheet in "omip", "Broker":
        run(book, **hinted(run(book, name="copy"), NAME=sheet))
    assert stored("forwards")["price"].tolist() == [41, 43]
    assert "OMIP, MEFF, Broker" in told(run(book, sheet="EEX"))[0]
    run(sheets("2024", "2025"), "years")
    assert stored("forwards")["price"].tolist() == [41, 42, 43]


def test_sheets_that_differ_on_the_same_hours_warn_and_one_can_be_chosen(run, stored):
    book = {
        name: text("timestamp,price_es", f"{START},{value}")
        for name, value in (("Real", "{price}"), ("Plan", 1))
    }
    run(book, **hinted(run(book), NAME="Real"))
    assert_prices(stored("price_es"), curve())


@pytest.mark.parametrize(
    "content",
    [
        "latitude,longitude,elevation\n41.6,0.6,150\n\ntime,temperature_2m_max (°C),temperature_2m_min (°C)\n"
        "2025-02-13,9.5,-1.0\n",
        "Provincia;Año;Mes;Día;Tª máx;Tª mín\nLleida;2025;2;13;9,5;-1\nMedia;;;;9,5;-1\n",
        "date,tmin,tmax\n2025-02-13,-1,9.5\n",
    ],
)
def test_ordinary_weather_exports_read(run, stored, content):
    if told(result := run(content)):
        assert not told(run(content, **hinted(result, CODE="Lleida")))
    assert stored("weather").iloc[0].tolist()[:4] == [date(2025, 2, 13), "25", 9.5, -1]


def test_temperatures_of_days_to_come_are_a_forecast_known_from_their_import(run, home):
    day = today() + timedelta(5)
    content = f"Fecha;Provincia;Tmax;Tmin\n{day};Lleida;9;2\n"
    run(content, **hinted(run(content)))
    known = WeatherStore(home).public(gate_closure(today() + 2 * DAY))
    assert known["measure"].tolist() == ["tmax_forecast", "tmin_forecast"]
    assert WeatherStore(home).public(gate_closure(today())).empty
    assert not any(rebuild(home).changes.values())


def test_a_weather_table_may_say_when_each_forecast_was_issued(run, home):
    run("issued,date,place,tmax_forecast\n2025-02-07,2025-02-10,25,9\n2025-02-08 13:00,2025-02-10,25,11\n")
    by_day = [WeatherStore(home).public(gate_closure(date(2025, 2, day))) for day in (7, 8, 9, 10)]
    assert [rows["value"].tolist() for rows in by_day] == [[], [9], [9], [9, 11]]


def test_readings_of_days_to_come_warn(run):
    assert "days to come" in told(run(f"timestamp,demand\n{today() + timedelta(9)} 10:00,25000\n"))[0]


def settlement(name, issue_day, k, others=0):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        rows = f"Kestimqh;\n2025;02;{issue_day};08;00;00;\n01/02/2025;1;1;{k};\n*\n"
        archive.writestr(f"{name}_Kestimqh_20250201_20250228", rows)
        for number in range(others):
            archive.writestr(f"{name}_family{number}_20250201_20250228", f"family{number};\n1;2;3\n*\n")
    return content.getvalue()


def test_the_later_issue_of_a_settlement_wins_and_other_families_are_one_note(run, stored):
    run(settlement("A1", 24, 1.2), "24.zip")
    run(settlement("A1", 9, 0.9), "9.zip")
    assert stored("loss_factor")["value"].tolist() == [1.2]
    result = run(settlement("C2", 1, 1.1, others=30), "C2.zip")
    [note] = result.notices
    assert (result.refused, note.severity, "30 files" in note.text) == ([], Severity.INFO, True)
    assert stored("loss_factor")["value"].tolist() == [1.1]


def test_exported_surplus_is_imported_as_surplus(run, home):
    run(text("supply_point,timestamp,kwh,surplus_kwh", "shop," + START + ",1,2"))
    write_series(home, "surplus", out := io.StringIO())
    assert list(run(out.getvalue(), "out.csv").changes) == ["surplus"]
