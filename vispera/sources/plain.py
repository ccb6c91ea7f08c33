"""The plain table: a `timestamp` or `date` column, then columns named after series."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.errors import BadFile
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, delivery_days
from vispera.market.catalogue import CATALOGUE, Series
from vispera.market.expectations import EXPECTATIONS
from vispera.market.readings import Reading, intervals
from vispera.settings import hint
from vispera.sources import steps, times
from vispera.sources.cells import EITHER_WAY, Column, numbers, whole_numbers
from vispera.sources.document import Document, Parsed, Reader
from vispera.sources.table import CellTable
from vispera.sources.tabular import has_columns, read_tables
from vispera.sources.text import normalise

STAMPS = ("timestamp", "datetime", "time_stamp", "date_time", "fecha_hora", "fecha_y_hora")
DATES = ("date", "fecha", "day", "dia")
HOURS = ("hour", "hora", "period", "periodo", "time")
WHEN = (*STAMPS, *(f"{name}_utc" for name in STAMPS), *DATES, "time")
SERIES = [name for name in CATALOGUE if name != "consumption"]
QUARTER_HOURS_SINCE = {
    "price_es": FIRST_QUARTER_HOUR_DAY,
    "price_pt": FIRST_QUARTER_HOUR_DAY,
    "imbalance_price_up": date(2024, 12, 1),
    "imbalance_price_down": date(2024, 12, 1),
}

_HOUR_ENDING = (
    "suggests that times mark the end of each interval: give their start, or number the hours from 1"
)
_AMOUNT = r"([kmgt]wh?|eur|euros?|cents?|cts?|c|t|usd|gbp|millions?|thousands?|persons|pct)"
_HEADING = re.compile(rf"(?P<series>{'|'.join(SERIES)})(_(?P<unit>{_AMOUNT}(_{_AMOUNT})*))?")


@dataclass(frozen=True)
class _Times:
    """Each row's start, and the column to blame for it. `minutes` is known when periods are numbered."""

    starts: pd.DatetimeIndex
    column: Column
    minutes: NDArray[np.int64] | None = None


def recognises(document: Document) -> bool:
    return has_columns(document, WHEN, _HEADING.fullmatch)


def parse(document: Document) -> Parsed:
    readings: list[Reading] = []
    notes: list[str] = []
    for table in read_tables(document, WHEN, _HEADING.fullmatch):
        if len(table):
            parsed = _parse_table(table)
            readings += parsed.readings
            notes += parsed.notes
    if not readings:
        raise BadFile(document.label, "has a header but no values")
    return Parsed(readings, tuple(notes))


def _parse_table(table: CellTable) -> Parsed:
    when = _times(table)
    readings, notes = [], []
    for position, series in _series_columns(table).items():
        column = table[position]
        values = numbers(column, unit=series.unit)
        if not (known := ~np.isnan(values)).any():
            notes.append(f"column '{column.name}' has no values")
            continue
        _check_thousands(series, column.where(known), values[known])
        rows = _intervals(series, when, known, values)
        notes += _repeated(rows, column, known)
        readings.append(Reading(series.name, rows))
    for name, heading in zip(table.names, table.headings, strict=True):
        if name and name not in (*WHEN, *HOURS) and not _HEADING.fullmatch(name):
            notes.append(
                f"column '{heading}' is not a series, and was left out{hint(name, SERIES, list_all=False)}"
            )
    return Parsed(readings, tuple(notes))


def _series_columns(table: CellTable) -> dict[int, Series]:
    """The series in each column that has one, once its stated unit is checked."""
    found: dict[int, Series] = {}
    for position, name in enumerate(table.names):
        if not (match := _HEADING.fullmatch(name)):
            continue
        series = CATALOGUE[match["series"]]
        if series in found.values():
            raise BadFile(table.label, f"has two columns for {series.name}: keep one", table.header_line)
        found[position] = series
        stated = match["unit"] or (normalise(table.units[position]) if table.units else "")
        same = {"", normalise(series.unit), re.sub(r"^eur", "euros", normalise(series.unit))}
        if stated not in same and series.unit != "as imported":
            cause = (
                f"{series.name} must be in {series.unit}, not {stated.replace('_', '/')}: convert the column"
            )
            raise BadFile(table.label, cause, table.header_line)
    return found


def _check_thousands(series: Series, column: Column, values: NDArray[np.float64]) -> None:
    """A demand of `24,001` is not 24 MW, whatever decimal mark the other columns use."""
    too_small = (values > 0) & (values < EXPECTATIONS[series.name].low)
    if too_small.all() and column.texts.str.fullmatch(EITHER_WAY).all():
        column.refuse(too_small, "seems to have a thousands mark: save the numbers without one")


