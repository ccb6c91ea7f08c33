"""Where intervals start and how long they are, when a file gives only period numbers or starts."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vispera.core.arrays import Dates, Flags, Integers
from vispera.market.calendar import MADRID, delivery_days, epoch_seconds
from vispera.tables.cells import Column, whole_numbers

STEPS = (5, 10, 15, 30, 60)
MINUTES_A_DAY = 1440
OUT_OF_STEP = "is not in step with the clock: hours start on the hour"
_CHANGING_HOURS = ({2}, {3})  # counting from 1
_PAST_THE_DAY = "is past the end of its day: periods count from 1, and the spring day has 23 hours"
_GROUP_BITS = 32
_TIME_OFFSET = 2**30  # keeps times before 1970 positive
_STEADY_ROWS = 6  # so many equal distances in a row are a step, not a run of gaps


def midnights(days: ArrayLike) -> pd.DatetimeIndex:
    """The UTC start of each Madrid day."""
    codes, distinct = pd.factorize(np.asarray(days, "datetime64[s]"))
    return pd.DatetimeIndex(distinct).tz_localize(MADRID).tz_convert("UTC")[codes]


def at_midnight(clock: Dates) -> Flags:
    return clock == clock.astype("datetime64[D]")


def minutes_between(first: ArrayLike, after: ArrayLike) -> Integers:
    """The minutes from the start of each Madrid day in `first` to the start of its day in `after`."""
    return (epoch_seconds(midnights(after)) - epoch_seconds(midnights(first))) // 60


def period_starts(days: Dates, column: Column, minutes: ArrayLike = 60) -> pd.DatetimeIndex:
    """UTC starts of periods counted from 1 at Madrid midnight, as at OMIE: hours run to 23, 24 or 25."""
    day_minutes = minutes_between(days, days + np.timedelta64(1, "D"))
    return midnights(days) + since_midnight(days, day_minutes, column, minutes)


def since_midnight(
    days: Dates, day_minutes: Integers, periods: Column, minutes: ArrayLike
) -> NDArray[np.timedelta64]:
    """When each period starts.

    Some tables number every day's hours to 24. They leave out the second or third in spring, and give it
    twice in autumn.
    """
    elapsed = (whole_numbers(periods, 1, 300) - 1) * np.asarray(minutes)
    for day in np.unique(days[day_minutes != MINUTES_A_DAY]):
        rows = np.flatnonzero(days == day)
        rows = rows if elapsed[rows[0]] <= elapsed[rows[-1]] else rows[::-1]
        hour = elapsed[rows] // 60 + 1
        is_repeat = pd.Index(elapsed[rows]).duplicated()
        missing, repeated = set(range(1, 25)) ^ set(hour), set(hour[is_repeat])
        if day_minutes[rows[0]] < MINUTES_A_DAY and missing in _CHANGING_HOURS:
            elapsed[rows] -= 60 * (hour > min(missing))
        elif day_minutes[rows[0]] > MINUTES_A_DAY and not missing and repeated in _CHANGING_HOURS:
            elapsed[rows] += 60 * (is_repeat | (hour > min(repeated)))
    periods.refuse(elapsed >= day_minutes, _PAST_THE_DAY)
    return (elapsed * 60).astype("timedelta64[s]")


def infer_minutes(
    starts: pd.DatetimeIndex, column: Column, groups: ArrayLike | None = None, usual: ArrayLike = 60
) -> NDArray[np.int32]:
    """The length of each interval, one of `STEPS`, from its neighbours' starts within its group.

    Rows may come in any order, repeat, have gaps, and change step. Where no two are adjacent, the step is
    `usual` (one number, or one a row). `column` is blamed for a time that fits no step.
    """
    seconds = epoch_seconds(starts)
    column.refuse(
        seconds % (min(STEPS) * 60) != 0, "does not start an interval of 5, 10, 15, 30 or 60 minutes"
    )
    if not len(seconds):
        return np.empty(0, np.int32)
    group = 0 if groups is None else pd.factorize(pd.Series(groups))[0].astype(np.int64)
    # From here on, arrays have one entry for each distinct start of a group, in order of group and time.
    keys, first_row, position = np.unique(_key(group, seconds // 60), return_index=True, return_inverse=True)
    minute = seconds[first_row] // 60
    distance = np.append(np.diff(keys), 2**_GROUP_BITS)  # minutes to the next start; huge at a group's end
    day_key = _key(keys >> _GROUP_BITS, delivery_days(starts[first_row]).astype(np.int64))
    usual_step = np.broadcast_to(usual, len(seconds))[first_row]
    step = np.where(
        _in_steady_run(distance), distance, _step_of_each_day(minute, distance, day_key, usual_step)
    )
    column.refuse((minute % step != 0)[position], OUT_OF_STEP)
    return step.astype(np.int32)[position]


def minutes_before(days: Dates, ends: Integers, column: Column, groups: ArrayLike | None = None) -> Integers:
    """The length of each interval from its end, in minutes from the midnight of its day.

    It is the longest step that fits all the ends of a group's day. A day with few rows, such as a quarter
    alone at midnight, must also fit the step of the group's nearest full day, or else of the whole table.
    """
    column.refuse(ends % min(STEPS) != 0, "does not end an hour or a quarter of one")
    if (ends == MINUTES_A_DAY).all() and len(np.unique(days)) > 1:
        cure = "get it by the hour, or name the column of hours with --column HEADING=hour"
        column.refuse([True], f"is a whole day, like all the others: {cure}")
    fitting = np.gcd(ends, 60)
    if (fitting == 60).all():
        return fitting
    group = 0 if groups is None else np.asarray(groups, np.int64)
    day_of_row, day_keys = pd.factorize(_key(group, days.astype(np.int64)), sort=True)
    step = np.full(len(day_keys), 60)
    np.gcd.at(step, day_of_row, fitting)
    proven = pd.Series(step).where(np.bincount(day_of_row) >= _STEADY_ROWS)
    group_of_day = day_keys >> _GROUP_BITS
    nearest = proven.groupby(group_of_day).ffill().groupby(group_of_day).bfill()
    of_table = (
        proven.max() if proven.nunique() == 1 else pd.Series(step).groupby(group_of_day).transform("min")
    )
    step = np.gcd(step, nearest.fillna(of_table).to_numpy(np.int64))
    return np.where(step == 20, 10, step)[day_of_row]


def _key(group: Integers | int, time: Integers) -> Integers:
    """One integer that sorts by group and then by time, which is far quicker than sorting two columns."""
    return (group << _GROUP_BITS) + time + _TIME_OFFSET


def _in_steady_run(distance: Integers) -> Flags:
    run = np.cumsum(np.append(True, distance[1:] != distance[:-1]))
    run_length = np.bincount(run)[run]
    return (run_length >= _STEADY_ROWS) & np.isin(distance, STEPS)


def _step_of_each_day(minute: Integers, distance: Integers, day_key: Integers, usual: Integers) -> Integers:
    """The longest step that fits a day's starts. Days without two adjacent rows follow their neighbours."""
    day_starts = np.flatnonzero(np.append(True, day_key[1:] != day_key[:-1]))
    fitting = np.gcd(np.gcd.reduceat(minute, day_starts), 60)
    has_adjacent_rows = np.minimum.reduceat(distance, day_starts) == fitting
    group = day_key[day_starts] >> _GROUP_BITS
    proven = pd.Series(fitting).where(has_adjacent_rows)
    nearest_proven = proven.groupby(group).ffill().groupby(group).bfill()
    expected = np.where(nearest_proven.isna(), usual[day_starts], nearest_proven).astype(np.int64)
    step = np.gcd(fitting, expected)
    step = np.where(step == 20, 10, step)  # 20 divides an hour, but is not one of `STEPS`
    rows_by_day = np.diff(np.append(day_starts, len(day_key)))
    return np.repeat(step, rows_by_day)
