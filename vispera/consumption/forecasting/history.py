"""All that a consumption model is allowed to see."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from vispera.core.arrays import Floats

Curves: TypeAlias = NDArray[np.floating]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]

DAYS = 1160  # two years to learn from, the year before them, and the weeks that lead up to it
RECENT_DAYS = 56  # how many of a supply point's latest days describe its present habits
MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6


@dataclass(frozen=True)
class History:
    """The customers at the gate closure of `day`, by day and clock hour. Day number `DAYS` is `day`.

    `kwh` has shape (points, DAYS, 24). It is NaN in gaps, for false zeros, and after day `DAYS - lag_days`.
    `holidays` has shape (points, DAYS + 2), so it reaches the day after `day`.
    `demand`, of shape (DAYS, 24), and `demand_forecast`, (DAYS + 1, 24), are national, in MW, NaN in gaps.
    """

    day: date
    lag_days: int
    kwh: Curves
    holidays: Flags
    demand: Floats
    demand_forecast: Floats

    @cached_property
    def dates(self) -> NDArray[np.datetime64]:
        """Shape (DAYS + 2,)."""
        return np.datetime64(self.day - timedelta(days=DAYS)) + np.arange(DAYS + 2)

    @cached_property
    def weekdays(self) -> Indices:
        """Shape (DAYS + 2,); Monday is 0."""
        return (self.day.weekday() + np.arange(-DAYS, 2)) % 7

    @cached_property
    def rest_days(self) -> Flags:
        """Sundays and holidays, in the shape of `holidays`."""
        return self.holidays | (self.weekdays == SUNDAY)

    @cached_property
    def known_demand(self) -> Floats:
        """`demand`, with its forecast in the gaps."""
        return np.where(np.isnan(self.demand), self.demand_forecast[:DAYS], self.demand)

    @cached_property
    def latest_read(self) -> Indices:
        """Shape (points, DAYS): the last day with a reading up to each day, or -1."""
        read = ~np.isnan(self.kwh).all(axis=2)
        return np.maximum.accumulate(np.where(read, np.arange(DAYS), -1), axis=1)

    def window(
        self, points: Indices, last_days: Indices, length: int = RECENT_DAYS
    ) -> tuple[Indices, Curves]:
        """Days (n, length) and their kWh (n, length, 24), from each of `last_days` backwards."""
        days = last_days[:, None] - np.arange(length)
        kwh = self.kwh[points[:, None], days.clip(0)]
        kwh[days < 0] = np.nan
        return days.clip(0), kwh

    def recent(self) -> tuple[Indices, Curves]:
        """The `window` of every supply point that ends on its last reading, however late that is."""
        return self.window(np.arange(len(self.kwh)), self.latest_read[:, -1])

    def of(self, points: Indices) -> "History":
        return replace(self, kwh=self.kwh[points], holidays=self.holidays[points])
