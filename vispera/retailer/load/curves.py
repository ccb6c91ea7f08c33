"""Meter curves as arrays by supply point, day and clock hour, and the part known at a gate closure."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Flags, Integers
from vispera.market.calendar import clock_hours, delivery_days, periods

Curves: TypeAlias = NDArray[np.floating]
"""Values by clock hour, with NaN in gaps. Readings are in single precision, to halve their memory."""

HISTORY_DAYS = 1160  # two years to learn from, the year before them, and the weeks that lead up to it
RECENT_DAYS = 56  # how many of a supply point's latest days describe its present habits
NEVER = -1  # in place of a day number


@dataclass(frozen=True)
class KnownCurves:
    """The readings known at the gate closure of `day`, which has the day number `HISTORY_DAYS`.

    `kwh` has shape (points, HISTORY_DAYS, 24). It is NaN in gaps, where false, and after `last_due_day`.
    """

    day: date
    lag_days: int
    kwh: Curves

    @property
    def last_due_day(self) -> date:
        """The last day whose readings should have arrived."""
        return self.day - timedelta(days=self.lag_days)

    @property
    def due_days(self) -> int:
        """How many days of `kwh` should have arrived."""
        return HISTORY_DAYS + 1 - self.lag_days

    @cached_property
    def has_reading(self) -> Flags:
        """Shape (points, HISTORY_DAYS)."""
        return np.asarray(~np.isnan(self.kwh).all(axis=2))

    @cached_property
    def latest_read(self) -> Integers:
        """Shape (points, HISTORY_DAYS): the last day with a reading up to each day, or `NEVER`."""
        return np.maximum.accumulate(np.where(self.has_reading, np.arange(HISTORY_DAYS), NEVER), axis=1)

    @property
    def last_read(self) -> Integers:
        """Shape (points,): each point's last day with a reading, or `NEVER`."""
        return self.latest_read[:, -1]

    def window(
        self, points: Integers, last_days: Integers, length: int = RECENT_DAYS
    ) -> tuple[Integers, Curves]:
        """Day numbers (n, length) and their kWh (n, length, 24), from each of `last_days` backwards."""
        days = last_days[:, None] - np.arange(length)
        kwh = self.kwh[points[:, None], days.clip(0)]
        kwh[days < 0] = np.nan
        return days.clip(0), kwh

    def recent(self) -> tuple[Integers, Curves]:
        """The `window` of every supply point that ends on its last reading, however late that is."""
        return self.window(np.arange(len(self.kwh)), self.last_read)


def day_numbers(hours: pd.DatetimeIndex, first_day: date) -> Integers:
    """The delivery day of each hour, counted from `first_day`."""
    return (delivery_days(hours) - np.datetime64(first_day)).astype(np.int64)


def by_clock_hour(hourly: Curves, first: date, last: date) -> Curves:
    """Shape (points, days, 24), from the shape (points, hours) of the real hours of those days.

    As in `day_grid`, autumn's repeated hour is averaged and spring's skipped hour is interpolated.
    """
    hours, days = periods(first, last, 60), (last - first).days + 1
    cell_of_hour = day_numbers(hours, first) * 24 + clock_hours(hours)
    kwh = np.take(hourly, np.searchsorted(cell_of_hour, np.arange(days * 24)), axis=1)
    step = np.diff(cell_of_hour)
    for hour in np.flatnonzero(step == 0):
        both = hourly[:, hour : hour + 2]
        kwh[:, cell_of_hour[hour]] = (np.fmin.reduce(both, axis=1) + np.fmax.reduce(both, axis=1)) / 2
    for hour in np.flatnonzero(step == 2):
        kwh[:, cell_of_hour[hour] + 1] = hourly[:, hour : hour + 2].mean(axis=1)
    return kwh.reshape(len(hourly), days, 24)


def on_real_hours(kwh: Curves, first_day: date, hours: pd.DatetimeIndex) -> Curves:
    """Shape (..., hours), from the shape (..., days, 24) that starts on `first_day`."""
    return kwh[..., day_numbers(hours, first_day), clock_hours(hours)]


def mean_of_known(values: Curves, axis: int | tuple[int, ...]) -> Curves:
    """The mean without NaN, keeping the dimensions; NaN, and no warning, where nothing is known."""
    count = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    return np.nansum(values, axis=axis, keepdims=True, dtype=float) / np.where(count > 0, count, np.nan)


def first_marked(marked: Flags) -> Integers:
    """For each row of shape (points, days), the first marked day, or `NEVER`."""
    return np.where(marked.any(axis=1), marked.argmax(axis=1), NEVER)


def last_marked(marked: Flags) -> Integers:
    """For each row of shape (points, days), the last marked day, or `NEVER`."""
    return np.where(marked.any(axis=1), marked.shape[1] - 1 - marked[:, ::-1].argmax(axis=1), NEVER)
