"""A handful of simulated customers. Their curves are made up, and say nothing about accuracy."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.market.calendar import clock_hours, days_between, delivery_days, periods
from vispera.market.holidays import holidays_of


@dataclass(frozen=True)
class _Customer:
    """`base_kw` at all hours, plus `open_kw` while open; `saturday` and `sunday` are shares of the latter."""

    base_kw: float
    open_kw: float
    opens: float
    closes: float
    saturday: float
    sunday: float
    weather: float  # the extra share of load on the hottest and coldest days


_CUSTOMERS = {
    "simulated-factory": _Customer(420, 1500, 6, 22, 0.35, 0.0, 0.03),
    "simulated-cold-store": _Customer(760, 240, 8, 19, 0.8, 0.6, 0.15),
    "simulated-offices": _Customer(130, 520, 8, 18.5, 0.1, 0.0, 0.25),
    "simulated-mall": _Customer(180, 640, 9.5, 22, 1.1, 0.5, 0.2),
    "simulated-hotel": _Customer(210, 170, 7, 23.5, 1.2, 1.1, 0.2),
}


def simulate_customers(first: date, last: date, seed: int) -> pd.DataFrame:
    """A plain meter table of hourly `supply_point`, `timestamp` and `kwh`."""
    random = np.random.default_rng(seed)
    days, starts = days_between(first, last), periods(first, last, 60)
    day = (delivery_days(starts) - np.datetime64(first)).astype(np.int64)
    hour = clock_hours(starts) + 0.5
    saturday = np.array([each.weekday() == 5 for each in days])
    rest = np.array([each.weekday() == 6 or each in holidays_of("ES", each.year) for each in days])
    season = np.cos(4 * np.pi * (np.array([each.timetuple().tm_yday for each in days]) - 20) / 365)
    weather = 0.5 + 0.5 * season + lfilter([0.12], [1, -0.85], random.normal(size=len(days)))
    tables = []
    for name, customer in _CUSTOMERS.items():
        is_open = (np.tanh(hour - customer.opens) - np.tanh(hour - customer.closes)) / 2
        activity = np.select([rest, saturday], [customer.sunday, customer.saturday], 1.0)
        level = (1 + customer.weather * weather) * (
            1 + lfilter([0.015], [1, -0.9], random.normal(size=len(days)))
        )
        kwh = (customer.base_kw + customer.open_kw * is_open * activity[day]) * level[day]
        kwh *= random.lognormal(0, 0.04, len(starts))
        tables.append(pd.DataFrame({"supply_point": name, "timestamp": starts, "kwh": kwh.round(1)}))
    return pd.concat(tables, ignore_index=True)
