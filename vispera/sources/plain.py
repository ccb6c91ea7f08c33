"""The plain table: a `timestamp` or `date` column, then columns named after series."""

import re
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, delivery_days
from vispera.market.catalogue import CATALOGUE, MARKET_SERIES, Series
from vispera.market.expectations import EXPECTATIONS
from vispera.market.readings import Reading, intervals
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.tables.cells import EITHER_WAY, Column, numbers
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

_AMOUNT = r"([kmgt]wh?|eur|euros?|cents?|cts?|c|t|usd|gbp|millions?|thousands?|persons|pct)"
_HEADING = re.compile(rf"(?P<series>{'|'.join(MARKET_SERIES)})(_(?P<unit>{_AMOUNT}(_{_AMOUNT})*))?")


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
        if not (known := ~np.isnan(values)).any():
            notices.append(file_warning(f"column '{column.name}' has no values"))
            continue
        _check_thousands(series, column.where(known), values[known])
        rows = _intervals(series, when.where(known), values[known])
        notices += _repeated(rows, column, known)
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


def _intervals(series: Series, when: RowTimes, values: NDArray[np.float64]) -> pd.DataFrame:
    column, starts, days = when.column, when.starts, delivery_days(when.starts)
    if series.step == "intraday":
        usual = np.where(days >= np.datetime64(QUARTER_HOURS_SINCE.get(series.name, date.max)), 15, 60)
        return intervals(starts, when.minutes(series.name, usual=usual), values)
    if not (starts == starts.normalize()).all():  # midnight UTC is how many tools save a date
        cause = f"has a time of day, but {series.name} has one value a {series.step}"
        column.refuse(starts != steps.midnights(days), cause)
    first, after = _quarters_or_years(days, column) if series.step == "quarter" else (days, days + 1)
    return intervals(steps.midnights(first), steps.minutes_between(first, after), values)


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


def _repeated(rows: pd.DataFrame, column: Column, known: NDArray[np.bool_]) -> list[Notice]:
    """Warnings of times that appear twice. Many different values mean that the table mixes several things."""
    if pd.Index(rows["start"]).is_unique:
        return []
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
        file_warning(
            f"column '{column.name}' {fault}: {marked.sum():,} of its rows, from line {lines[marked][0]}"
        )
        for marked, fault in faults
        if marked.any()
    ]


READER = Reader("plain table", recognises, parse)
