"""Times that mark the end of an interval, as all Spanish meter files have them, to UTC starts.

A row's label is the end of its interval, in minutes from midnight: 60 for the first hour, 1440 for the last.
"""

from dataclasses import replace
from datetime import datetime, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.sources.meters.curves import Metered, to_readings, warn_of_rows
from vispera.sources.reader import Parsed
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.choices import Marks
from vispera.tables.times import steps

_DAY = steps.MINUTES_A_DAY
_TWO, _THREE = 120, 180  # the labels between which the clocks change
_NO_SUCH_TIME = -1
_FEWEST_HOURS, _MAX_HOURS = 23, 25


def by_season_flag(
    metered: Metered,
    stamps: Column,
    clock: Dates,
    seasons: Column,
    zone: tzinfo,
    marks: Marks = "ends",
    minutes: int | None = None,
) -> Parsed:
    """Rows with a date and time, and a season flag that is 1 in summer (in Madrid, UTC+2) and 0 in winter."""
    summer = whole_numbers(seasons, 0, 1)
    offsets = np.array([zone.utcoffset(datetime(2025, month, 1)) for month in (1, 7)], "timedelta64[s]")
    moments = pd.DatetimeIndex(clock - offsets[summer], tz="UTC")
    days = (clock - np.timedelta64(1, "s")).astype("datetime64[D]")
    length: NDArray[np.integer]
    if marks == "starts":
        length, starts = steps.infer_minutes(moments, stamps, metered.points.codes), moments
    else:
        labels = (clock - days).astype("timedelta64[m]").astype(np.int64)
        length = _lengths(metered.points, stamps, days, labels) if minutes is None else np.asarray(minutes)
        starts = moments - length * np.timedelta64(1, "m")
    ordinary_day = steps.minutes_between(days, days + 1) == _DAY
    flagged_midnight = 23 - summer  # the UTC hour at which the day starts, if the flag is right
    odd = ordinary_day & (steps.midnights(days).hour != flagged_midnight)
    notices = warn_of_rows(seasons, odd, "with a season flag that does not fit the date, placed by the flag")
    parsed = to_readings(metered, starts, length)
    return replace(parsed, notices=notices + parsed.notices)


def by_clock(metered: Metered, column: Column, days: Dates, labels: Integers) -> Parsed:
    """Rows with a day, and a time on Madrid's clock from `01:00` to `24:00`."""
    length = _lengths(metered.points, column, days, labels)
    return _place_in_time(metered, column, days, labels, length, counted=False)


def by_period_number(metered: Metered, days: Dates, hours: Column, minutes: Integers | None) -> Parsed:
    """Rows with a day, and a period counted from 1. Without `minutes`, numbers above 25 are quarters."""
    number = whole_numbers(hours, 1, 100)
    length = _period_minutes(metered.points, days, hours, number) if minutes is None else minutes
    return _place_in_time(metered, hours, days, number * length, length, counted=True)


def _period_minutes(points: Column, days: Dates, hours: Column, number: Integers) -> Integers:
    same_day = _by_point_and_day(number, points, days)
    highest = same_day.transform("max").to_numpy()
    in_quarters = highest > _MAX_HOURS
    few_rows = same_day.transform("size").to_numpy() <= _MAX_HOURS
    point_has_quarters = np.isin(points.codes, points.codes[in_quarters & ~few_rows])
    hours.refuse(
        few_rows & (number > _MAX_HOURS) & ~point_has_quarters,
        "is past the end of its day, which has too few rows to be in quarter-hours",
    )
    part_of_a_day = highest < _FEWEST_HOURS
    return np.where(in_quarters | (part_of_a_day & point_has_quarters), 15, 60)


def _by_point_and_day(values: NDArray, points: Column, days: Dates) -> "pd.api.typing.SeriesGroupBy":
    point_and_day = (points.codes.astype(np.int64) << 32) + days.astype(np.int64)  # one integer is quickest
    return pd.Series(values).groupby(point_and_day)


def _lengths(points: Column, column: Column, days: Dates, labels: Integers) -> Integers:
    column.refuse(labels % 15 != 0, "does not end an hour or a quarter of one")
    return steps.minutes_before(days, labels, column, points.codes)


