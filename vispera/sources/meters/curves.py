"""What the meter readers share: supply-point codes, energies, and rows made into a reading."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import epoch_seconds
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.cups import check_letters
from vispera.sources.reader import Parsed, file_warning
from vispera.sources.tabular import contradiction_warnings
from vispera.tables.cells import Column, numbers
from vispera.tables.units import ENERGY, Unit
from vispera.tables.writing import FORMULA_STARTS

PORTFOLIO = "portfolio"  # the name of the total in every output
DIRECTIONS = ("consumption", "surplus")  # from the grid, and into it
KWH, WH = Unit("kWh", ENERGY, 1000), Unit("Wh", ENERGY, 1)
CUPS_IN_TEXT = re.compile(r"(?i)ES[ _]?(\d{4}[ _]?){4}[A-Z]{2}")
POINT_HEADINGS = ("supply_point", "cups", "punto_de_suministro")
CUPS_LENGTH = 20  # without the suffix that names a meter
MAX_CODE_LENGTH = 100
MAX_KWH = 1e7  # in one interval: more than any single customer can draw

_CUPS = re.compile(r"ES(?P<digits>\d{16})(?P<check>[A-Z]{2})(?P<suffix>\d[A-Z])?")
_GARBLED = re.compile("Ã[\x80-\xbf]|[\x80-\u0192]{3}|\ufffd")  # another code page, read as Windows-1252
_SPARE_METERS = ("R", "C")  # the suffixes of redundant and checking meters


@dataclass(frozen=True)
class Metered:
    """A file's rows, before they are placed in time. `kwh` is as `both_ways` gives it.

    `version` is as in `Reading`, and `keep_last` as in `Choices`.
    """

    points: Column
    kwh: Floats
    keep_last: bool = False
    version: int = 0

    def rows(self, positions: Integers) -> "Metered":
        points = replace(self.points, codes=self.points.codes[positions], lines=self.points.lines[positions])
        return replace(self, points=points, kwh=self.kwh[positions])


def supply_points(column: Column) -> pd.Categorical:
    """Each row's supply point: the first 20 characters of a CUPS, or any other code as it is written."""
    texts = column.texts
    column.refuse_texts(texts == "", "should name a supply point")
    column.refuse_texts(texts.str.len() > MAX_CODE_LENGTH, f"is longer than {MAX_CODE_LENGTH} characters")
    column.refuse_texts(texts.str.lower() == PORTFOLIO, "is the name kept for the total: drop or rename it")
    column.refuse_texts(texts.str.contains("[\x00-\x1f]"), "has a line break or a control character")
    return pd.Categorical([point_code(text) for text in texts]).take(column.codes)


def energies(column: Column, unit: Unit, *, decimal: str | None = None, signed: bool = False) -> Floats:
    """kWh, or kW, from cells in `unit`; NaN where a cell is empty. `decimal` is the format's mark."""
    if unit == WH:
        decimal = _mark_of_whole_numbers(column.texts)
    kwh = numbers(column, decimal, unit.name)
    if unit.size != KWH.size:
        kwh = kwh * unit.size / KWH.size
    if not signed:
        column.refuse(kwh < 0, "is negative, and this format gives each direction a field of its own")
    column.refuse(
        np.abs(kwh) > MAX_KWH, "is too large to be one interval's energy: correct it or leave the cell empty"
    )
    return kwh


def both_ways(consumption: Floats, surplus: Floats | None = None) -> Floats:
    """kWh with a column for each of `DIRECTIONS`. NaN is no reading."""
    return np.column_stack([consumption, np.full(len(consumption), np.nan) if surplus is None else surplus])


