"""Times that mark the end of an interval, as all Spanish meter files have them, to UTC starts."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Floats
from vispera.sources.meters.curves import to_reading, warn_of_rows
from vispera.sources.reader import Parsed
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.times import parsing as times
from vispera.tables.times import steps

Integers = NDArray[np.int64]

_DAY = 1440
_TWO, _THREE = 120, 180  # the clocks change between these minutes of the day
_TIME = r"^(?:.*[ T])?(\d{1,2})[:.]([0-5]\d)(?::00)?$"


def flagged(
    points: Column, stamps: Column, seasons: Column, kwh: Floats, version: int = 0, minutes: int | None = None
) -> Parsed:
    """Rows with a date and time, and a season flag that is 1 in summer (UTC+2) and 0 in winter (UTC+1)."""
    clock, offset = times.clock_times(stamps, day_first=True)
    stamps.refuse(~np.isnan(offset), "has an offset beside its season flag: remove the offset")
    summer = whole_numbers(seasons, 0, 1)
    days, labels = _day_and_minute(clock)
    length = _lengths(points, stamps, days, labels) if minutes is None else minutes
    ends = pd.DatetimeIndex(clock - (1 + summer) * np.timedelta64(1, "h"), tz="UTC")
    odd = (steps.minutes_between(days, days + 1) == _DAY) & (steps.midnights(days).hour != 23 - summer)
    notices = warn_of_rows(seasons, odd, "with a season flag that does not fit the date, placed by the flag")
    return to_reading(
        points, ends - np.asarray(length) * np.timedelta64(1, "m"), length, kwh, version, notices
    )


def by_stamp(points: Column, stamps: Column, kwh: Floats) -> Parsed:
    """Rows with a date and a clock time in one cell, and no flag."""
    clock, offset = times.clock_times(stamps)
    stamps.refuse(~np.isnan(offset), "has an offset: name the columns supply_point, timestamp and kwh")
    days, labels = _day_and_minute(clock)
    return _placed(points, stamps, days, labels, kwh, counted=False)


def by_day_and_hour(points: Column, dates: Column, hours: Column, kwh: Floats) -> Parsed:
    """Rows with a date, and either a period counted from 1 or a clock time from `01:00` to `24:00`."""
    days = times.dates(dates)
    if not hours.texts.str.contains(":").any():
        number = whole_numbers(hours, 1, 100)
        in_quarters = _by_day(number, points, days).transform("max").to_numpy() > 25
        hours.refuse(
            in_quarters & (_by_day(number, points, days).transform("size").to_numpy() <= 25) & (number > 25),
            "is past the end of its day, which has too few rows to be in quarter-hours",
        )
        return _placed(points, hours, days, number * np.where(in_quarters, 15, 60), kwh, counted=True)
    labels = _clock_minutes(hours)
    # 00:00 ends the day before, unless it stands where its own date's 24:00 would.
    closes_own_day = np.zeros(len(days), dtype=bool)
    for rows, neighbours in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
        same_day = (days[rows] == days[neighbours]) & (points.codes[rows] == points.codes[neighbours])
        closes_own_day[rows] |= same_day & (labels[neighbours] >= _DAY - 60) & (labels[neighbours] < _DAY)
    days = days - ((labels == 0) & ~closes_own_day).astype("timedelta64[D]")
    return _placed(points, hours, days, np.where(labels == 0, _DAY, labels), kwh, counted=False)


def _clock_minutes(hours: Column) -> Integers:
    if not hours.texts.str.contains(r"^2[45]:").any():
        return times.times_of_day(hours).astype("timedelta64[m]").astype(np.int64)
    parts = hours.texts.str.extract(_TIME).astype(float)  # the long day may count on to 25:00
    hours.refuse_texts(parts[0].isna(), "is not HH:MM")
    return (parts[0] * 60 + parts[1]).to_numpy(np.int64)[hours.codes]


def _day_and_minute(clock: NDArray[np.datetime64]) -> tuple[NDArray[np.datetime64], Integers]:
    days = (clock - np.timedelta64(1, "s")).astype("datetime64[D]")
    return days, (clock - days).astype("timedelta64[m]").astype(np.int64)


def _by_day(values: NDArray, points: Column, days: NDArray[np.datetime64]) -> "pd.api.typing.SeriesGroupBy":
    return pd.Series(values).groupby((points.codes.astype(np.int64) << 32) + days.astype(np.int64))


def _lengths(points: Column, column: Column, days: NDArray[np.datetime64], labels: Integers) -> Integers:
    """The longest step, of 15, 30 or 60 minutes, that fits all labels of a point's day."""
    column.refuse(labels % 15 != 0, "does not end an hour or a quarter of one")
    if len(np.unique(days)) > 1 and (labels == _DAY).all():
        column.refuse(labels == _DAY, "is a whole day, like all the others: get the curve by the hour")
    return _by_day(np.gcd(labels, 60), points, days).transform("min").to_numpy()