def _place_in_time(
    metered: Metered, column: Column, days: Dates, labels: Integers, length: Integers, *, counted: bool
) -> Parsed:
    """`labels` are the minutes elapsed since midnight if `counted`, and otherwise those on the clock.

    The two differ only on the days when the clocks change.
    """
    points, kwh, day_length = metered.points, metered.kwh, steps.minutes_between(days, days + 1)
    elapsed, kwh = labels.copy(), kwh.copy()
    merged = np.zeros(len(labels), dtype=bool)
    clocks_change = day_length != _DAY
    changing = np.flatnonzero(clocks_change)
    for _, group in _by_point_and_day(changing, points.where(clocks_change), days[changing]):
        rows = group.to_numpy()
        if labels[rows[0]] > labels[rows[-1]]:  # the file runs newest first
            rows = rows[::-1]
        if day_length[rows[0]] < _DAY:
            elapsed[rows], kwh[rows] = _short_day(labels[rows], kwh[rows], counted)
        else:
            elapsed[rows], kwh[rows], merged[rows] = _long_day(labels[rows], kwh[rows], counted)
    column.refuse(
        (elapsed > day_length) | (elapsed < 0), "is not an hour of its day, on which the clocks may change"
    )
    # A merged row is used twice, the second time an hour later.
    rows = np.concatenate([np.arange(len(labels)), np.flatnonzero(merged)])
    start = np.concatenate([elapsed, elapsed[merged] + 60]) - length[rows]
    starts = steps.midnights(days[rows]) + start * np.timedelta64(1, "m")
    notices = warn_of_rows(column, merged, "for both passes of autumn's repeated hour, split in halves")
    parsed = to_readings(replace(metered, kwh=kwh).rows(rows), starts, length[rows])
    return replace(parsed, notices=notices + parsed.notices)


def _short_day(labels: Integers, kwh: Floats, counted: bool) -> tuple[Integers, Floats]:
    """The elapsed minutes and the energy of one point's rows on the spring day.

    A file skips the label 02:00 or 03:00. If it has both, the one without energy is dropped; if both have
    energy, the later is `_NO_SUCH_TIME`.
    """
    both = _TWO in labels and _THREE in labels
    if labels.max() <= _DAY - 60 and (counted or both):
        return labels, kwh
    elapsed = np.where(labels > _TWO, labels - 60, labels)
    for minute in np.unique(labels[(labels > 60) & (labels <= _TWO)]):
        early, late = labels == minute, labels == minute + 60
        if late.any():
            empty = next((rows for rows in (late, early) if not np.nansum(kwh[rows])), None)
            if empty is None:
                elapsed[late] = _NO_SUCH_TIME
            else:
                kwh = np.where(empty[:, None], np.nan, kwh)
    return elapsed, kwh


def _long_day(labels: Integers, kwh: Floats, counted: bool) -> tuple[Integers, Floats, Flags]:
    """The elapsed minutes and the energy of one point's rows on the autumn day, and which are merged.

    A file repeats the label 02:00 or 03:00. A whole day without a repeat has merged both passes of the hour
    in one row, whose energy is halved. In part of a day without a repeat, those labels could mean either
    pass, and their rows are dropped.
    """
    none_merged = np.zeros(len(labels), dtype=bool)
    doubtful = (labels >= _TWO) & (labels <= _THREE)
    same_label = pd.Series(labels).groupby(labels)
    occurrence = same_label.cumcount().to_numpy()
    copies = occurrence[~doubtful].max(initial=0) + 1  # overlapping downloads repeat whole days
    repeated = doubtful & (same_label.transform("size").to_numpy() > copies)
    if repeated.any():
        after_change = np.where(repeated, occurrence % 2, labels > labels[repeated].max())
        return labels + 60 * after_change, kwh, none_merged
    if counted or labels.max() > _DAY:
        return labels, kwh, none_merged
    elapsed = np.where(labels >= _THREE, labels + 60, labels)
    step = np.gcd.reduce(np.gcd(labels, 60))
    if len(np.unique(labels)) * step < _DAY:
        return elapsed, np.where(doubtful[:, None], np.nan, kwh), none_merged
    merged = doubtful & (labels < _THREE)
    return elapsed, np.where(merged[:, None], kwh / 2, kwh), merged
