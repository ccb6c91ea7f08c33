"""What each series should look like: the auction's price limits, plausible ranges and known breaks."""

from dataclasses import dataclass
from datetime import date
from math import inf

import numpy as np
import pandas as pd
from pydantic import model_validator

from vispera.core.arrays import Dates, Floats
from vispera.core.settings import Table
from vispera.market.calendar import delivery_days
from vispera.market.catalogue import OwnSeries, Series


class PriceLimit(Table):
    """The lowest and highest day-ahead price allowed, in EUR/MWh, from the delivery day `since`."""

    since: date
    low: float
    high: float

    @model_validator(mode="after")
    def _ordered(self) -> "PriceLimit":
        if self.low >= self.high:
            raise ValueError("low must be below high")
        return self


PRICE_LIMITS = (
    PriceLimit(since=date(1998, 1, 1), low=0, high=180.3),
    PriceLimit(since=date(2021, 7, 7), low=-500, high=3000),
    PriceLimit(since=date(2022, 5, 11), low=-500, high=4000),
    PriceLimit(since=date(2026, 5, 29), low=-600, high=4000),
)


class MarketSettings(Table):
    """`[market]`. Its `price_limits` join the built-in ones, and replace one with the same date."""

    price_limits: tuple[PriceLimit, ...] = ()

    def limits_on(self, days: Dates) -> Floats:
        """The low and high limit of each delivery day, shape (days, 2)."""
        by_date = {limit.since: (limit.low, limit.high) for limit in (*PRICE_LIMITS, *self.price_limits)}
        dates = sorted(by_date)
        in_force = np.searchsorted(np.array(dates, "datetime64[D]"), days, side="right") - 1
        return np.array([by_date[since] for since in dates])[in_force.clip(0)]

    def bounds(self, series: Series, starts: pd.Series) -> Floats:
        """The lowest and highest value that each interval can have, shape (intervals, 2)."""
        if series.name in AUCTION_PRICES:
            return self.limits_on(delivery_days(starts))
        expected = expectation(series)
        return np.broadcast_to((expected.low, expected.high), (len(starts), 2))


@dataclass(frozen=True)
class Plausible:
    """Bounds beyond which a series is more likely wrong than unusual."""

    low: float = -inf
    high: float = inf
    flat_hours: float = 24  # one value for this long is a stuck feed
    zero_hours: float = 24
    pause_days: int = 0  # the publisher's own rhythm leaves this much between values
    steady: bool = False  # its level never triples, or falls to a third, overnight
    any_unit: bool = False  # models can use it in another unit, so a value out of bounds is not hidden


_WEEK_HOURS = 7 * 24
_AUCTION = Plausible(zero_hours=72)  # Easter 2013 really cleared at zero for 65 hours
_DEMAND = Plausible(10_000, 70_000, flat_hours=6, steady=True)
_OUTPUT = Plausible(-1000, 120_000)
_PRICE = Plausible(-15_000, 15_000)
_DAILY_ENERGY = Plausible(10_000, 2_000_000, flat_hours=72, steady=True)
_FUEL = Plausible(1, 1000, flat_hours=_WEEK_HOURS, pause_days=4, steady=True)
_PROFILE = Plausible(0, 0.001)  # an average hour is 1 / 8,760 of the year

EXPECTATIONS = {
    "price_es": _AUCTION,
    "price_pt": _AUCTION,
    "price_fr": _PRICE,
    "demand_forecast": _DEMAND,
    "wind_forecast": _OUTPUT,
    "solar_forecast": _OUTPUT,
    "wind_solar_forecast": _OUTPUT,
    "demand": _DEMAND,
    "wind_generation": _OUTPUT,
    "hydro_generation": Plausible(-15_000, 30_000),  # net of pumping
    "nuclear_generation": Plausible(-1000, 8000, flat_hours=_WEEK_HOURS),
    "combined_cycle_generation": _OUTPUT,
    "nuclear_availability": Plausible(0, 8000, flat_hours=inf),
    "hydro_reserves": Plausible(0, flat_hours=_WEEK_HOURS, pause_days=9, steady=True),
    "imbalance_price_up": _PRICE,
    "imbalance_price_down": _PRICE,
    "final_price": _PRICE,
    "ancillary_price": Plausible(-500, 1000, flat_hours=inf),
    "renewable_generation": _DAILY_ENERGY,
    "nonrenewable_generation": _DAILY_ENERGY,
    "gas_price": _FUEL,
    "gas_auction_price": _FUEL,
    "co2_price": _FUEL,
    "gdp": Plausible(50_000, 10_000_000, flat_hours=inf, zero_hours=inf, steady=True, any_unit=True),
    "population": Plausible(25e6, 100e6, flat_hours=inf, pause_days=366, steady=True, any_unit=True),
    "p_2_0td": _PROFILE,
    "p_3_0td": _PROFILE,
    "p_3_0tdve": _PROFILE,
    "p_2_0td_final": _PROFILE,
    "p_3_0td_final": _PROFILE,
    "p_3_0tdve_final": _PROFILE,
    "loss_factor": Plausible(0, 3, flat_hours=inf),
    "loss_factor_final": Plausible(-5, 10, flat_hours=inf),
}
AUCTION_PRICES = ("price_es", "price_pt")
MEASURED_WITH_DEMAND = (
    "wind_generation",
    "hydro_generation",
    "nuclear_generation",
    "combined_cycle_generation",
)


def expectation(series: Series) -> Plausible:
    """Of the user's own series nothing is assumed, but that a daily one may pause over a long weekend."""
    if not isinstance(series, OwnSeries):
        return EXPECTATIONS[series.name]
    pause_days = _FUEL.pause_days if series.step == "day" else 0
    return Plausible(series.low, series.high, flat_hours=inf, zero_hours=inf, pause_days=pause_days)


@dataclass(frozen=True)
class Break:
    """Days on which series mean something else. A `lasting` one matters while models train across it."""

    first: date
    last: date
    series: tuple[str, ...]
    cause: str
    lasting: bool = False


_SYSTEM_SERIES = [
    name for name in EXPECTATIONS if name.startswith(("demand", "imbalance")) or "generation" in name
]
BREAKS = (
    Break(
        date(2025, 4, 28),
        date(2025, 4, 29),
        (*AUCTION_PRICES, *_SYSTEM_SERIES, "final_price"),
        "the Iberian blackout, which says nothing about normal days",
    ),
    Break(
        date(2025, 12, 11),
        date(2025, 12, 11),
        ("demand_forecast", "demand"),
        "from this day REE counts self-consumption in demand, which raises it at midday",
        lasting=True,
    ),
)
