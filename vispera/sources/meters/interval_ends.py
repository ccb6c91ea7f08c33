"""Times that mark the end of an interval, as all Spanish meter files have them, to UTC starts.

A row's label is the end of its interval, in minutes from midnight: 60 for the first hour, 1440 for the last.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.sources.meters.curves import to_reading, warn_of_rows
from vispera.sources.reader import Parsed
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.times import steps
from vispera.tables.times.parsing import clock_times, dates, times_of_day

_DAY = 1440  # minutes
_TWO, _THREE = 120, 180  # the labels between which the clocks change
_NO_SUCH_TIME = -1
_MAX_HOURS = 25
_TIME = r"^(?:.*[ T])?(\d{1,2})[:.]([0-5]\d)(?::00)?$"


def by_season_flag(
    points: Column, stamps: Column, seasons: Column, kwh: Floats, version: int = 0, minutes: int | None = None
) -> Parsed:
    """Rows with a date and time, and a season flag that is 1 in summer (UTC+2) and 0 in winter (UTC+1)."""
    clock, offset = clock_times(stamps, day_first=True)
    stamps.refuse(~np.isnan(offset), "has an offset beside its season flag: remove the offset")
    summer = whole_numbers(seasons, 0, 1)
    days, labels = _day_and_minute(clock)
    length = _lengths(points, stamps, days, labels) if minutes is None else minutes
    utc_offset = (1 + summer) * np.timedelta64(1, "h")
    ends = pd.DatetimeIndex(clock - utc_offset, tz="UTC")
    starts = ends - np.asarray(length) * np.timedelta64(1, "m")
    ordinary_day = steps.minutes_between(days, days + 1) == _DAY
    flagged_midnight = 23 - summer  # the UTC hour at which the day starts, if the flag is right
    odd = ordinary_day & (steps.midnights(days).hour != flagged_midnight)
    notices = warn_of_rows(seasons, odd, "with a season flag that does not fit the date, placed by the flag")
    return to_reading(points, starts, length, kwh, version, notices)


def by_stamp(points: Column, stamps: Column, kwh: Floats) -> Parsed:
    """Rows with a date and a clock time in one cell, and no flag."""
    clock, offset = clock_times(stamps)
    stamps.refuse(~np.isnan(offset), "has an offset: name the columns supply_point, timestamp and kwh")
    days, labels = _day_and_minute(clock)
    return _place_in_time(points, stamps, days, labels, kwh, counted=False)


def by_day_and_hour(points: Column, day_cells: Column, hours: Column, kwh: Floats) -> Parsed:
    """Rows with a date, and either a period counted from 1 or a clock time from `01:00` to `24:00`."""
    days = dates(day_cells)
    if hours.texts.str.contains(":").any():
        return _by_clock_time(points, days, hours, kwh)
    return _by_period_number(points, days, hours, kwh)


def _by_period_number(points: Column, days: Dates, hours: Column, kwh: Floats) -> Parsed:
    number = whole_numbers(hours, 1, 100)
    same_day = _by_point_and_day(number, points, days)
    in_quarters = same_day.transform("max").to_numpy() > _MAX_HOURS
    few_rows = same_day.transform("size").to_numpy() <= _MAX_HOURS
    hours.refuse(
        in_quarters & few_rows & (number > _MAX_HOURS),
        "is past the end of its day, which has too few rows to be in quarter-hours",
    )
    labels = number * np.where(in_quarters, 15, 60)
    return _place_in_time(points, hours, days, labels, kwh, counted=True)


def _by_clock_time(points: Column, days: Dates, hours: Column, kwh: Floats) -> Parsed:
    labels = _clock_minutes(hours)
    # 00:00 ends the day before, unless it stands where its own date's 24:00 would.
    closes_own_day = np.zeros(len(days), dtype=bool)
    for rows, neighbours in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
        same_day = (days[rows] == days[neighbours]) & (points.codes[rows] == points.codes[neighbours])
        closes_own_day[rows] |= same_day & (labels[neighbours] >= _DAY - 60) & (labels[neighbours] < _DAY)
    closes_day_before = (labels == 0) & ~closes_own_day
    days = days - closes_day_before.astype("timedelta64[D]")
    return _place_in_time(points, hours, days, np.where(labels == 0, _DAY, labels), kwh, counted=False)


def _clock_minutes(hours: Column) -> Integers:
    if not hours.texts.str.contains(r"^2[45]:").any():
        return times_of_day(hours).astype("timedelta64[m]").astype(np.int64)
    parts = hours.texts.str.extract(_TIME).astype(float)  # the long day may count on to 25:00
    hours.refuse_texts(parts[0].isna(), "is not HH:MM")
    return (parts[0] * 60 + parts[1]).to_numpy(np.int64)[hours.codes]


def _day_and_minute(clock: Dates) -> tuple[Dates, Integers]:
    days = (clock - np.timedelta64(1, "s")).astype("datetime64[D]")
    return days, (clock - days).astype("timedelta64[m]").astype(np.int64)


def _by_point_and_day(values: NDArray, points: Column, days: Dates) -> "pd.api.typing.SeriesGroupBy":
    point_and_day = (points.codes.astype(np.int64) << 32) + days.astype(np.int64)  # one integer is quickest
    return pd.Series(values).groupby(point_and_day)


def _lengths(points: Column, column: Column, days: Dates, labels: Integers) -> Integers:
    """The longest step, of 15, 30 or 60 minutes, that fits all labels of a point's day."""
    column.refuse(labels % 15 != 0, "does not end an hour or a quarter of one")
    if len(np.unique(days)) > 1 and (labels == _DAY).all():
        column.refuse(labels == _DAY, "is a whole day, like all the others: get the curve by the hour")
    return _by_point_and_day(np.gcd(labels, 60), points, days).transform("min").to_numpy()


def _place_in_time(
    points: Column,
    column: Column,
    days: Dates,
    labels: Integers,
    kwh: Floats,
    *,
    counted: bool,
) -> Parsed:
    """`labels` are the minutes elapsed since midnight if `counted`, and otherwise those on the clock.

    The two differ only on the days when the clocks change.
    """
    length, day_length = _lengths(points, column, days, labels), steps.minutes_between(days, days + 1)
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
    points = replace(points, codes=points.codes[rows], lines=points.lines[rows])
    notices = warn_of_rows(column, merged, "for both passes of autumn's repeated hour, split in halves")
    return to_reading(points, starts, length[rows], kwh[rows], notices=notices)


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
                kwh = np.where(empty, np.nan, kwh)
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
        return elapsed, np.where(doubtful, np.nan, kwh), none_merged
    merged = doubtful & (labels < _THREE)
    return elapsed, np.where(merged, kwh / 2, kwh), merged
