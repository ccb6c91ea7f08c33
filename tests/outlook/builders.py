"""Small models and made-up histories."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.market.calendar import MADRID, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.outlook.engine import price_outlook
from vispera.store.series import SeriesStore

EXAMPLE = Path(__file__).parents[2] / "examples" / "outlook-2023.toml"
NO_BACKTEST = "backtest.origins = 0\n"
GAS_MODEL = """
variables.gas = { terms = [{ form = "constant" }], persistence = 1, min = 0 }
variables.price = { depends_on = "gas" }
"""


def noise(count, size=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


def write_model(folder, text, **columns):
    """A model file, and a monthly table from January 2018 if there are columns."""
    if columns:
        table = pd.DataFrame(columns)
        table.index = pd.date_range("2018-01-01", periods=len(table), freq="MS", name="period")
        table.to_csv(folder / "history.csv")
        text = 'history = "history.csv"\n' + text
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return folder / "model.toml"


def run(folder, text, **columns):
    return price_outlook(write_model(folder, NO_BACKTEST + text, **columns), folder)


def gas_outlook(folder, text=""):
    """Four years in which the price is exactly 10 + 2 × gas, and gas ends at 30."""
    gas = np.append(30 + noise(47, 3), 30)
    return run(folder, GAS_MODEL + text, gas=gas, price=10 + 2 * gas)


def store(home, name, first, values, freq="D"):
    """Values from a Madrid day on, each lasting until the next."""
    edges = pd.date_range(first, periods=len(values) + 1, freq=freq, tz=MADRID)
    minutes = (edges[1:] - edges[:-1]) // pd.Timedelta(minutes=1)
    SeriesStore(home).write([Reading(name, intervals(edges[:-1], minutes, values))])


def store_market(home, first=date(2019, 1, 1), last=date(2023, 12, 20), without=()):
    """A made-up market in which gas raises the price and renewables lower it."""
    days = (last - first).days + 1
    years = np.arange(days) / 365.25
    gas, co2 = 30 * np.exp(noise(days, 0.02, 1).cumsum()), 60 * np.exp(noise(days, 0.01, 2).cumsum())
    demand = 27_000 + 1500 * np.cos(4 * np.pi * years) + noise(days, 800, 3)
    renewable = 10_000 + 900 * years + 1500 * np.sin(2 * np.pi * years) + noise(days, 2000, 4)
    generation = demand + 0.1 * renewable + noise(days, 500, 5)
    price = (2 * gas + 0.4 * co2) * (1.3 - renewable / generation) + noise(days, 8, 6)
    day_of_hour = (periods(first, last, 60).tz_convert(MADRID).tz_localize(None) - pd.Timestamp(first)).days
    series = {
        "price_es": (price[day_of_hour], "h"),
        "demand": (demand[day_of_hour], "h"),
        "gas_price": (gas, "D"),
        "co2_price": (co2, "D"),
        "renewable_generation": (24 * renewable, "D"),
        "nonrenewable_generation": (24 * (generation - renewable), "D"),
        "gdp": (300_000 * 1.01 ** np.arange(days // 92) + noise(days // 92, 2000, 7), "QS"),
    }
    for name, (values, freq) in series.items():
        if name not in without:
            store(home, name, first, values, freq)
    if "population" not in without:
        readings = pd.date_range(first, last, freq="YS", tz=MADRID)
        people = 47e6 + 2e5 * np.arange(len(readings)) ** 1.3
        SeriesStore(home).write([Reading("population", intervals(readings, 1440, people))])
