"""When each row of a user's table starts: from a timestamp, a range, or a date beside an hour."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vispera.core.arrays import Dates, Flags, Integers
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, MADRID, delivery_days
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.choices import Marks
from vispera.tables.formats.text import normalise
from vispera.tables.table import CellTable
from vispera.tables.times import steps
from vispera.tables.times.columns import TIME_COLUMNS, WHEN, TimeColumns, time_columns
from vispera.tables.times.labels import ClockLabels, clock_labels
from vispera.tables.times.parsing import dates, localise

__all__ = ["TIME_COLUMNS", "WHEN", "RowTimes", "from_clock", "from_columns", "row_times"]

_MAX_HOURS = 25


@dataclass(frozen=True)
class RowTimes:
    """Each row's UTC start, and the column to blame for it. `notices` say what was taken for granted."""

    starts: pd.DatetimeIndex
    column: Column
    stated_minutes: Integers | None = None
    notices: tuple[Notice, ...] = ()

    def where(self, rows: Flags) -> "RowTimes":
        """Only the rows marked true."""
        minutes = None if self.stated_minutes is None else self.stated_minutes[rows]
        return RowTimes(self.starts[rows], self.column.where(rows), minutes, self.notices)

    def minutes(
        self, subject: str, groups: ArrayLike | None = None, usual: ArrayLike = 60
    ) -> NDArray[np.integer]:
        """Each row's length, as stated or as `steps.infer_minutes` finds it. Whole days are refused."""
        starts, column = self.starts, self.column
        if self.stated_minutes is not None:
            odd = ~np.isin(self.stated_minutes, steps.STEPS)
            column.refuse(odd, f"does not last 5, 10, 15, 30 or 60 minutes, as {subject} needs")
            column.refuse(starts.minute % self.stated_minutes != 0, steps.OUT_OF_STEP)
            return self.stated_minutes
        days = delivery_days(starts)
        daily = (starts == steps.midnights(days)).all() or (starts == starts.normalize()).all()
        if daily and (len(np.unique(days)) > 1 or not column.texts.str.contains(":").any()):
            cure = "add a time, or name the column of hours with --column HEADING=hour"
            column.refuse([True], f"is a whole day, but {subject} needs hours: {cure}")
        return steps.infer_minutes(starts, column, groups, usual)


def row_times(table: CellTable, groups: ArrayLike | None = None) -> RowTimes:
    """For a table with at least one row, whose times are starts unless a heading says otherwise.

    See `localise` for `groups`.
    """
    columns = time_columns(table, groups)
    return from_columns(replace(columns, marks=columns.marks or "starts"), groups)


def from_columns(
    columns: TimeColumns, groups: ArrayLike | None = None, optional: Flags | None = None
) -> RowTimes:
    """Times are starts unless something says otherwise. See `localise` for `groups` and `optional`."""
    if columns.is_numbered:
        return _from_periods(columns)
    labels = clock_labels(columns, groups)
    marks, notices = labels.side("starts", is_fixed=True)
    return replace(from_clock(columns, labels, marks, groups, optional), notices=notices)


def from_clock(
    columns: TimeColumns, labels: ClockLabels, marks: Marks, groups: ArrayLike | None, optional: Flags | None
) -> RowTimes:
    if columns.quarters is not None:
        return _quarters_of_hours(columns, labels, marks, groups, optional)
    column, clock = labels.column, labels.clock
    is_date_alone = steps.at_midnight(clock).all() and not column.texts.str.contains(":").any()
    zone = MADRID if is_date_alone else columns.zone

    def in_utc(times: Dates) -> pd.DatetimeIndex:
        return localise(times, column, groups, labels.offset, zone, optional)

    if marks == "starts" or is_date_alone:
        return RowTimes(in_utc(clock), column, columns.minutes)
    days, ends = labels.ends()
    column.refuse(ends > steps.MINUTES_A_DAY, "is not a time of day: number the hours from 1")
    minutes = steps.minutes_before(days, ends, column, groups) if columns.minutes is None else columns.minutes
    length = minutes.astype("timedelta64[m]")
    try:
        return RowTimes(in_utc(clock) - length, column, minutes)
    except BadFile:  # when the clocks change, some files end an interval by the clock on which it started
        return RowTimes(in_utc(clock - length), column, minutes)


def _quarters_of_hours(
    columns: TimeColumns, labels: ClockLabels, marks: Marks, groups: ArrayLike | None, optional: Flags | None
) -> RowTimes:
    """The rows of each quarter are placed as an hourly run of their own."""
    assert columns.quarters is not None
    runs = 4 * (0 if groups is None else pd.factorize(pd.Series(groups))[0]) + columns.quarters
    hours = from_clock(replace(columns, quarters=None), labels, marks, runs, optional)
    starts = hours.starts + columns.quarters * np.timedelta64(15, "m")
    return RowTimes(starts, hours.column, np.full(len(starts), 15))


def _from_periods(columns: TimeColumns) -> RowTimes:
    """Periods count the time that has elapsed since midnight, as at OMIE."""
    days, hours = dates(columns.day), columns.hour
    assert hours is not None
    number = whole_numbers(hours, 1, 100)
    minutes = _period_minutes(days, number, hours) if columns.minutes is None else columns.minutes
    midnight, next_midnight = (localise(day, hours, zone=columns.zone) for day in (days, days + 1))
    day_minutes = (next_midnight - midnight).to_numpy() // np.timedelta64(1, "m")
    starts = midnight + steps.since_midnight(days, day_minutes, hours, minutes)
    return RowTimes(starts, hours, minutes, columns.notices)


def _period_minutes(days: Dates, number: Integers, column: Column) -> Integers:
    """Periods are quarter-hours on a day that has numbers above 25."""
    highest = pd.Series(number).groupby(days).transform("max").to_numpy()
    in_quarters = highest > _MAX_HOURS
    stray = in_quarters & (highest < 2 * _MAX_HOURS) & (number == highest)
    column.refuse(stray, "is neither an hour nor a day's last quarter")
    # A day with fewer periods than any has hours is incomplete, so the rest of the table decides.
    incomplete = (highest < 23) & (days >= np.datetime64(FIRST_QUARTER_HOUR_DAY))
    table_in_quarters = in_quarters.any() or normalise(column.name).startswith("period")
    return np.where(in_quarters | (incomplete & table_in_quarters), 15, 60)
