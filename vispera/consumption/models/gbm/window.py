"""A stretch of days for each of n point-days, and the weighted profiles that are read off it."""

from calendar import SATURDAY
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from vispera.consumption.forecasting.history import LoadHistory
from vispera.core.arrays import Floats, Integers
from vispera.retailer.load.curves import Curves

WORKING_DAY, SATURDAY_OFF, REST_DAY = DAY_KINDS = range(3)
BASELINE_HALF_LIFE = 7  # days

# The weight of a day of one kind in the profile of another. It matters only when a kind has no day of its
# own: then Saturdays and rest days stand in for each other before working days do.
_KIND_WEIGHTS = np.array([[1, 1e-6, 1e-6], [1e-6, 1, 1e-4], [1e-6, 1e-4, 1]])


@dataclass(frozen=True)
class DayWindow:
    """`values` has shape (n, days, 24), latest day first, with NaN in gaps. `kinds` has shape (n, days)."""

    values: Curves
    kinds: Integers

    @cached_property
    def known(self) -> Curves:
        """1 where there is a value, and 0 in gaps."""
        return (~np.isnan(self.values)).astype(np.float32)

    @cached_property
    def zero_filled(self) -> Curves:
        return np.where(self.known, self.values, np.float32(0))

    @cached_property
    def daily_means(self) -> Curves:
        return self.zero_filled.sum(axis=2) / self.known.sum(axis=2)

    def weights(self, kind: Integers | int, half_life: float) -> Curves:
        """Shape (n, days): the days of that kind, at half the weight for each `half_life` days of age."""
        age = np.arange(self.kinds.shape[1])
        return _KIND_WEIGHTS[kind, self.kinds] * 0.5 ** (age / half_life)

    def profile(
        self, kind: Integers | int, half_life: float = BASELINE_HALF_LIFE, emphasis: Floats | float = 1.0
    ) -> Curves:
        """The mean by hour under `weights` times `emphasis`, shape (n, 24)."""
        weights = (self.weights(kind, half_life) * emphasis).astype(np.float32)[:, None]
        return ((weights @ self.zero_filled) / (weights @ self.known))[:, 0]

    def residuals(self) -> Curves:
        """Each day less the profile of its kind, 0 in gaps."""
        profiles = np.nan_to_num(np.stack([self.profile(kind) for kind in DAY_KINDS], axis=1))
        expected = profiles[np.arange(len(profiles))[:, None], self.kinds]
        return (self.zero_filled - expected) * self.known


def day_kinds(history: LoadHistory, points: Integers, days: Integers) -> Integers:
    """One of `DAY_KINDS` for each of `days`, which has a row for each of `points`."""
    kind_if_no_holiday = np.where(history.weekdays[days] == SATURDAY, SATURDAY_OFF, WORKING_DAY)
    return np.where(history.rest_days[points[:, None], days], REST_DAY, kind_if_no_holiday)


def quantile_of_days(values: Curves, level: float) -> Curves:
    """Along axis 1, skipping NaN; many times faster than `np.nanquantile`."""
    position = ((~np.isnan(values)).sum(axis=1, keepdims=True) * level).astype(np.int64)
    return np.take_along_axis(np.sort(values, axis=1), position, axis=1)[:, 0]


def row_mean(values: Curves) -> Curves:
    """Shape (n, 1)."""
    return values.mean(axis=1, keepdims=True)


def smooth(by_hour: Curves) -> Curves:
    """The mean of each hour and its two neighbours."""
    return uniform_filter1d(by_hour, 3, axis=1, mode="nearest")
