"""A seeded, simulated market: weather and fuels drive a merit order. No accuracy claim rests on it."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.core.arrays import Floats
from vispera.market.calendar import (
    FIRST_QUARTER_HOUR_DAY,
    clock_hours,
    day_start,
    days_between,
    delivery_days,
    periods,
)
from vispera.market.holidays import holiday_share

COST_DAYS = 430


def simulate_market(first: date, last: date, seed: int = 0) -> dict[str, pd.DataFrame]:
    """Plain tables by name, for the days `first` to `last`."""
    random = np.random.default_rng(seed)
    days = pd.DatetimeIndex(days_between(first, last))
    gas = 33 * np.exp(_wander(random, len(days), 0.996, 0.25))
    co2 = 70 * np.exp(_wander(random, len(days), 0.997, 0.12))
    hours = _system(random, first, last)
    day = (delivery_days(hours.index) - np.datetime64(first)).astype(int)
    prices = _auction(random, hours, (2 * gas + 0.37 * co2)[day])
    renewable = (hours["wind"] + hours["solar"] + hours["hydro"]).clip(upper=hours["demand"] - 4000)
    tables = {
        "prices": pd.DataFrame({"price_es": prices, "price_pt": prices}),
        "forecasts": pd.DataFrame(
            {
                f"{name}_forecast": hours[name] * (1 + _wander(random, len(hours), 0.9, error))
                for name, error in (("demand", 0.012), ("wind", 0.09), ("solar", 0.05))
            }
        ),
        "actuals": pd.DataFrame(
            {
                "demand": hours["demand"],
                **{f"{name}_generation": hours[name] for name in ("wind", "hydro", "nuclear")},
                "combined_cycle_generation": np.maximum(hours["gap"], 0)
                + random.uniform(1200, 1600, len(hours)),
            }
        ),
        "imbalance": _imbalance(random, prices[-400 * 96 :]),
    }
    daily = {
        "gas_price": gas,
        "co2_price": co2,
        "renewable_generation": np.bincount(day, renewable),
        "nonrenewable_generation": np.bincount(day, hours["demand"] - renewable),
    }
    tables = {name: table.round(2).reset_index(names="timestamp") for name, table in tables.items()}
    return tables | {
        "daily": pd.DataFrame({"date": days.date, **daily}).round(2),
        "economy": _economy(random, days),
        "costs": _costs(hours[-COST_DAYS * 24 :]),
    }


def _costs(hours: pd.DataFrame) -> pd.DataFrame:
    """Ancillary services cost more in the sun, and the grid loses more when demand is high."""
    ancillary = 12 + 8 * hours["solar"] / hours["solar"].max()
    k = 0.7 + 0.4 * hours["demand"] / hours["demand"].mean()
    return pd.DataFrame({"ancillary_price": ancillary.round(1), "loss_factor": k.round(2)}).reset_index(
        names="timestamp"
    )


def _system(random: np.random.Generator, first: date, last: date) -> pd.DataFrame:
    """Hourly MW. `gap` is what is left for gas plants."""
    starts = periods(first, last, 60)
    n, hour, dates = len(starts), clock_hours(starts), pd.DatetimeIndex(delivery_days(starts))
    day = (dates - dates[0]).days.to_numpy()
    winter = np.cos(2 * np.pi * (dates.day_of_year.to_numpy() + 10) / 365.25)
    off = np.maximum(
        holiday_share(first, day[-1] + 1)[day], np.array([0, 0, 0, 0, 0, 0.6, 1])[dates.day_of_week]
    )
    routine = np.interp(hour, [0, 4, 9, 13, 16, 21, 23], [0.9, 0.78, 1.06, 1.1, 1.03, 1.16, 0.98])
    demand = 27_500 * routine * (1 - 0.14 * off) * (0.96 + 0.08 * winter**2 + _wander(random, n, 0.99, 0.02))
    sun = np.clip(np.cos(np.pi * (starts.hour.to_numpy() - 11.7) / (12 - 2.8 * winter)), 0, None)
    sun *= abs(starts.hour.to_numpy() - 11.7) < 8
    built = np.exp(0.11 * (day - day[-1]) / 365)
    solar = 24_000 * built * sun * (0.85 - 0.17 * winter) / (1 + np.exp(_wander(random, n, 0.97, 1) - 2.2))
    wind = 19_000 / (1 + np.exp(0.7 - 0.3 * winter - _wander(random, n, 0.975, 0.9)))
    hydro = 3300 * (1 + 0.25 * winter) * np.exp(_wander(random, n, 0.9995, 0.25)) * routine**2
    nuclear = 6200 + _wander(random, n, 0.998, 400)
    table = {"demand": demand, "solar": solar, "wind": wind, "hydro": hydro, "nuclear": nuclear}
    return pd.DataFrame(table | {"gap": demand - solar - wind - hydro - nuclear}, index=starts)


def _auction(random: np.random.Generator, hours: pd.DataFrame, gas_cost: Floats) -> pd.Series:
    """A price for each auction period: about the gas plants' cost while they run, zero or less in a glut."""
    starts = periods(*delivery_days(hours.index[[0, -1]]).tolist())
    quarterly = starts >= day_start(FIRST_QUARTER_HOUR_DAY)
    position = (starts - starts[0]) / pd.Timedelta(hours=1) - 0.375 * quarterly
    gap, cost = (
        np.interp(position, np.arange(len(hours)), values)
        for values in (hours["gap"] + _wander(random, len(hours), 0.95, 1100), gas_cost)
    )
    share = np.interp(gap, [-20e3, -7e3, -3e3, 0, 3e3, 10e3, 20e3], [-0.1, 0, 0, 0.3, 0.72, 1.1, 1.7])
    return pd.Series(cost * share * (1 + random.normal(0, 0.035, len(starts))), index=starts)


def _imbalance(random: np.random.Generator, prices: pd.Series) -> pd.DataFrame:
    quarters = prices.resample("15min").ffill()
    system = _wander(random, len(quarters), 0.9, 22)
    return pd.DataFrame(
        {
            "imbalance_price_up": quarters + np.minimum(system, 0) - 3,
            "imbalance_price_down": quarters + np.maximum(system, 0) + 3,
        }
    )


def _economy(random: np.random.Generator, days: pd.DatetimeIndex) -> pd.DataFrame:
    quarters = days[days.is_quarter_start]
    years = (quarters - days[-1]).days.to_numpy() / 365
    gdp = 430_000 * np.exp(0.045 * years + _wander(random, len(years), 0.7, 0.006))
    population = 49_500_000 * np.exp(0.008 * years + _wander(random, len(years), 0.9, 0.001))
    return pd.DataFrame({"date": quarters.date, "gdp": gdp.round(), "population": population.round()})


def _wander(random: np.random.Generator, size: int, memory: float, deviation: float) -> Floats:
    """A first-order autoregression with that long-run standard deviation."""
    return lfilter([deviation * (1 - memory**2) ** 0.5], [1, -memory], random.standard_normal(size))
