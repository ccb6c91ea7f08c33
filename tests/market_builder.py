"""A small simulated market in a home, with price models cut down to test size."""

from datetime import date
from functools import cache

import pandas as pd

from vispera.demo.market import simulate_market
from vispera.ingestion.loading import load
from vispera.market.calendar import delivery_days
from vispera.tables.document import Document
from vispera.tables.writing import to_csv

FIRST, LAST = date(2025, 6, 1), date(2025, 11, 10)
CUPS = "ES0021000000000001RK"
SMALL = """
[prices]
calibration_days = 14
challenge_days = 21
[prices.gbm]
trees = 25
learning_rate = 0.3
scalings = ["ratio"]
refit_days = 28
[prices.mlp]
steps = 80
hidden = [16]
scalings = ["residual"]
refit_days = 28
"""


@cache
def market(first=FIRST, last=LAST):
    tables = simulate_market(first, last, seed=3)
    return {name: tables[name] for name in ("prices", "forecasts", "actuals", "daily")}


def days_of(table):
    return pd.Series(
        delivery_days(table["timestamp"]) if "timestamp" in table else pd.to_datetime(table["date"])
    )


def until(table, last):
    return table[(days_of(table) <= pd.Timestamp(last)).to_numpy()]


def stock(home, tables=None, settings=SMALL):
    """Load plain tables, by default the whole market."""
    tables = market() if tables is None else tables
    result = load(home, [Document(f"{name}.csv", to_csv(table).encode()) for name, table in tables.items()])
    assert not result.refused
    if settings is not None:
        home.settings_file.write_text(settings)
    return home


def put_curve_in_inbox(home):
    (home.root / "inbox").mkdir(parents=True)
    home.settings_file.write_text('[consumption]\nmodel = "replica"\n')
    hours = pd.date_range("2025-07-01", "2025-09-16", freq="h", tz="Europe/Madrid", inclusive="left")
    curve = pd.DataFrame({"supply_point": CUPS, "timestamp": hours, "kwh": 1000.0})
    curve.to_csv(home.root / "inbox/curve.csv", index=False)
