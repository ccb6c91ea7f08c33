"""A handful of simulated customers, with their weather and a solar roof. They say nothing about accuracy."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.core.arrays import Floats, Integers
from vispera.market.calendar import clock_hours, days_between, delivery_days, periods
from vispera.market.holidays import holidays_of

PLACE = "simulated-town"
MILD_CELSIUS, EXTREME_DEGREES = 18, 12  # the mildest day, and how far from it a harsh one is
CUSTOMER_STREAM = 1  # joined to the seed, so that their random numbers are not the weather's
DAILY_RANGE_CELSIUS, FORECAST_ERROR_CELSIUS = 11, 1.2


@dataclass(frozen=True)
class _Customer:
    """`base_kw` at all hours, plus `open_kw` while open; `saturday` and `sunday` are shares of the latter."""

    tariff: str
    base_kw: float
    open_kw: float
    opens: float
    closes: float
    saturday: float
    sunday: float
    weather: float  # the extra share of load on the hottest and coldest days
    roof_kw: float = 0
    days_late: int = 0


_CUSTOMERS = {
    "simulated-factory": _Customer("6.1TD", 420, 1500, 6, 22, 0.35, 0.0, 0.03),
    "simulated-cold-store": _Customer("6.1TD", 760, 240, 8, 19, 0.8, 0.6, 0.15),
    "simulated-offices": _Customer("3.0TD", 130, 520, 8, 18.5, 0.1, 0.0, 0.25, roof_kw=600),
    "simulated-mall": _Customer("6.1TD", 180, 640, 9.5, 22, 1.1, 0.5, 0.2),
    "simulated-hotel": _Customer("3.0TD", 210, 170, 7, 23.5, 1.2, 1.1, 0.2, days_late=5),
}
_TERMS: dict[str, dict[str, object]] = {
    "simulated-factory": {"pricing": "mixed", "price": 0.112, "fee": 4.0, "fixed_kwh": 600_000},
    "simulated-cold-store": {"pricing": "indexed", "fee": 5.0},
    "simulated-offices": {"pricing": "fixed", "price": 0.138, "fixed_until": "2026-12-31"},
    "simulated-mall": {"pricing": "fixed", "price": 0.116},
    "simulated-hotel": {"pricing": "fixed", "price": 0.105},
}


def simulate_weather(first: date, last: date, seed: int) -> pd.DataFrame:
    """A plain weather table: each day's extremes, and the forecast of them on its eve."""
    random = np.random.default_rng(seed)
    days = pd.date_range(first, last)
    season = -10 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 20) / 365)
    mean = 16 + season + lfilter([1.6], [1, -0.8], random.normal(size=len(days)))
    observed = {"tmax": mean + DAILY_RANGE_CELSIUS / 2, "tmin": mean - DAILY_RANGE_CELSIUS / 2}
    forecast = {
        f"{name}_forecast": values + random.normal(0, FORECAST_ERROR_CELSIUS, len(days))
        for name, values in observed.items()
    }
    return pd.DataFrame({"date": days.date, "place": PLACE, **observed, **forecast}).round(1)


def simulate_customers(first: date, last: date, seed: int, solar_mw: pd.Series | None = None) -> pd.DataFrame:
    """A plain meter table, in the weather of the same `first` and `seed`. Roofs follow any `solar_mw`."""
    random = np.random.default_rng([seed, CUSTOMER_STREAM])
    days, starts = days_between(first, last), periods(first, last, 60)
    day = (delivery_days(starts) - np.datetime64(first)).astype(np.int64)
    mean_celsius = simulate_weather(first, last, seed)[["tmax", "tmin"]].mean(axis=1).to_numpy()
    harshness = np.abs(mean_celsius - MILD_CELSIUS) / EXTREME_DEGREES
    sun = 0 if solar_mw is None else (solar_mw.reindex(starts) / solar_mw.max()).to_numpy()
    tables = []
    for name, customer in _CUSTOMERS.items():
        drift = 1 + lfilter([0.015], [1, -0.9], random.normal(size=len(days)))
        level = (1 + customer.weather * harshness) * drift
        used = _usual_kw(customer, days, day, starts) * level[day] * random.lognormal(0, 0.04, len(starts))
        net = (used - customer.roof_kw * sun).round(1)
        surplus = np.maximum(-net, 0) if net.min() < 0 else np.nan
        curve = {"supply_point": name, "timestamp": starts, "kwh": np.maximum(net, 0), "surplus_kwh": surplus}
        tables.append(pd.DataFrame(curve))
    return pd.concat(tables, ignore_index=True)


def as_received(curves: pd.DataFrame) -> pd.DataFrame:
    """Without the last days of the customers whose readings come late."""
    days_late = curves["supply_point"].map({name: each.days_late for name, each in _CUSTOMERS.items()})
    return curves[curves["timestamp"] <= curves["timestamp"].max() - pd.to_timedelta(days_late, unit="D")]


def demo_register() -> pd.DataFrame:
    rows = [
        {
            "supply_point": point,
            "name": point.replace("-", " ").capitalize(),
            "tariff": customer.tariff,
            **_TERMS[point],
        }
        for point, customer in _CUSTOMERS.items()
    ]
    return pd.DataFrame(rows).assign(place=PLACE)


def _usual_kw(
    customer: _Customer, days: list[date], day_of_hour: Integers, starts: pd.DatetimeIndex
) -> Floats:
    hour = clock_hours(starts) + 0.5
    saturday = np.array([day.weekday() == 5 for day in days])
    rest = np.array([day.weekday() == 6 or day in holidays_of("ES", day.year) for day in days])
    is_open = (np.tanh(hour - customer.opens) - np.tanh(hour - customer.closes)) / 2
    activity = np.select([rest, saturday], [customer.sunday, customer.saturday], 1.0)
    return customer.base_kw + customer.open_kw * is_open * activity[day_of_hour]
