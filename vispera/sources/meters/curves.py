"""What the meter readers share: supply-point codes, energies, and rows made into a reading."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vispera.core.arrays import Flags, Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import epoch_seconds
from vispera.market.readings import Reading, intervals
from vispera.sources.reader import Parsed, file_warning
from vispera.tables.cells import Column, numbers
from vispera.tables.formats.text import normalise
from vispera.tables.table import CellTable
from vispera.tables.writing import FORMULA_STARTS

PORTFOLIO = "portfolio"  # the name of the total in every output
POINT_HEADINGS = ("supply_point", "cups", "punto_de_suministro")
CUPS_LENGTH = 20  # without the suffix that names a meter
MAX_CODE_LENGTH = 100
MAX_KWH = 1e7  # in one interval: more than any single customer can draw

_CUPS = re.compile(r"ES(?P<digits>\d{16})(?P<check>[A-Z]{2})(?P<suffix>\d[A-Z])?")
_GARBLED = re.compile("Ã[\x80-\xbf]|[\x80-\u0192]{3}|\ufffd")  # another code page, read as Windows-1252
_CHECK_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"
_SPARE_METERS = ("R", "C")  # the suffixes of redundant and checking meters
_UNITS_A_KWH = {"wh": 1000, "kwh": 1}


def supply_points(column: Column) -> pd.Categorical:
    """Each row's supply point: the first 20 characters of a CUPS, or any other code as it is written."""
    texts = column.texts
    column.refuse_texts(texts == "", "should name a supply point")
    column.refuse_texts(texts.str.len() > MAX_CODE_LENGTH, f"is longer than {MAX_CODE_LENGTH} characters")
    column.refuse_texts(texts.str.lower() == PORTFOLIO, "is the name kept for the total: drop or rename it")
    column.refuse_texts(texts.str.contains("[\x00-\x1f]"), "has a line break or a control character")
    return pd.Categorical([_code(text) for text in texts]).take(column.codes)


def energies(column: Column, unit: str = "kWh", *, from_meter: bool = True) -> Floats:
    """kWh from cells in `unit`, kWh or Wh; NaN where a cell is empty."""
    decimal_mark = _decimal_mark(column.texts, unit) if from_meter else None
    kwh = numbers(column, decimal_mark, unit) / _UNITS_A_KWH[unit.lower()]
    column.refuse(kwh < 0, "is negative: give the energy taken from the grid, without generation")
    column.refuse(
        kwh > MAX_KWH, "is too large to be one interval's energy: correct it or leave the cell empty"
    )
    return kwh


def unit_of(table: CellTable, name: str) -> str:
    """The unit of a column, from its heading or the row of units; they must not disagree."""
    below = normalise(table.units[table.names.index(name)]) if table.units else ""
    stated = set(re.findall(r"(?:k|(?<![a-z]))wh$", name.replace("k_wh", "kwh")))
    if below:
        stated.add(below)
    if stated not in ({"kwh"}, {"wh"}):
        cause = f"column '{table[name].name}' must have one unit, kWh or Wh: state it in the heading"
        raise BadFile(table.label, cause, table.header_line)
    return "kWh" if stated == {"kwh"} else "Wh"


def to_reading(
    points: Column,
    starts: pd.DatetimeIndex,
    minutes: ArrayLike,
    kwh: ArrayLike,
    version: int = 0,
    notices: tuple[Notice, ...] = (),
) -> Parsed:
    """One reading from a file's rows. Warnings give counts and lines, and never a supply point's code."""
    rows = intervals(starts, minutes, kwh).assign(supply_point=supply_points(points))
    unread = rows["value"].isna().to_numpy()
    notices += _doubtful_codes(points) + warn_of_rows(points, unread, "without a usable reading, left out")
    if unread.any():
        rows, points = rows[~unread], points.where(~unread)
    meters, _ = pd.factorize(pd.Series([_meter(text) for text in points.texts]))
    # One integer for a meter and an interval, as comparing three columns of millions of rows is slow.
    key = pd.Index((meters[points.codes] << 40) + epoch_seconds(rows["start"]) + rows["minutes"].to_numpy())
    has_repeats = not np.diff(np.sort(key)).all()
    if has_repeats:
        same_value_again = pd.MultiIndex.from_arrays([key, rows["value"]]).duplicated()
        conflict = key.duplicated() & ~same_value_again
        notices += warn_of_rows(
            points, conflict, "with a second value for an interval, where the later is kept"
        )
        last = ~key.duplicated(keep="last")
        rows, points = rows[last], points.where(last)
    if len(np.unique(meters)) > rows["supply_point"].nunique():
        rows = _meters_added(rows, points)
    return Parsed([Reading("consumption", rows, version)] if len(rows) else [], notices)


