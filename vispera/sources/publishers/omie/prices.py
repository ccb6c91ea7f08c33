"""OMIE's day-ahead price files, `marginalpdbc_YYYYMMDD.N`. `download.py` fetches them.

A row is `year;month;day;period;Portugal;Spain;` in EUR/MWh, in the Portuguese file too. Periods count
elapsed hours, or quarter-hours, from Madrid midnight.
"""

import re
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.core.errors import BadFile
from vispera.market.calendar import auction_minutes, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.periods import FIRST_YEAR, LAST_YEAR
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import numbers, whole_numbers
from vispera.tables.document import Document
from vispera.tables.formats import headerless

_HEADINGS = ("marginalpdbc", "marginalpdbcpt")
_INTRADAY_HEADINGS = ("marginalpibc", "marginalpibcpt")
_AS_SERVED = re.compile(
    rb"MARGINALPDBC(?:PT)?;\r?\n((?:20\d\d;\d\d;\d\d;\d{1,3};(?:-?\d{1,5}(?:\.\d\d?)?;){2}\r?\n){23,100})\*\s*"
)
_YEAR, _MONTH, _DAY, _PERIOD, _PORTUGAL, _SPAIN = range(6)  # the cells of a row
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
        lines = np.arange(len(table)) + 2  # below the heading, counted from 1
    else:
        table, lines = _read_resaved(document)
    yyyymmdd = table[:, :_PERIOD] @ [10_000, 100, 1]
    order = np.lexsort((table[:, _PERIOD], yyyymmdd))
    day_changes = np.flatnonzero(np.diff(yyyymmdd[order])) + 1  # there are some if files were joined
    readings = []
    for rows in np.split(order, day_changes):
        readings += _day_readings(document, table[rows], lines[rows])
    return Parsed(readings)


def _read_resaved(document: Document) -> tuple[Floats, Integers]:
    """The six numbers of each row, and its line, in a file that an editor or a spreadsheet has saved."""
    rows = headerless.all_rows(document)
    if any(row.key in _INTRADAY_HEADINGS for row in rows[: headerless.TOP_ROWS]):
        raise BadFile(document.label, "holds intraday prices; day-ahead prices are in the marginalpdbc files")
    headerless.require_end_mark(document, rows)
    heading = next((n for n, row in enumerate(rows) if row.key in _HEADINGS), 0)
    unmarked = [row for row in rows[heading:] if row.cells != ["*"] and row.key not in _HEADINGS]
    rows = headerless.below_titles(unmarked)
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
    cells = headerless.column(document, "price", rows, _PORTUGAL, count=2)
    prices = numbers(cells, unit="EUR/MWh")
    cells.refuse(np.isnan(prices), "is not a price")
    return np.column_stack([*keys, prices.reshape(-1, 2)]), np.array([row.line for row in rows])


def _day_readings(document: Document, table: Floats, lines: Integers) -> list[Reading]:
    try:
        day = date(*map(int, table[0, :_PERIOD]))
    except ValueError:
        raise BadFile(document.label, "its year, month and day are not a date", int(lines[0])) from None
    wrong = np.flatnonzero(table[:, _PERIOD] != np.arange(len(table)) + 1)
    if len(wrong):
        found, expected = int(table[wrong[0], _PERIOD]), wrong[0] + 1
        fault = f"has period {found} twice" if 0 < found < expected else f"lacks period {expected}"
        raise BadFile(document.label, f"{fault} of {day}", int(lines[wrong[0]]))
    starts = auction_periods(document.label, day, len(table), int(lines[-1]))
    version = version_of(document.name)
    return [
        Reading(name, intervals(starts, auction_minutes(day), table[:, position]), version)
        for name, position in (("price_es", _SPAIN), ("price_pt", _PORTUGAL))
    ]


READER = Reader("OMIE prices", _recognises, _parse, has_signature=True)
