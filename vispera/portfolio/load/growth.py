"""The growth of the customers who stay: each one's days against its own days a year earlier."""

from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats
from vispera.portfolio.curves import Curves
from vispera.portfolio.load.filling import WEEKS_IN_A_YEAR, YEAR_DAYS

WEEKS_COMPARED = 2 * WEEKS_IN_A_YEAR
MIN_WEEKS = 8
# A year's change is mostly weather and one-off events, which do not come again. So it is averaged with
# four years of no change.
WEEKS_OF_NO_GROWTH = 4 * WEEKS_IN_A_YEAR


@dataclass(frozen=True)
class StayersGrowth:
    """`seen` is the median of the yearly changes of so many `weeks`, and `recent` that of the last few."""

    seen: float
    recent: float
    weeks: int

    @classmethod
    def of(cls, weekly_pairs: Floats) -> "StayersGrowth | None":
        """From the sum of all blocks' `matched_weeks`; None if too few weeks were read in two years."""
        now, before = weekly_pairs[:, (weekly_pairs > 0).all(axis=0)]
        if len(now) < MIN_WEEKS:
            return None
        changes = now / before - 1
        return cls(float(np.median(changes)), float(np.median(changes[-MIN_WEEKS:])), len(changes))

    @property
    def assumed(self) -> float:
        """`seen`, shrunk towards zero, and the more so the fewer weeks show it."""
        return self.seen * self.weeks / (self.weeks + WEEKS_OF_NO_GROWTH)


def matched_weeks(readings: Curves) -> Floats:
    """Shape (2, WEEKS_COMPARED): the kWh of the last weeks, and of the same points and days a year before.

    `readings` has shape (points, days, 24). A point's day counts only if it was read whole in both years.
    """
    days = WEEKS_COMPARED * 7
    daily = readings[:, -days - YEAR_DAYS :].sum(axis=2, dtype=float)
    daily = np.pad(daily, ((0, 0), (days + YEAR_DAYS - daily.shape[1], 0)), constant_values=np.nan)
    pairs = np.array([daily[:, YEAR_DAYS:], daily[:, :days]])
    totals = pairs.sum(axis=1, where=~np.isnan(pairs).any(axis=0))
    return totals.reshape(2, WEEKS_COMPARED, 7).sum(axis=2)