def _times(table: CellTable) -> _Times:
    name = next(name for name in WHEN if name in table)
    column = table[name]
    hours = table.find(*(hour for hour in HOURS if hour != name))
    clock, offset = times.clock_times(column)
    timeless = (clock == clock.astype("datetime64[D]")).all()
    if hours is None or not timeless:
        column.refuse_texts(column.texts.str.contains(r"[ T]24:00"), _HOUR_ENDING)
        offset = np.nan_to_num(offset) if name.endswith("_utc") else offset
        return _Times(times.localise(clock, column, offset=offset), column)
    days = times.dates(column)
    if not hours.texts.str.contains(":").any():
        return _numbered(days, hours)
    since_midnight = times.times_of_day(hours)
    hours.refuse(since_midnight == np.timedelta64(1, "D"), _HOUR_ENDING)
    return _Times(times.localise(days + since_midnight, hours), hours)


def _numbered(days: NDArray[np.datetime64], column: Column) -> _Times:
    """Hours 0 to 23 on the clock, or periods from 1: quarter-hours on a day that has numbers above 25."""
    number = whole_numbers(column, 0, 100)
    if number.min() == 0:
        column.refuse(number > 23, "is past 23, though other hours are 0: count from 0 to 23, or from 1")
        clock = days + number.astype("timedelta64[h]")
        return _Times(times.localise(clock, column), column, np.full(len(days), 60))
    highest = pd.Series(number).groupby(days).transform("max").to_numpy()
    column.refuse(
        (highest > 25) & (highest < 50) & (number == highest), "is neither an hour nor a day's last quarter"
    )
    cut_short = (highest < 23) & (days >= np.datetime64(FIRST_QUARTER_HOUR_DAY))
    of_quarters = highest.max() > 25 or normalise(column.name).startswith("period")
    minutes = np.where((highest > 25) | (cut_short & of_quarters), 15, 60)
    return _Times(steps.period_starts(days, column, minutes), column, minutes)


def _intervals(
    series: Series, when: _Times, known: NDArray[np.bool_], values: NDArray[np.float64]
) -> pd.DataFrame:
    column, starts = when.column.where(known), when.starts[known]
    days = delivery_days(starts)
    at_midnight = starts == steps.midnights(days)
    if series.step == "intraday":
        daily = (at_midnight.all() or (starts == starts.normalize()).all()) and when.minutes is None
        if daily and (len(np.unique(days)) > 1 or not column.texts.str.contains(":").any()):
            column.refuse(
                known[known], f"is a whole day, but {series.name} needs hours: add a time or an hour column"
            )
        if when.minutes is not None:
            return intervals(starts, when.minutes[known], values[known])
        usual = np.where(days >= np.datetime64(QUARTER_HOURS_SINCE.get(series.name, date.max)), 15, 60)
        return intervals(starts, steps.infer_minutes(starts, column, usual=usual), values[known])
    if not (starts == starts.normalize()).all():  # midnight UTC is how many tools save a date
        column.refuse(~at_midnight, f"has a time of day, but {series.name} has one value a {series.step}")
    first, after = _quarters_or_years(days, column) if series.step == "quarter" else (days, days + 1)
    return intervals(steps.midnights(first), steps.minutes_between(first, after), values[known])


def _quarters_or_years(
    days: NDArray[np.datetime64], column: Column
) -> tuple[NDArray[np.datetime64], NDArray[np.datetime64]]:
    """The first day of each period and of the next. A date is a period's first day or its last.

    A year whose only date is 1 January or 31 December is a whole year, if a neighbouring year is like it.
    """
    month, next_month = days.astype("datetime64[M]"), (days + 1).astype("datetime64[M]")
    number = month.astype(np.int64)
    opens, closes = (days == month) & (number % 3 == 0), (next_month != month) & (number % 3 == 2)
    column.refuse(~opens & ~closes, "is not the first or last day of a quarter")
    year = number // 12
    dates_in_year = pd.Series(number).groupby(year).transform("nunique").to_numpy()
    alone = (dates_in_year == 1) & np.isin(number % 12, (0, 11))
    yearly = alone & (np.isin(number - 12, number[alone]) | np.isin(number + 12, number[alone]))
    yearly |= column.texts.str.fullmatch(r"\d{4}").to_numpy()[column.codes]
    length = np.where(yearly, 12, 3)
    first = (number - number % length).astype("datetime64[M]")
    return first.astype("datetime64[D]"), (first + length).astype("datetime64[D]")


def _repeated(rows: pd.DataFrame, column: Column, known: NDArray[np.bool_]) -> list[str]:
    """Notes on times that appear twice. Many different values mean that the table mixes several things."""
    duplicate = rows.duplicated().to_numpy()
    conflict = rows.duplicated("start").to_numpy() & ~duplicate
    if conflict.sum() > max(10, len(rows) / 4):
        column.where(known).refuse(
            conflict, "is a second value for its time, like many more: give one row a time"
        )
    lines = column.lines[known]
    faults = (
        (duplicate, "repeats a time and its value"),
        (conflict, "has two values for a time, and the later is kept"),
    )
    return [
        f"column '{column.name}' {fault}: {marked.sum():,} of its rows, from line {lines[marked][0]}"
        for marked, fault in faults
        if marked.any()
    ]


READER = Reader("plain table", recognises, parse)
