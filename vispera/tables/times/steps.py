"""Where intervals start and how long they are, when a file gives only period numbers or starts."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vispera.market.calendar import MADRID, delivery_days, epoch_seconds
from vispera.tables.cells import Column, whole_numbers

STEPS = (5, 10, 15, 30, 60)
_STEADY_ROWS = 6  # so many equal distances in a row are a step, not a run of gaps


def midnights(days: ArrayLike) -> pd.DatetimeIndex:
    """The UTC start of each Madrid day."""
    codes, distinct = pd.factorize(np.asarray(days, "datetime64[s]"))
    return pd.DatetimeIndex(distinct).tz_localize(MADRID).tz_convert("UTC")[codes]


def minutes_between(first: ArrayLike, after: ArrayLike) -> NDArray[np.int64]:
    """The minutes from the start of each Madrid day in `first` to the start of its day in `after`."""
    return (epoch_seconds(midnights(after)) - epoch_seconds(midnights(first))) // 60


def period_starts(days: NDArray[np.datetime64], column: Column, minutes: ArrayLike = 60) -> pd.DatetimeIndex:
    """UTC starts of periods counted from 1 at Madrid midnight, as at OMIE: hours run to 23, 24 or 25."""
    elapsed = (whole_numbers(column, 1, 300) - 1) * np.asarray(minutes)
    beyond = elapsed >= minutes_between(days, days + np.timedelta64(1, "D"))
    column.refuse(beyond, "is past the end of its day: periods count from 1, and the spring day has 23 hours")
    return midnights(days) + (elapsed * 60).astype("timedelta64[s]")


def infer_minutes(
    starts: pd.DatetimeIndex, column: Column, groups: ArrayLike | None = None, usual: ArrayLike = 60
) -> NDArray[np.int32]:
    """The length of each interval, one of `STEPS`, from its neighbours' starts within its group.

    Rows may come in any order, repeat, have gaps, and change step. Where no two are adjacent, the step is
    `usual` (one number, or one a row). `column` is blamed for a time that fits no step.
    """
    seconds = epoch_seconds(starts)
    column.refuse(seconds % 300 != 0, "does not start an interval of 5, 10, 15, 30 or 60 minutes")
    if not len(seconds):
        return np.empty(0, np.int32)
    group = 0 if groups is None else pd.factorize(pd.Series(groups))[0].astype(np.int64)
    keys, first, position = np.unique((group << 32) + seconds // 60 + 2**30, True, True)
    minute = seconds[first] // 60
    distance = np.append(np.diff(keys), 2**32)
    day = (keys >> 32 << 32) + delivery_days(starts[first]).astype(np.int64) + 2**30
    step = _step_of_each_day(minute, distance, day, np.broadcast_to(usual, len(seconds))[first])
    run = np.cumsum(np.append(True, distance[1:] != distance[:-1]))
    steady = (np.bincount(run)[run] >= _STEADY_ROWS) & np.isin(distance, STEPS)
    step = np.where(steady, distance, step)
    column.refuse((minute % step != 0)[position], "is not in step with the clock: hours start on the hour")
    return step.astype(np.int32)[position]


def _step_of_each_day(
    minute: NDArray[np.int64], distance: NDArray[np.int64], day: NDArray[np.int64], usual: NDArray[np.int64]
) -> NDArray[np.int64]:
    """The longest step that fits a day's starts. Days without two adjacent rows follow their neighbours."""
    edges = np.flatnonzero(np.append(True, day[1:] != day[:-1]))
    fitting = np.gcd(np.gcd.reduceat(minute, edges), 60)
    seen = np.minimum.reduceat(distance, edges) == fitting
    group = day[edges] >> 32
    nearby = pd.Series(fitting).where(seen).groupby(group).ffill().groupby(group).bfill()
    step = np.gcd(fitting, np.where(nearby.isna(), usual[edges], nearby).astype(np.int64))
    return np.repeat(np.where(step == 20, 10, step), np.diff(np.append(edges, len(day))))
