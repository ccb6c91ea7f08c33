"""A table of series: a column of times, and others that are named after series or are known prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, delivery_days
from vispera.market.catalogue import CATALOGUE, MARKET_SERIES, Series
from vispera.market.catalogue.expectations import expectation
from vispera.market.catalogue.readings import Reading, intervals
from vispera.sources import areas
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.sources.series_units import in_own_unit, source_unit
from vispera.sources.suggestions import column_option, similar_series
from vispera.sources.tabular import (
    UNIT_HEADINGS,
    contradiction_warnings,
    dated_tables,
    holds_numbers,
    only_numbers,
)
from vispera.tables.cells import AMBIGUOUS_NUMBER, Column, numbers
from vispera.tables.choices import OVERRIDES
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.reading import has_columns, likely_names
from vispera.tables.table import CellTable
from vispera.tables.times import steps
from vispera.tables.times.columns import ZONES, is_time_heading, time_columns
from vispera.tables.times.rows import RowTimes, from_columns
from vispera.tables.units import without_unit_words

QUARTER_HOURS_SINCE = {
    "price_es": FIRST_QUARTER_HOUR_DAY,
    "price_pt": FIRST_QUARTER_HOUR_DAY,
    "imbalance_price_up": date(2024, 12, 1),
    "imbalance_price_down": date(2024, 12, 1),
}

Known = Mapping[str, Series]


@dataclass(frozen=True)
class _Found:
    """The column of a series. `is_named` if the table or the user calls it by Víspera's name."""

    position: int
    series: Series
    is_named: bool = True


def known_series(document: Document) -> Known:
    built_in = {name: CATALOGUE[name] for name in MARKET_SERIES}
    return built_in | {normalise(series.name): series for series in document.own_series}


def _named(name: str, known: Known) -> Series | None:
    return next((known[words] for words in without_unit_words(name) if words in known), None)


def recognises(document: Document) -> bool:
    known = known_series(document)
    if document.choices.series:
        return document.choices.series in known and bool(likely_names(document))
    if has_columns(document, is_time_heading, lambda name: _named(name, known)):
        return True
    names = likely_names(document)
    by_area = any(map(areas.is_price_of_no_area, names)) and not set(names).isdisjoint(areas.AREA_HEADINGS)
    return by_area or any(_named(name, known) or areas.price_in(name) for name in names)


def parse(document: Document) -> Parsed:
    known = known_series(document)
    readings: list[Reading] = []
    notices: list[Notice] = []
    for table in dated_tables(document, lambda name: _named(name, known)):
        notices += table.notices
        for part, area_price in _by_area(table, known, notices):
            readings += _parse_table(part, known, area_price, notices)
    if not readings:
        raise BadFile(document.label, "has a header but no values")
    return Parsed(readings, tuple(dict.fromkeys(notices)))


def _by_area(table: CellTable, known: Known, notices: list[Notice]) -> list[tuple[CellTable, str | None]]:
    """A table of prices with a column of countries, as Spain's rows and Portugal's, each with its series."""
    countries, chosen = table.find(*areas.AREA_HEADINGS), table.choices.series
    is_price = any(map(areas.is_price_of_no_area, table.names)) or chosen in areas.PRICES
    if countries is None or not is_price or any(_named(name, known) for name in table.names):
        return [(table, None)]
    series_of_text = np.array([areas.price_in(normalise(text)) for text in countries.texts])
    if chosen and len(countries.texts) == 1 and (chosen not in areas.PRICES or not series_of_text.any()):
        return [(table, None)]
    wanted = [series for series in areas.PRICES if series in series_of_text and chosen in (None, series)]
    if not wanted:
        named = some_of(countries.texts.str[:40])
        cause = f"holds the prices of {named}, and Víspera keeps Spain's and Portugal's"
        raise BadFile(table.label, f"{cause}: declare a series of your own, and name it with --series")
    is_other = ~np.isin(series_of_text, wanted)
    others = some_of(countries.texts[is_other].str[:40])
    notices += table.without(countries.by_row(is_other), f"of {others}").notices
    return [(table.where(countries.by_row(series_of_text == series)), series) for series in wanted]