def _placed(
    points: Column,
    column: Column,
    days: NDArray[np.datetime64],
    labels: Integers,
    kwh: Floats,
    *,
    counted: bool,
) -> Parsed:
    """`labels` are minutes from midnight: as they have passed if `counted`, and otherwise on the clock."""
    length, day_length = _lengths(points, column, days, labels), steps.minutes_between(days, days + 1)
    passed, kwh = labels.copy(), kwh.copy()
    merged = np.zeros(len(labels), dtype=bool)
    changing = np.flatnonzero(day_length != _DAY)
    for _, group in _by_day(changing, points.where(day_length != _DAY), days[changing]):
        rows = group.to_numpy()[:: -1 if labels[group.iloc[0]] > labels[group.iloc[-1]] else 1]
        if day_length[rows[0]] < _DAY:
            passed[rows], kwh[rows] = _spring(labels[rows], kwh[rows], counted)
        else:
            passed[rows], kwh[rows], merged[rows] = _autumn(labels[rows], kwh[rows], counted)
    column.refuse(
        (passed > day_length) | (passed < 0), "is not an hour of its day, on which the clocks may change"
    )
    rows = np.concatenate([np.arange(len(labels)), np.flatnonzero(merged)])
    start = np.concatenate([passed, passed[merged] + 60]) - length[rows]
    starts = steps.midnights(days[rows]) + start * np.timedelta64(1, "m")
    points = replace(points, codes=points.codes[rows], lines=points.lines[rows])
    notices = warn_of_rows(column, merged, "for both passes of autumn's repeated hour, split in halves")
    return to_reading(points, starts, length[rows], kwh[rows], notices=notices)


def _spring(labels: Integers, kwh: Floats, counted: bool) -> tuple[Integers, Floats]:
    """The clock skips 02:00 or 03:00. A row for that hour is dropped if empty, and else refused (-1)."""
    both = _TWO in labels and _THREE in labels
    if labels.max() <= _DAY - 60 and (counted or both):
        return labels, kwh
    passed = np.where(labels > _TWO, labels - 60, labels)
    for minute in np.unique(labels[(labels > 60) & (labels <= _TWO)]):
        early, late = labels == minute, labels == minute + 60
        if late.any():
            empty = next((rows for rows in (late, early) if not np.nansum(kwh[rows])), None)
            if empty is None:
                passed[late] = -1
            else:
                kwh = np.where(empty, np.nan, kwh)
    return passed, kwh


def _autumn(labels: Integers, kwh: Floats, counted: bool) -> tuple[Integers, Floats, NDArray[np.bool_]]:
    """The clock repeats 02:00 or 03:00, or a whole day has one row for both passes: halved, and marked.

    In part of a day without a repeat, those labels could mean either pass, and their rows are dropped.
    """
    nowhere = np.zeros(len(labels), dtype=bool)
    doubtful = (labels >= _TWO) & (labels <= _THREE)
    same_label = pd.Series(labels).groupby(labels)
    seen = same_label.cumcount().to_numpy()
    copies = seen[~doubtful].max(initial=0) + 1  # overlapping downloads repeat whole days
    if (again := doubtful & (same_label.transform("size").to_numpy() > copies)).any():
        return labels + 60 * np.where(again, seen % 2, labels > labels[again].max()), kwh, nowhere
    if counted or labels.max() > _DAY:
        return labels, kwh, nowhere
    passed = np.where(labels >= _THREE, labels + 60, labels)
    if len(np.unique(labels)) * np.gcd.reduce(np.gcd(labels, 60)) < _DAY:
        return passed, np.where(doubtful, np.nan, kwh), nowhere
    merged = doubtful & (labels < _THREE)
    return passed, np.where(merged, kwh / 2, kwh), merged
