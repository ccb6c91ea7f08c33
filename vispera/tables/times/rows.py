"""When each row of a user's table starts: from a timestamp, or from a date beside an hour."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vispera.core.arrays import Dates, Flags, Integers
from vispera.core.errors import BadFile
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, delivery_days
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.formats.text import normalise
from vispera.tables.table import CellTable
from vispera.tables.times import steps
from vispera.tables.times.parsing import clock_times, dates, localise, times_of_day

STAMPS = ("timestamp", "datetime", "time_stamp", "date_time", "fecha_hora", "fecha_y_hora")
DATES = ("date", "fecha", "day", "dia")
HOURS = ("hour", "hora", "hour_utc", "hora_utc", "period", "periodo", "time", "time_utc")
WHEN = (*STAMPS, *(f"{name}_utc" for name in STAMPS), *DATES, "time")
YEARS, MONTHS = ("year", "ano", "anyo", "anio"), ("month", "mes")
TIME_COLUMNS = (*WHEN, *HOURS, *YEARS, *MONTHS)

_HOUR_ENDING = (
    "suggests that times mark the end of each interval: give their start, or number the hours from 1"
)
_DAY_OF_MONTH = r"(\d\d?(\.0)?)?"
_MAX_HOURS = 25
_HOUR_SPELLINGS = {  # `H9` is period 9; `9-10` and `09:15 - 09:30` start on the clock
    r"^[Hh] ?(\d\d?)$": r"\1",
    r"^(\d\d?) ?[-–a] ?\d\d? ?h?$": r"\1:00",
    r"^(\d\d?:\d\d) ?[-–a] ?\d\d?:\d\d$": r"\1",
}


@dataclass(frozen=True)
class RowTimes:
    """Each row's UTC start, and the column to blame for it. `stated_minutes` come with numbered periods."""

    starts: pd.DatetimeIndex
    column: Column
    stated_minutes: Integers | None = None

    def where(self, rows: Flags) -> "RowTimes":
        """Only the rows marked true."""
        minutes = None if self.stated_minutes is None else self.stated_minutes[rows]
        return RowTimes(self.starts[rows], self.column.where(rows), minutes)

    def minutes(
        self, subject: str, groups: ArrayLike | None = None, usual: ArrayLike = 60
    ) -> NDArray[np.integer]:
        """Each row's length, as `steps.infer_minutes` finds it. Whole days of `subject` are refused."""
        if self.stated_minutes is not None:
            return self.stated_minutes
        starts, column, days = self.starts, self.column, delivery_days(self.starts)
        daily = (starts == steps.midnights(days)).all() or (starts == starts.normalize()).all()
        if daily and (len(np.unique(days)) > 1 or not column.texts.str.contains(":").any()):
            column.refuse([True], f"is a whole day, but {subject} needs hours: add a time or an hour column")
        return steps.infer_minutes(starts, column, groups, usual)


def row_times(table: CellTable, groups: ArrayLike | None = None) -> RowTimes:
    """For a table with a column of `WHEN` and at least one row. See `localise` for `groups`."""
    name = next(name for name in WHEN if name in table)
    column, hours = table[name], table.find(*(hour for hour in HOURS if hour != name))
    if name in DATES and column.texts.str.fullmatch(_DAY_OF_MONTH).all():
        column = _whole_dates(table, column)
    clock, offset = clock_times(column)
    utc = name.endswith("_utc")
    if hours is None or not steps.at_midnight(clock).all():
        column.refuse_texts(column.texts.str.contains(r"[ T]24:00"), _HOUR_ENDING)
        if utc:
            offset = np.nan_to_num(offset)  # no stated offset means UTC, not Madrid
        return RowTimes(localise(clock, column, groups, offset), column)
    utc = utc or normalise(hours.name).endswith("_utc")
    return _from_hours(dates(column), _respelled(hours), groups, utc=utc)


def _whole_dates(table: CellTable, days: Column) -> Column:
    """Days of the month, joined to the columns of their month and year."""
    years, months = table.find(*YEARS), table.find(*MONTHS)
    if years is None or months is None:
        cause = f"column '{days.name}' holds no whole dates: write them, or add the columns year and month"
        raise BadFile(table.label, cause, table.header_line)
    years = replace(years, texts=years.texts.str.replace(r"^(\d)[.,](\d{3})$", r"\1\2", regex=True))  # 2.024
    year, day = _figures(years, 1900, 2200), _figures(days, 1, 31)
    if months.texts.str.match(r"[^\W\d]").all():
        cells = day + " " + pd.Series(months.strings()).astype("str") + " " + year
    else:
        cells = year + "-" + _figures(months, 1, 12) + "-" + day
    return Column.of(table.label, days.name, cells, table.lines)


def _figures(column: Column, low: int, high: int) -> pd.Series:
    return pd.Series(whole_numbers(column, low, high)).astype("str")


def _respelled(hours: Column) -> Column:
    texts = hours.texts
    for spelling, plain in _HOUR_SPELLINGS.items():
        texts = texts.str.replace(spelling, plain, regex=True)
    return replace(hours, texts=texts)


def _from_hours(days: Dates, hours: Column, groups: ArrayLike | None, *, utc: bool) -> RowTimes:
    """The hours are `HH:MM`, 0 to 23 on the clock, or periods counted from 1."""
    minutes = None
    if hours.texts.str.contains(":").any():
        since_midnight = times_of_day(hours)
        hours.refuse(since_midnight == np.timedelta64(1, "D"), _HOUR_ENDING)
    elif (number := whole_numbers(hours, 0, 100)).min() == 0:
        hours.refuse(number > 23, "is past 23, though other hours are 0: count from 0 to 23, or from 1")
        since_midnight, minutes = number.astype("timedelta64[h]"), np.full(len(days), 60)
    else:
        minutes = _period_minutes(days, number, hours)
        if not utc:
            return RowTimes(steps.period_starts(days, hours, minutes), hours, minutes)
        hours.refuse(number * minutes > 24 * 60, "is past the end of its day, which in UTC has 24 hours")
        since_midnight = ((number - 1) * minutes).astype("timedelta64[m]")
    offset = np.zeros(len(days)) if utc else None
    return RowTimes(localise(days + since_midnight, hours, groups, offset), hours, minutes)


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