def _parse_table(
    table: CellTable, known: Known, area_price: str | None, notices: list[Notice]
) -> list[Reading]:
    times = time_columns(table)
    found = _series_columns(table, known, area_price, times.positions)
    units = [source_unit(table, one.position, one.series, notices, is_named=one.is_named) for one in found]
    values = [numbers(table[one.position], unit=unit.name) for one, unit in zip(found, units, strict=True)]
    when = from_columns(times, optional=np.logical_and.reduce(np.isnan(values)))
    notices += when.notices
    readings = []
    for one, unit, written in zip(found, units, values, strict=True):
        column, filled = table[one.position], ~np.isnan(written)
        if not filled.any():
            notices.append(file_warning(f"column '{column.name}' has no values"))
            continue
        column = column if filled.all() else column.where(filled)
        rows = in_own_unit(_intervals(one.series, when.where(filled), written[filled]), column, unit, table)
        _check_size(one, column, rows["value"].to_numpy())
        notices += _repeat_warnings(rows, column, keep_last=table.choices.keep_last)
        readings.append(Reading(one.series.name, rows))
    notices += _renaming_warnings(table, known, found)
    if not (area_price or table.choices.series):
        notices += _left_out(table, known, found, times.positions)
    return readings


def _series_columns(
    table: CellTable, known: Known, area_price: str | None, used: frozenset[int]
) -> list[_Found]:
    named = {position: _named(name, known) for position, name in enumerate(table.names)}
    found = [_Found(position, series) for position, series in named.items() if series]
    if not found:
        prices = {position: areas.price_in(name) for position, name in enumerate(table.names)}
        found = [_Found(position, known[name], is_named=False) for position, name in prices.items() if name]
    if wanted := area_price or table.choices.series:
        found = [one for one in found if one.series == known[wanted]]
        found = found or [_Found(_position_of(table, wanted, used), known[wanted], is_named=not area_price)]
    if not found:
        cause = f"has no series in {table.seen}: name one with --column HEADING=SERIES"
        raise BadFile(table.label, cause, table.header_line)
    series = [one.series.name for one in found]
    if twice := next((name for name in series if series.count(name) > 1), None):
        cause = f"has two columns for {twice}: leave one out with --column HEADING="
        raise BadFile(table.label, cause, table.header_line)
    return found


def _position_of(table: CellTable, series: str, used: frozenset[int]) -> int:
    prices = [position for position, name in enumerate(table.names) if areas.is_price_of_no_area(name)]
    return prices[0] if len(prices) == 1 and "price" in series else only_numbers(table, used, series)


def _renaming_warnings(table: CellTable, known: Known, found: list[_Found]) -> list[Notice]:
    """`--series` applies to every file of a folder, including those that name another series."""
    return [
        file_warning(
            f"column '{table.headings[one.position]}' is stored as {one.series.name}, as --series says: "
            "if that is wrong, take it back with --undo"
        )
        for one in found
        if _named(table.names[one.position], known) not in (None, one.series)
    ]


def _left_out(table: CellTable, known: Known, found: list[_Found], times: frozenset[int]) -> list[Notice]:
    used, read = {*times, *(one.position for one in found)}, {one.series.name for one in found}
    notices = []
    for position, name in enumerate(table.names):
        if position in used or name in ("", *UNIT_HEADINGS, *ZONES) or is_time_heading(name):
            continue
        text = f"column '{table.headings[position]}' is not a series, and was left out"
        if (similar := similar_series(name, known)) and similar not in read:
            option = column_option(table.headings[position], similar)
            text += f" (did you mean '{similar}'?): if so, give {option}"
        elif holds_numbers(table[position]):
            text += f": to keep it, declare [series.{name}] in vispera.toml"
        notices.append(file_warning(text))
    return notices


def _check_size(found: _Found, column: Column, values: Floats) -> None:
    """A demand of `24,001` is not 24 MW, whatever the other columns' decimal mark; nor is 24,001 a price."""
    too_small = (values > 0) & (values < expectation(found.series).low)
    if too_small.all() and column.texts.str.fullmatch(AMBIGUOUS_NUMBER).all():
        column.refuse(
            too_small, "seems to have a thousands mark: save the numbers without one, or give --decimal"
        )
    if not found.is_named:
        cause = "is too large for a price: name the column's series with --column HEADING=SERIES"
        column.refuse(values > areas.HIGHEST_PRICE, cause)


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


def _repeat_warnings(rows: pd.DataFrame, column: Column, *, keep_last: bool) -> list[Notice]:
    if pd.Index(rows["start"]).is_unique:
        return []
    duplicate = rows.duplicated().to_numpy()
    contradicting = rows.duplicated("start").to_numpy() & ~duplicate
    notices = list(contradiction_warnings(column, contradicting, keep_last=keep_last))
    if duplicate.any():
        where = f"{duplicate.sum():,} of its rows, from line {column.lines[duplicate][0]}"
        notices.append(file_warning(f"column '{column.name}' repeats a time and its value: {where}"))
    return notices


READER = Reader("plain table", recognises, parse, takes=OVERRIDES)
