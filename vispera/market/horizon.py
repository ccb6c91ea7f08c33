"""The real hours of a run of delivery days, and how they map to days and to the clock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.market.calendar import clock_hours, delivery_days, periods
from vispera.market.periods import Period


@dataclass(frozen=True)
class Horizon:
    """The real hours of a period: 23, 24 or 25 a day. `calendar` is the code of its holidays."""

    period: Period
    calendar: str = "ES"

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        return periods(self.period.first, self.period.last, 60)

    @cached_property
    def day(self) -> Integers:
        """Each hour's day, counted from 0."""
        return (delivery_days(self.starts) - np.datetime64(self.period.first)).astype(np.int64)

    @cached_property
    def clock(self) -> Integers:
        """Each hour on a Madrid clock, 0 to 23."""
        return clock_hours(self.starts)

    def __len__(self) -> int:
        return len(self.starts)

    def hours(self, period: Period) -> slice:
        """The positions of the hours that fall in `period`."""
        days = period.rows(self.period.first)
        start, stop = np.searchsorted(self.day, [days.start, days.stop])
        return slice(int(start), int(stop))

    def daily_means(self, hourly: Floats) -> Floats:
        """From hours to days, along the last axis."""
        hours_a_day = np.bincount(self.day)
        first_hours = hours_a_day.cumsum() - hours_a_day
        return np.add.reduceat(hourly, first_hours, axis=-1) / hours_a_day
