"""What an imbalance (desvío) costs, and the quantile that makes it cheapest."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import TypeVar

import numpy as np
import pandas as pd

from vispera.market.calendar import DAY, day_start, periods
from vispera.market.catalogue import lookup
from vispera.market.grid import hourly_means
from vispera.store.cleaning import Cleaner
from vispera.store.series import SeriesStore

PRICES = {"day_ahead": "price_es", "up": "imbalance_price_up", "down": "imbalance_price_down"}
PRICE_DAYS = 60
MIN_PRICE_HOURS = 7 * 24
LOWEST_LEVEL, HIGHEST_LEVEL = 0.05, 0.95  # four weeks of errors say little about the tails beyond
_PUBLICATION_MARGIN_DAYS = 7  # more than any of the prices is published late

Amount = TypeVar("Amount", float, pd.Series)


def settled_cost(bought: Amount, used: Amount, day_ahead: Amount, up: Amount, down: Amount) -> Amount:
    """EUR from MWh and EUR/MWh. Using more than was bought is a downward imbalance, charged at `down`."""
    shortfall, excess = np.maximum(used - bought, 0), np.maximum(bought - used, 0)
    return bought * day_ahead + shortfall * down - excess * up


def extra_cost(bought_mwh: pd.Series, used_mwh: pd.Series, prices: pd.DataFrame) -> pd.Series:
    """EUR in each period above buying exactly what was used; NaN without prices. It may be negative."""
    paid = settled_cost(bought_mwh, used_mwh, prices["day_ahead"], prices["up"], prices["down"])
    return paid - used_mwh * prices["day_ahead"]


@dataclass(frozen=True)
class Settlement:
    """`prices` has the columns `day_ahead`, `up` and `down`, for each hour that has all three.

    An hour's energy falls evenly on its quarters, so settling each quarter gives the same as their mean.
    """

    prices: pd.DataFrame

    @classmethod
    def load(cls, store: SeriesStore, first: date, last: date) -> "Settlement":
        first -= timedelta(days=PRICE_DAYS + _PUBLICATION_MARGIN_DAYS)
        hours, cleaner = periods(first, last, 60), Cleaner(store)
        columns = {
            key: hourly_means(cleaner.read(name, first, last)).reindex(hours) for key, name in PRICES.items()
        }
        return cls(pd.DataFrame(columns).dropna())

    def extra_cost(self, bought_kwh: pd.Series, used_kwh: pd.Series) -> pd.Series:
        """`extra_cost` by the hour."""
        return extra_cost(bought_kwh / 1000, used_kwh / 1000, self.prices.reindex(used_kwh.index))

    def least_cost_level(self, day: date) -> float | None:
        """The quantile to bid for `day`, from the prices public on its eve; None with too few of them.

        It is the newsvendor's: the cost of being short, over that plus the cost of being long. A side that
        has lately earned money counts as free.
        """
        recent = self._known_on_eve(day)
        if len(recent) < MIN_PRICE_HOURS:
            return None
        short_cost = max((recent["down"] - recent["day_ahead"]).mean(), 0)
        long_cost = max((recent["day_ahead"] - recent["up"]).mean(), 0)
        if short_cost + long_cost == 0:
            return 0.5
        return float(np.clip(short_cost / (short_cost + long_cost), LOWEST_LEVEL, HIGHEST_LEVEL))

    def _known_on_eve(self, day: date) -> pd.DataFrame:
        """The last `PRICE_DAYS` for which all three prices are public."""
        lag_days = max(lookup(name).publication.lag_days for name in PRICES.values())
        end = day_start(day - timedelta(days=lag_days) + DAY)
        start = end - timedelta(days=PRICE_DAYS)
        return self.prices[(self.prices.index >= start) & (self.prices.index < end)]
