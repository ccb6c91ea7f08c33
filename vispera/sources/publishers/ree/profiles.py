"""REE's standard load profiles: each hour's share of a year's use, by tariff.

The initial ones come in a workbook before their year. The final ones (PERFF) come after their month, and
are series of their own, so that they never stand in a backtest for what a bidder knew.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vispera.core.arrays import Dates
from vispera.core.errors import BadFile
from vispera.market.catalogue.readings import intervals
from vispera.sources.download import NoValues
from vispera.sources.publishers.rows import to_readings
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import Column, numbers, whole_numbers
from vispera.tables.document import Document
from vispera.tables.formats.headerless import ends_cleanly
from vispera.tables.reading import has_columns, read_table, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates
from vispera.tables.times.steps import midnights, minutes_between, period_starts

_SERIES = {"2_0td": "p_2_0td", "3_0td": "p_3_0td", "3_0tdve": "p_3_0tdve"}
_FINAL_SUFFIX = "_final"
_TARIFF = f"(?P<tariff>{'|'.join(_SERIES)})"
_INITIAL_HEADING = re.compile(rf"p{_TARIFF}(_0_?m_d_h)?")  # P2.0TD,0m,d,h
_FINAL_HEADING = re.compile(rf"coef_perfil_p?{_TARIFF}")
_WHEN = ("mes", "dia", "hora")
_YEAR = re.compile(r"(?<!\d)20\d\d(?!\d)")
_LARGEST_SHARE = 0.01  # 88 times an average hour's


def _is_final_heading(name: str) -> bool:
    return name.startswith("coef_perfil")


def _is_summer_flag(name: str) -> bool:
    return name.startswith("verano")


def _parse_final(document: Document) -> Parsed:
    """An hour is named by the clock at its end, and a flag says whether that clock shows summer time."""
    table = read_table(document, *_WHEN, _is_final_heading, _is_summer_flag)
    columns = _profile_columns(table, _FINAL_HEADING, _FINAL_SUFFIX)
    if not columns:
        cause = "holds the profiles A to D of the tariffs that ended in May 2021: import later months"
        raise BadFile(document.label, cause)
    if not len(table):
        raise NoValues(document.label)
    if np.any([column.blank()[-1] for column in columns.values()]) and not ends_cleanly(document):
        raise BadFile(document.label, "ends in the middle of a row: it is cut short", int(table.lines[-1]))
    year_heading = "ano" if "ano" in table else 0  # its Ñ is often garbled
    days = _days(table, whole_numbers(table[year_heading], 2000, 2100))
    summer = whole_numbers(table[next(filter(_is_summer_flag, table.names))], 0, 1)
    hours_after_utc_midnight = whole_numbers(table["hora"], 1, 24) - 1 - (1 + summer)
    starts = pd.DatetimeIndex(days + hours_after_utc_midnight.astype("timedelta64[h]"), tz="UTC")
    minute_of_day = (starts - midnights(days)).total_seconds() / 60
    outside_its_day = (minute_of_day < 0) | (minute_of_day >= minutes_between(days, days + 1))
    table["hora"].refuse(outside_its_day, "does not fit the summer flag beside it")
    return _readings(table, starts, columns)


def _parse_initial(document: Document) -> Parsed:
    """Hours are counted from 1, to 23 or 25 when the clocks change. There may be a sheet for each year."""
    tables = filter(len, read_tables(document, *_WHEN, _INITIAL_HEADING.fullmatch))
    if not (years := [_initial_year(document, table) for table in tables]):
        raise NoValues(document.label)
    readings = [reading for year in years for reading in year.readings]
    return Parsed(readings, tuple(notice for year in years for notice in year.notices))


def _initial_year(document: Document, table: CellTable) -> Parsed:
    year_column = table.find("ano", "anyo", "year")
    if year_column is None:
        years = np.full(len(table), _stated_year(document, table))
    else:
        years = whole_numbers(year_column, 2000, 2100)
    starts = period_starts(_days(table, years), table["hora"])
    return _readings(table, starts, _profile_columns(table, _INITIAL_HEADING))


def _stated_year(document: Document, table: CellTable) -> int:
    for text in (table.sheet, *table.headings, *table.titles, document.name):
        if year := _YEAR.search(text):
            return int(year[0])
    raise BadFile(document.label, "does not state the year of its profiles: put it in the file's name")


def _days(table: CellTable, years: np.ndarray) -> Dates:
    months, days = whole_numbers(table["mes"], 1, 12), whole_numbers(table["dia"], 1, 31)
    written = [f"{year}-{month:02}-{day:02}" for year, month, day in zip(years, months, days, strict=True)]
    return dates(Column.of(table.label, table["dia"].name, written, table.lines))


def _profile_columns(table: CellTable, heading: re.Pattern[str], suffix: str = "") -> dict[str, Column]:
    matches = filter(None, map(heading.fullmatch, table.names))
    return {_SERIES[match["tariff"]] + suffix: table[match[0]] for match in matches}


def _readings(table: CellTable, starts: pd.DatetimeIndex, columns: Mapping[str, Column]) -> Parsed:
    series = {}
    for name, column in columns.items():
        shares = numbers(column)
        column.refuse((shares < 0) | (shares > _LARGEST_SHARE), "is not an hour's share of a year")
        series[name] = intervals(starts, 60, shares)
    return to_readings(table.label, series, table.notices)


READERS = (
    Reader("REE final profiles", lambda file: has_columns(file, *_WHEN, _is_final_heading), _parse_final),
    Reader(
        "REE initial profiles",
        lambda file: has_columns(file, *_WHEN, _INITIAL_HEADING.fullmatch),
        _parse_initial,
    ),
)