def combine(label: str, parts: Sequence[Parsed]) -> Parsed:
    """The tables of one file, such as the sheets of a workbook."""
    if not parts:
        raise BadFile(label, "has a header but no readings")
    readings = [reading for part in parts for reading in part.readings]
    return Parsed(readings, tuple(notice for part in parts for notice in part.notices))


def warn_of_rows(column: Column, rows: Flags, what: str) -> tuple[Notice, ...]:
    """A warning about the marked rows, if there are any."""
    count = int(rows.sum())
    if not count:
        return ()
    return (file_warning(f"{counted(count, 'row')} {what} (from line {column.lines[rows][0]})"),)


def _cups(text: str) -> re.Match[str] | None:
    return _CUPS.fullmatch(re.sub(r"[\s-]", "", text).upper())


def _meter(text: str) -> str:
    """The code with its suffix, which tells a supply point's meters apart."""
    cups = _cups(text)
    return cups[0][:CUPS_LENGTH] + (cups["suffix"] or "0F") if cups else _code(text)


def _code(text: str) -> str:
    if cups := _cups(text):
        return cups[0][:CUPS_LENGTH]
    text = " ".join(unicodedata.normalize("NFC", text).split())
    guarded = text.startswith("'") and text[1:].startswith(FORMULA_STARTS)  # as `export` writes it
    return text[1:] if guarded else text


def _doubtful_codes(points: Column) -> tuple[Notice, ...]:
    """Warnings of codes that look slightly off, each of which would become a second customer."""
    mistyped = points.by_row([_is_mistyped(text) for text in points.texts])
    garbled = points.by_row([bool(_GARBLED.search(text)) for text in points.texts])
    return (
        *warn_of_rows(points, mistyped, "with a CUPS whose length or check letters are wrong, kept"),
        *warn_of_rows(
            points, garbled, "with a code that looks garbled, kept: if it is, save the file as UTF-8"
        ),
    )


def _is_mistyped(text: str) -> bool:
    """The check letters of a CUPS are its 16 digits modulo 23², written in base 23."""
    if not (cups := _cups(text)):
        return bool(re.match(r"(?i)ES\d{12}", text))
    base = len(_CHECK_LETTERS)
    first, second = divmod(int(cups["digits"]) % base**2, base)
    return cups["check"] != _CHECK_LETTERS[first] + _CHECK_LETTERS[second]


def _meters_added(rows: pd.DataFrame, points: Column) -> pd.DataFrame:
    """One row for each supply point and interval: the sum of its meters of the best rank."""
    ranks = np.array([_rank(_meter(text)[-2:]) for text in points.texts])
    key = ["supply_point", "start", "minutes"]
    rows = rows.assign(rank=ranks[points.codes])
    best = rows[rows["rank"] == rows.groupby(key, observed=True)["rank"].transform("min")]
    return best.groupby(key, observed=True, as_index=False)["value"].sum()


def _rank(suffix: str) -> int:
    """Lowest first: the meter of the whole point (`0F`), those of its parts (`1P`, `2P`), then spare ones."""
    is_spare, is_part = suffix.endswith(_SPARE_METERS), suffix[0] != "0"
    return 2 * is_spare + is_part


def _decimal_mark(texts: pd.Series, unit: str) -> str | None:
    """What `1.234` means where no other cell shows it: meters count kWh to three places, and whole Wh."""
    filled = texts[texts.str.contains(r"\d")]
    for mark, other in (".,", ",."):
        if (marked := filled.str.contains(mark, regex=False)).any():
            if unit == "kWh":
                return mark if marked.all() else None
            return None if marked.all() else other
    return None