def to_readings(metered: Metered, starts: pd.DatetimeIndex, minutes: ArrayLike) -> Parsed:
    """A reading for each direction that has values. Warnings give counts and lines, and never a code."""
    points, kwh = metered.points, metered.kwh
    rows = intervals(starts, minutes, np.nan).assign(supply_point=supply_points(points))
    known = ~np.isnan(kwh)
    main_direction = known.any(axis=0).argmax()
    notices = doubtful_codes(points)
    notices += warn_of_rows(points, ~known[:, main_direction], "without a usable reading, left out")
    meters, _ = pd.factorize(pd.Series([_meter(text) for text in points.texts]))
    # One integer for a meter and an interval, as comparing three columns of millions of rows is slow.
    key = (meters[points.codes] << 40) + epoch_seconds(rows["start"]) + rows["minutes"].to_numpy()
    if not np.diff(np.sort(key)).all():
        contradicting, known = _repeats(key, kwh)
        notices += contradiction_warnings(points, contradicting, keep_last=metered.keep_last)
    has_several_meters = len(np.unique(meters)) > len(rows["supply_point"].cat.categories)
    readings = []
    for series, values, kept in zip(DIRECTIONS, kwh.T, known.T, strict=True):
        if not kept.any():
            continue
        own = rows.assign(value=values)
        if not kept.all():
            own = own[kept]
        if has_several_meters:
            own = _meters_added(own, points.where(kept))
        readings.append(Reading(series, own, metered.version))
    return Parsed(readings, notices)


def _repeats(key: Integers, kwh: Floats) -> tuple[Flags, Flags]:
    """The rows that contradict an earlier one; and, in the shape of `kwh`, each key's last value."""
    contradicting, last = np.zeros(len(key), bool), np.zeros(kwh.shape, bool)
    for direction, values in enumerate(kwh.T):
        known = ~np.isnan(values)
        keys = pd.Index(key[known])
        same_value_again = pd.MultiIndex.from_arrays([keys, values[known]]).duplicated()
        contradicting[known] |= keys.duplicated() & ~same_value_again
        last[known, direction] = ~keys.duplicated(keep="last")
    return contradicting, last


def combine(label: str, parts: Sequence[Parsed]) -> Parsed:
    """The tables of one file, such as the sheets of a workbook."""
    if not parts:
        raise BadFile(label, "has a header but no readings")
    readings = [reading for part in parts for reading in part.readings]
    return Parsed(readings, tuple(dict.fromkeys(notice for part in parts for notice in part.notices)))


def warn_of_rows(column: Column, rows: Flags, what: str) -> tuple[Notice, ...]:
    """A warning about the marked rows, if there are any."""
    count = int(rows.sum())
    if not count:
        return ()
    return (file_warning(f"{counted(count, 'row')} {what} (from line {column.lines[rows][0]})"),)


def _cups(text: str) -> re.Match[str] | None:
    return _CUPS.fullmatch(re.sub(r"[\s_-]", "", text).upper())


def _meter(text: str) -> str:
    """The code with its suffix, which tells a supply point's meters apart."""
    cups = _cups(text)
    return cups[0][:CUPS_LENGTH] + (cups["suffix"] or "0F") if cups else point_code(text)


def point_code(text: str) -> str:
    if cups := _cups(text):
        return cups[0][:CUPS_LENGTH]
    text = " ".join(unicodedata.normalize("NFC", text).split())
    guarded = text.startswith("'") and text[1:].startswith(FORMULA_STARTS)  # as `export` writes it
    return text[1:] if guarded else text


def doubtful_codes(points: Column) -> tuple[Notice, ...]:
    """Warnings of codes that look slightly off, each of which would become a second customer."""
    mistyped = points.by_row([is_mistyped(text) for text in points.texts])
    garbled = points.by_row([bool(_GARBLED.search(text)) for text in points.texts])
    return (
        *warn_of_rows(points, mistyped, "with a CUPS whose length or check letters are wrong, kept"),
        *warn_of_rows(
            points, garbled, "with a code that looks garbled, kept: if it is, save the file as UTF-8"
        ),
    )


def is_mistyped(text: str) -> bool:
    if not (cups := _cups(text)):
        return bool(re.match(r"(?i)ES\d{12}", text))
    return cups["check"] != check_letters(cups["digits"])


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


def _mark_of_whole_numbers(texts: pd.Series) -> str | None:
    """Meters count whole Wh, so beside cells such as `950`, the point of `1.234` is not the decimal mark."""
    filled = texts[texts.str.contains(r"\d")]
    for mark, other in (".,", ",."):
        if (marked := filled.str.contains(mark, regex=False)).any():
            return None if marked.all() else other
    return None
