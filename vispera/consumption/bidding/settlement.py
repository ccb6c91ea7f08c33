"""What an imbalance (desvío) costs, and the quantile that makes it cheapest."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import TypeVar

import numpy as np
import pandas as pd

from vispera.market.calendar import DAY, day_start, periods
from vispera.market.catalogue import lookup
from vispera.market.grid import hourly_means
from vispera.store.series import SeriesStore

PRICES = {"day_ahead": "price_es", "up": "imbalance_price_up", "down": "imbalance_price_down"}
PRICE_DAYS = 60
MIN_PRICE_HOURS = 7 * 24
LOWEST_LEVEL, HIGHEST_LEVEL = 0.05, 0.95

Amount = TypeVar("Amount", float, pd.Series)


def cost(bought: Amount, used: Amount, day_ahead: Amount, up: Amount, down: Amount) -> Amount:
    """EUR from MWh and EUR/MWh. Using more than was bought is a downward imbalance, charged at `down`."""
    return bought * day_ahead + np.maximum(used - bought, 0) * down - np.maximum(bought - used, 0) * up


@dataclass(frozen=True)
class Settlement:
    """`prices` has the columns `day_ahead`, `up` and `down`, for each hour that has all three.

    An hour's energy falls evenly on its quarters, so settling each quarter gives the same as their mean.
    """

    prices: pd.DataFrame

    @classmethod
    def load(cls, store: SeriesStore, first: date, last: date) -> "Settlement":
        first -= timedelta(days=PRICE_DAYS + 7)
        hours = periods(first, last, 60)
        columns = {
            key: hourly_means(store.read(name, first, last)).reindex(hours) for key, name in PRICES.items()
        }
        return cls(pd.DataFrame(columns).dropna())

    def extra_cost(self, bought_kwh: pd.Series, used_kwh: pd.Series) -> pd.Series:
        """EUR by hour above buying exactly what was used; NaN without prices. It may be negative."""
        prices, used = self.prices.reindex(used_kwh.index), used_kwh / 1000
        paid = cost(bought_kwh / 1000, used, prices["day_ahead"], prices["up"], prices["down"])
        return paid - used * prices["day_ahead"]

    def least_cost_level(self, day: date) -> float | None:
        """c_short / (c_short + c_long), from the prices public on the eve of `day`; None with too few.

        A side that has lately earned money counts as free, and the level stays between 5% and 95%.
        """
        last = day - timedelta(days=max(lookup(name).publication.lag_days for name in PRICES.values()))
        end = day_start(last + DAY)
        recent = self.prices[
            (self.prices.index >= end - timedelta(days=PRICE_DAYS)) & (self.prices.index < end)
        ]
        if len(recent) < MIN_PRICE_HOURS:
            return None
        short = max((recent["down"] - recent["day_ahead"]).mean(), 0)
        long = max((recent["day_ahead"] - recent["up"]).mean(), 0)
        return float(np.clip(short / (short + long), LOWEST_LEVEL, HIGHEST_LEVEL)) if short + long else 0.5
