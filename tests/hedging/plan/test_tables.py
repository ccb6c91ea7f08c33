from datetime import date

import numpy as np
import pytest

from vispera.core.errors import BadFile
from vispera.hedging.plan.scenario_tables import read_scenarios
from vispera.hedging.plan.tables import read_quotes
from vispera.market.grid import hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.profiles import read_power

LONG_DAY = Horizon(Period.parse("2025-10-26"))
CLOCK = [f"{hour:02}" for hour in LONG_DAY.clock]
QUARTERS = ("00", "15", "30", "45")


def saved(folder, header, rows, encoding="utf-8"):
    (folder / "table.csv").write_text("\n".join([header, *rows, ""]), encoding=encoding)
    return folder / "table.csv"


@pytest.mark.parametrize(
    ("header", "rows", "encoding"),
    [
        ("timestamp,mwh", [f"{start},{n + 0.5}" for n, start in enumerate(LONG_DAY.starts)], "utf-8"),
        ("timestamp,demand_mw", [f"2025-10-26 {h}:00,{n + 0.5}" for n, h in enumerate(CLOCK)], "utf-16"),
        (
            "Previsión\n\nFecha;Hora;Consumo (kWh)",
            [f"26/10/2025;{n + 1};{n}500,0" for n in range(25)],
            "cp1252",
        ),
        ("Fecha;Hora;Previsión (MW)", [f"26/10/2025;H{n + 1};{n},5" for n in range(25)], "cp1252"),
        ("date,hour,mw", [f"2025-10-26,{h},{n + 0.5}" for n, h in enumerate(CLOCK)], "utf-8-sig"),
        ("date,period,mwh", [f"2025-10-26,{n + 1},{(n // 4 + 0.5) / 4}" for n in range(100)], "utf-8"),
        (
            "date,time,mw",
            [f"2025-10-26,{h}:{minute},{n + 0.5}" for n, h in enumerate(CLOCK) for minute in QUARTERS],
            "utf-8",
        ),
    ],
)
def test_demand_is_the_same_however_it_is_saved(tmp_path, header, rows, encoding):
    hourly = hourly_means(read_power(saved(tmp_path, header, rows, encoding), "demand"))
    assert hourly[LONG_DAY.starts].to_numpy() == pytest.approx(np.arange(25) + 0.5)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("timestamp,demand", ["2025-01-01 00:00,1"], "line 1: needs exactly one column of demand"),
        ("timestamp,mwh", [], "has a header but no values"),
        ("timestamp,mwh", ["2025-01-01 00:00,1", "2025-01-01 01:00,x"], "line 3: 'x' .* is not a number"),
        ("timestamp,mwh", ["2025-01-01 00:00,-1"], "line 2: .* is negative"),
        ("timestamp,mwh", ["2025-01-01 00:00,1", "2025-01-01 00:00,2"], "line 3: .* comes twice"),
        ("timestamp,mwh", ["2025-01-01 24:00,1"], "line 2: .* mark the end of each interval"),
        ("date,mwh", ["2025-01-01,24", "2025-01-02,24"], "line 2: .* is a whole day"),
        ("date,mwh", ["2025-01-01,24"], "line 2: .* is a whole day"),
    ],
)
def test_bad_demand_is_refused_with_its_line(tmp_path, header, rows, message):
    with pytest.raises(BadFile, match=message):
        read_power(saved(tmp_path, header, rows), "demand")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("timestamp,wet,dry,remarks", [f"2025-10-26 {h}:00,{n},{-n},checked" for n, h in enumerate(CLOCK)]),
        (
            "scenario,timestamp,price",
            [f"{s},2025-10-26 {h}:00,{s * n}" for s in (1, -1) for n, h in enumerate(CLOCK)],
        ),
        (
            "Escenario;Fecha;Periodo;Precio",
            [f"{s};26/10/2025;{n + 1};{s * (n // 4) + (-1) ** n},0" for n in range(100) for s in (1, -1)],
        ),
    ],
)
def test_scenarios_are_the_same_wide_long_or_by_quarter_hour(tmp_path, header, rows):
    prices = read_scenarios(saved(tmp_path, header, rows), LONG_DAY)
    assert prices == pytest.approx(np.outer([1, -1], np.arange(25)))


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (
            "date,hour,a,b",
            [f"2025-10-26,{n},1,2" for n in range(1, 25)],
            "'a' has no price for 2025-10-26T23:00",
        ),
        ("date,hour,a,b", ["2025-10-26,1,1,"], "line 2: the empty cell in column 'b' is not a price"),
        ("date,hour,a,probability", ["2025-10-26,1,1,0.5"], "equally likely"),
        ("scenario,date,hour,price", ["a,2025-10-26,1,1"] * 2, "line 3: .* comes twice"),
        ("scenario,day,price_h1", ["a,1,5", "b,2,5"], "scenario 'b' has no day 1"),
    ],
)
def test_bad_scenarios_are_refused(tmp_path, header, rows, message):
    with pytest.raises(BadFile, match=message):
        read_scenarios(saved(tmp_path, header, rows), LONG_DAY)


def test_quotes_are_read_as_a_spreadsheet_saves_them(tmp_path):
    rows = ["20/12/2024;01/02/2025;28/02/2025;71,5 €", "20/12/2024;01/03/2025;31/03/2025;"]
    quotes = read_quotes(saved(tmp_path, "Trade date;First day;Last day;Price", rows, "cp1252"))
    assert quotes == [(date(2024, 12, 20), Period.parse("2025-02"), 71.5)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["2025-02-01,2025-01-31,1"], "line 2: .* is before the first day"),
        (["2025-01-01,2025-01-31,1", "2025-01-01,2025-01-31,2"], "line 3: .* is a second quote"),
        (["2025-01-01,2025-01-31,"], "has no prices"),
    ],
)
def test_bad_quotes_are_refused(tmp_path, rows, message):
    with pytest.raises(BadFile, match=message):
        read_quotes(saved(tmp_path, "first_day,last_day,price", rows))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (
            "Fecha;first_day;last_day;Precio",
            ["05/12/2024;01/01/2025;31/01/2025;7", "05/12/2024;01/02/2025;28/02/2025;8"],
        ),
        (
            "trade_date,first_day,last_day,price",
            ["12/5/2024,1/1/2025,1/31/2025,7", "12/5/2024,2/1/2025,2/28/2025,8"],
        ),
    ],
)
def test_one_column_of_quotes_shows_the_order_of_day_and_month_in_the_others(tmp_path, header, rows):
    traded = date(2024, 12, 5)
    expected = [(traded, Period.parse("2025-01"), 7), (traded, Period.parse("2025-02"), 8)]
    assert read_quotes(saved(tmp_path, header, rows)) == expected
