"""Simulated markets, loads and small plans."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.market.forwards.builders import quotes
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.day_types import DayType, day_types
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.store.keyed.forwards import ForwardStore
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore

HISTORY = Horizon(Period(date(2023, 1, 1), date(2024, 12, 31)))
WEEK = 'horizon = "2025-01-13/2025-01-19"\n'
FLAT_10_MW = f"[demand]\nmonthly_mwh = {[7440] * 12}\n"
ONE_DRIVER = f"""
[prices]
scenarios = 200
links = [{{ hours = {list(range(2, 25))}, driver = 1 }}]
diffusion = {{ x0 = 60, drivers = [{{ hour = 1, a = -0.2, c = 12, d = 10 }}] }}
"""


def weather(horizon=HISTORY):
    """A daily series with a standard deviation near 1, that moves both price and load."""
    return lfilter([0.6], [1, -0.8], np.random.default_rng(1).normal(size=len(horizon.period)))[horizon.day]


def prices(horizon=HISTORY):
    """About 60 EUR/MWh, with a wandering level, cheap Sundays and a midday trough that can pass zero."""
    random = np.random.default_rng(2)
    level = 60 + lfilter([1.5], [1, -0.99], random.normal(size=len(horizon.period)))
    level -= 15 * (day_types(horizon.period) == DayType.SUNDAY_HOLIDAY)
    trough = 35 * np.exp(-(((horizon.clock - 14) / 3) ** 2))
    return level[horizon.day] - trough + 10 * weather(horizon) + random.normal(0, 4, len(horizon))


def load_mw(horizon=HISTORY):
    return 2 + (horizon.clock >= 8) * (day_types(horizon.period) == DayType.WORKING)[horizon.day]


def store_prices(home, values=None, horizon=HISTORY):
    values = prices(horizon) if values is None else values
    SeriesStore(home).write([Reading("price_es", intervals(horizon.starts, 60, values))])


def store_load(home, mw, horizon=HISTORY):
    rows = intervals(horizon.starts, 60, mw * 1000).assign(supply_point="shop")
    MeterStore(home).write([Reading("consumption", rows)])


def store_quotes(home, sessions):
    """`sessions` is `{trade date: {delivery: price}}`."""
    ForwardStore(home).write([Reading(ForwardStore.name, quotes(sessions))])


def write(folder, text, name="plan.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def write_hourly(path, horizon, **columns):
    pd.DataFrame({"timestamp": horizon.starts} | columns).to_csv(path, index=False)
    return path


def week_plan(folder, top="", tables=""):
    """A flat 10 MW for a week, at a spot price that averages 60."""
    return write(folder, f"{WEEK}{top}\n{FLAT_10_MW}{ONE_DRIVER}{tables}")
