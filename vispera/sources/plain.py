"""The plain table: a `timestamp` or `date` column, then columns named after series."""

import re
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, delivery_days
from vispera.market.catalogue import CATALOGUE, MARKET_SERIES, Series
from vispera.market.expectations import EXPECTATIONS
from vispera.market.readings import Reading, intervals
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.tables.cells import AMBIGUOUS_NUMBER, Column, numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.reading import has_columns, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times import steps
from vispera.tables.times.rows import TIME_COLUMNS, WHEN, RowTimes, row_times

QUARTER_HOURS_SINCE = {
    "price_es": FIRST_QUARTER_HOUR_DAY,
    "price_pt": FIRST_QUARTER_HOUR_DAY,
    "imbalance_price_up": date(2024, 12, 1),
    "imbalance_price_down": date(2024, 12, 1),
}

# More times with two values than both of these, and the table mixes several things.
_TOLERATED_CONFLICTS = 10
_TOLERATED_CONFLICT_SHARE = 0.25

_UNIT_WORD = r"([kmgt]wh?|eur|euros?|cents?|cts?|c|t|usd|gbp|millions?|thousands?|persons|pct)"
_HEADING = re.compile(rf"(?P<series>{'|'.join(MARKET_SERIES)})(_(?P<unit>{_UNIT_WORD}(_{_UNIT_WORD})*))?")


def recognises(document: Document) -> bool:
    return has_columns(document, WHEN, _HEADING.fullmatch)


def parse(document: Document) -> Parsed:
    readings: list[Reading] = []
    notices: list[Notice] = []
    for table in read_tables(document, WHEN, _HEADING.fullmatch):
        if len(table):
            parsed = _parse_table(table)
            readings += parsed.readings
            notices += parsed.notices
    if not readings:
        raise BadFile(document.label, "has a header but no values")
    return Parsed(readings, tuple(notices))


def _parse_table(table: CellTable) -> Parsed:
    when = row_times(table)
    readings, notices = [], []
    for position, series in _series_columns(table).items():
        column = table[position]
        values = numbers(column, unit=series.unit)
        known = ~np.isnan(values)
        if not known.any():
            notices.append(file_warning(f"column '{column.name}' has no values"))
            continue
        _check_thousands(series, column.where(known), values[known])
        rows = _intervals(series, when.where(known), values[known])
        notices += _repeat_warnings(rows, column, known)
        readings.append(Reading(series.name, rows))
    for name, heading in zip(table.names, table.headings, strict=True):
        if name and name not in TIME_COLUMNS and not _HEADING.fullmatch(name):
            guess = hint(name, MARKET_SERIES, list_all=False)
            notices.append(file_warning(f"column '{heading}' is not a series, and was left out{guess}"))
    return Parsed(readings, tuple(notices))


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
        spellings = {"", normalise(series.unit), re.sub(r"^eur", "euros", normalise(series.unit))}
        if stated not in spellings and series.unit != "as imported":
            cause = (
                f"{series.name} must be in {series.unit}, not {stated.replace('_', '/')}: convert the column"
            )
            raise BadFile(table.label, cause, table.header_line)
    return found


def _check_thousands(series: Series, column: Column, values: Floats) -> None:
    """A demand of `24,001` is not 24 MW, whatever decimal mark the other columns use."""
    too_small = (values > 0) & (values < EXPECTATIONS[series.name].low)
    if too_small.all() and column.texts.str.fullmatch(AMBIGUOUS_NUMBER).all():
        column.refuse(too_small, "seems to have a thousands mark: save the numbers without one")


def _intervals(series: Series, when: RowTimes, values: Floats) -> pd.DataFrame:
    column, starts, days = when.column, when.starts, delivery_days(when.starts)
    if series.step == "intraday":
        quarter_hours_since = np.datetime64(QUARTER_HOURS_SINCE.get(series.name, date.max))
        usual = np.where(days >= quarter_hours_since, 15, 60)
        return intervals(starts, when.minutes(series.name, usual=usual), values)
    if not (starts == starts.normalize()).all():  # midnight UTC is how many tools save a date
        cause = f"has a time of day, but {series.name} has one value a {series.step}"
        column.refuse(starts != steps.midnights(days), cause)
    first, after = _quarters_or_years(days, column) if series.step == "quarter" else (days, days + 1)
    return intervals(steps.midnights(first), steps.minutes_between(first, after), values)


def _quarters_or_years(days: Dates, column: Column) -> tuple[Dates, Dates]:
    """The first day of each quarter or year, and of the next. A date is a period's first day or its last."""
    month, next_month = days.astype("datetime64[M]"), (days + 1).astype("datetime64[M]")
    month_number = month.astype(np.int64)  # from January 1970
    opens_quarter = (days == month) & (month_number % 3 == 0)
    closes_quarter = (next_month != month) & (month_number % 3 == 2)
    column.refuse(~opens_quarter & ~closes_quarter, "is not the first or last day of a quarter")
    written_as_year = column.by_row(column.texts.str.fullmatch(r"\d{4}"))
    months_covered = np.where(written_as_year | _stands_for_a_year(month_number), 12, 3)
    first = (month_number - month_number % months_covered).astype("datetime64[M]")
    return first.astype("datetime64[D]"), (first + months_covered).astype("datetime64[D]")


def _stands_for_a_year(month_number: Integers) -> Flags:
    """A year's only date, in January or December, stands for all of it if the year beside is like it."""
    dates_in_year = pd.Series(month_number).groupby(month_number // 12).transform("nunique").to_numpy()
    alone = (dates_in_year == 1) & np.isin(month_number % 12, (0, 11))
    like_last_year = np.isin(month_number - 12, month_number[alone])
    like_next_year = np.isin(month_number + 12, month_number[alone])
    return alone & (like_last_year | like_next_year)


def _repeat_warnings(rows: pd.DataFrame, column: Column, known: Flags) -> list[Notice]:
    """Warnings of times that appear twice. A table with many such conflicts is refused."""
    if pd.Index(rows["start"]).is_unique:
        return []
    duplicate = rows.duplicated().to_numpy()
    conflict = rows.duplicated("start").to_numpy() & ~duplicate
    if conflict.sum() > max(_TOLERATED_CONFLICTS, len(rows) * _TOLERATED_CONFLICT_SHARE):
        column.where(known).refuse(
            conflict, "is a second value for its time, like many more: give one row a time"
        )
    lines = column.lines[known]
    faults = (
        (duplicate, "repeats a time and its value"),
        (conflict, "has two values for a time, and the later is kept"),
    )
    return [
        file_warning(
            f"column '{column.name}' {fault}: {marked.sum():,} of its rows, from line {lines[marked][0]}"
        )
        for marked, fault in faults
        if marked.any()
    ]


READER = Reader("plain table", recognises, parse)
