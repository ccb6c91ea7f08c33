"""OMIE's day-ahead price files, `marginalpdbc_YYYYMMDD.N`. `download.py` fetches them.

A row is `year;month;day;period;Portugal;Spain;` in EUR/MWh, in the Portuguese file too. Periods count
elapsed hours, or quarter-hours, from Madrid midnight.
"""

import re
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.errors import BadFile
from vispera.market.calendar import auction_minutes, periods
from vispera.market.readings import Reading, intervals
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import numbers, whole_numbers
from vispera.tables.document import Document
from vispera.tables.formats import headerless
from vispera.tables.times.parsing import FIRST_YEAR, LAST_YEAR

_HEADINGS = ("marginalpdbc", "marginalpdbcpt")
_INTRADAY_HEADINGS = ("marginalpibc", "marginalpibcpt")
_AS_SERVED = re.compile(
    rb"MARGINALPDBC(?:PT)?;\r?\n((?:20\d\d;\d\d;\d\d;\d{1,3};(?:-?\d{1,5}(?:\.\d\d?)?;){2}\r?\n){23,100})\*\s*"
)
_VERSION = re.compile(r"(?:\d{8}|[^\d.])\.(\d\d?)(?!\.?\d)")  # not the month of `prices 15.01.25`


def version_of(name: str) -> int:
    """The issue number in a file's name. A file renamed without it counts as a first issue."""
    match = _VERSION.search(name)
    return max(int(match[1]), 1) if match else 1


def auction_periods(label: str, day: date, count: int, line: int) -> pd.DatetimeIndex:
    """The day's period starts, if there are `count` of them."""
    starts = periods(day)
    if count != len(starts):
        raise BadFile(label, f"has {count} periods for {day}, whose auction has {len(starts)}", line)
    return starts


def _recognises(document: Document) -> bool:
    return document.content.startswith(b"MARGINALPDBC") or any(
        row.key in _HEADINGS + _INTRADAY_HEADINGS for row in headerless.top_rows(document)
    )


def _parse(document: Document) -> Parsed:
    if served := _AS_SERVED.fullmatch(document.content):  # thousands of these come at once: skip the tables
        table = np.array(served[1].replace(b";", b" ").split(), float).reshape(-1, 6)
        lines = np.arange(len(table)) + 2
    else:
        table, lines = _resaved(document)
    dates = table[:, :3] @ [10_000, 100, 1]
    order = np.lexsort((table[:, 3], dates))
    days = np.split(order, np.flatnonzero(np.diff(dates[order])) + 1)  # several, if files were joined
    return Parsed([reading for rows in days for reading in _day(document, table[rows], lines[rows])])


def _resaved(document: Document) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The six numbers of each row, and its line."""
    rows = headerless.all_rows(document)
    if any(row.key in _INTRADAY_HEADINGS for row in rows[: headerless.TOP_ROWS]):
        raise BadFile(document.label, "holds intraday prices; day-ahead prices are in the marginalpdbc files")
    headerless.require_end_mark(document, rows)
    heading = next((n for n, row in enumerate(rows) if row.key in _HEADINGS), 0)
    rows = headerless.below_titles(r for r in rows[heading:] if r.cells != ["*"] and r.key not in _HEADINGS)
    if not rows:
        raise BadFile(document.label, "holds no prices")
    for row in rows:
        if len(row.cells) != 6:
            fields = "year, month, day, period and two prices"
            raise BadFile(document.label, f"has {len(row.cells)} cells where {fields} are expected", row.line)
    ranges = {"year": (FIRST_YEAR, LAST_YEAR), "month": (1, 12), "day": (1, 31), "period": (1, 100)}
    keys = [
        whole_numbers(headerless.column(document, name, rows, position), *limits)
        for position, (name, limits) in enumerate(ranges.items())
    ]
    cells = headerless.column(document, "price", rows, 4, count=2)
    prices = numbers(cells, unit="EUR/MWh")
    cells.refuse(np.isnan(prices), "is not a price")
    return np.column_stack([*keys, prices.reshape(-1, 2)]), np.array([row.line for row in rows])


def _day(document: Document, table: NDArray[np.float64], lines: NDArray[np.int64]) -> list[Reading]:
    try:
        day = date(*map(int, table[0, :3]))
    except ValueError:
        raise BadFile(document.label, "its year, month and day are not a date", int(lines[0])) from None
    if len(wrong := np.flatnonzero(table[:, 3] != np.arange(len(table)) + 1)):
        found, expected = int(table[wrong[0], 3]), wrong[0] + 1
        fault = f"has period {found} twice" if 0 < found < expected else f"lacks period {expected}"
        raise BadFile(document.label, f"{fault} of {day}", int(lines[wrong[0]]))
    starts = auction_periods(document.label, day, len(table), int(lines[-1]))
    version = version_of(document.name)
    return [
        Reading(name, intervals(starts, auction_minutes(day), table[:, position]), version)
        for name, position in (("price_es", 5), ("price_pt", 4))
    ]


READER = Reader("OMIE prices", _recognises, _parse, has_signature=True)
