"""Parsing small curves of one layout together. A day of one customer costs a reader as much as 10,000 rows.

A reader infers things from a whole file, such as its decimal mark and whether its times are starts or ends.
So files are joined only if they differ in nothing that it goes by: the supply point, the day and the figures.
Each gets a code of its own in the joined text. One is also parsed alone, and must come out the same.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.market.catalogue.readings import Reading
from vispera.market.cups import check_letters
from vispera.sources.meters import headings
from vispera.sources.meters.curves import CUPS_IN_TEXT, DIRECTIONS, doubtful_codes, is_mistyped, point_code
from vispera.sources.meters.simel import FileName
from vispera.sources.reader import Parsed
from vispera.tables.cells import AMBIGUOUS_NUMBER, Column
from vispera.tables.document import Document
from vispera.tables.formats.text import decode, normalise
from vispera.tables.times.columns import is_time_heading
from vispera.tables.units import split_unit

SMALL_BYTES = 300_000  # a month of one customer's quarter-hours
_FEWEST_JOINED = 3
_SAMPLES_TRIED = 5  # if so many are faulty, the others are likely to be
_SIMEL_ENERGIES = 4  # fields after the season flag: in and out, each with its quality in some layouts
_PLAIN_CODE = re.compile(r"(?ia)(?!portfolio$)\w[\w .-]{0,39}")
_SIMEL_CODE = re.compile(r"ES\d{16}[A-Z]{2}(\d[A-Z])?")
_YEAR_FIRST = re.compile(r'"?(\d{4})([-/])(\d\d)[-/](\d\d)(.*)')
_DAY_FIRST = re.compile(r'"?(0[1-9]|[12]\d|3[01])/(0[1-9]|1[0-2])/20\d\d"?')
_NUMBER_KINDS = {
    "whole": re.compile(r"\d+"),
    "either": re.compile(AMBIGUOUS_NUMBER),
    "decimal": re.compile(r"\d+[.,]\d+"),
}

Parse = Callable[[Document], Parsed | BadFile]
Cells = tuple[str, ...]


@dataclass(frozen=True)
class _SmallCurve:
    """The `position`-th document. `point` is its one supply point as written, in column `point_column`."""

    position: int
    document: Document
    header: list[str]
    separator: str
    columns: list[Cells]
    point_column: int

    @property
    def point(self) -> str:
        return self.columns[self.point_column][0].strip('" ')

    def lines(self, code: str) -> Iterator[str]:
        columns = self.columns.copy()
        columns[self.point_column] = (code,) * len(columns[0])
        return map(self.separator.join, zip(*columns, strict=True))


def parse_together(documents: Sequence[Document], parse: Parse) -> Iterator[Parsed | BadFile]:
    """What `parse` gives for each document, in order."""
    by_layout: dict[Hashable, list[_SmallCurve]] = defaultdict(list)
    for position, document in enumerate(documents if len(documents) >= _FEWEST_JOINED else ()):
        if curve := _split(position, document):
            by_layout[_layout(curve)].append(curve)
    outcomes = dict(outcome for curves in by_layout.values() for outcome in _parse_alike(curves, parse))
    for position, document in enumerate(documents):
        yield outcomes.pop(position) if position in outcomes else parse(document)


def _parse_alike(curves: list[_SmallCurve], parse: Parse) -> Iterator[tuple[int, Parsed | BadFile]]:
    """Where one file spoils the joined text, each half is tried. The last few are left to be parsed alone."""
    for _ in range(min(_SAMPLES_TRIED, len(curves) - _FEWEST_JOINED + 1)):
        sample = curves.pop()
        alone = parse(_joined([sample]))
        if isinstance(alone, BadFile) or not _can_be_a_sample(alone):
            continue
        joined = parse(_joined([*curves, sample]))
        if (
            isinstance(joined, Parsed)
            and joined.notices == alone.notices
            and _last_is(alone, joined, len(curves))
        ):
            yield from _shared_out(joined, [*curves, sample])
        else:
            yield from _parse_alike(curves[: len(curves) // 2], parse)
            yield from _parse_alike(curves[len(curves) // 2 :], parse)
        return


def _can_be_a_sample(parsed: Parsed) -> bool:
    """A notice that names a line is about this file alone."""
    is_curve = parsed.readings and all(reading.series in DIRECTIONS for reading in parsed.readings)
    return bool(is_curve) and not any("line " in notice.text for notice in parsed.notices)


def _joined(curves: Sequence[_SmallCurve]) -> Document:
    lines = [line for number, curve in enumerate(curves) for line in curve.lines(_code(number))]
    return replace(curves[-1].document, content="\n".join([*curves[-1].header, *lines, ""]).encode())


def _code(number: int) -> str:
    """These sort in the order of their numbers."""
    return f"ES{number:016}{check_letters(f'{number:016}')}"


def _last_is(alone: Parsed, joined: Parsed, last: int) -> bool:
    """Also whether every file is there."""
    codes = [_code(number) for number in range(last + 1)]

    def is_same(own: Reading, of_all: Reading) -> bool:
        points = of_all.rows["supply_point"]
        rows = of_all.rows[points == codes[-1]].reset_index(drop=True)
        own_rows = own.rows.drop(columns="supply_point").reset_index(drop=True)
        return points.cat.categories.tolist() == codes and rows.drop(columns="supply_point").equals(own_rows)

    series = [[reading.series for reading in parsed.readings] for parsed in (alone, joined)]
    return series[0] == series[1] and all(map(is_same, alone.readings, joined.readings))


def _shared_out(joined: Parsed, curves: Sequence[_SmallCurve]) -> Iterator[tuple[int, Parsed]]:
    points = pd.Categorical([point_code(curve.point) for curve in curves])
    readings: list[list[Reading]] = [[] for _ in curves]
    for reading in joined.readings:
        rows = reading.rows.sort_values("supply_point", kind="stable")
        number = rows["supply_point"].cat.codes.to_numpy()
        rows = rows.assign(supply_point=points.take(number))
        bounds = np.searchsorted(number, np.arange(len(curves) + 1))
        for own, curve, start, stop in zip(readings, curves, bounds[:-1], bounds[1:], strict=True):
            version = reading.version and FileName.of(curve.document).version
            own.append(Reading(reading.series, rows.iloc[start:stop], version))
    for own, curve in zip(readings, curves, strict=True):
        notices = joined.notices
        if is_mistyped(curve.point):
            lines = np.arange(len(curve.columns[0])) + len(curve.header) + 1
            notices += doubtful_codes(Column("", "", pd.Series([curve.point]), np.zeros_like(lines), lines))
        yield curve.position, Parsed(own, notices)


def _split(position: int, document: Document) -> _SmallCurve | None:
    """None unless it is a small text with one supply point, and rows of one width from its top."""
    choices = document.choices
    if len(document.content) > SMALL_BYTES or choices.columns or choices.supply_point or choices.sheet:
        return None
    with suppress(BadFile, StopIteration, ValueError):
        lines = decode(document).rstrip("\n").split("\n")
        separator = next(mark for mark in ";\t|," if mark in lines[0])
        header = [] if CUPS_IN_TEXT.match(lines[0].lstrip('"')) else lines[:1]
        (point_column,) = _names(header[0], separator)[1] if header else (0,)
        columns = list(zip(*(line.split(separator) for line in lines[len(header) :]), strict=True))
        if len(columns) == lines[0].count(separator) + 1 and len(set(columns[point_column])) == 1:
            curve = _SmallCurve(position, document, header, separator, columns, point_column)
            is_known = header or (_SIMEL_CODE.fullmatch(curve.point) and len(columns) > _SIMEL_ENERGIES)
            return curve if is_known and _PLAIN_CODE.fullmatch(curve.point) else None
    return None


@lru_cache(maxsize=16)
def _names(header: str, separator: str) -> tuple[list[str], list[int]]:
    """The normalised headings, and the positions of those that name a supply point."""
    names = [normalise(heading) for heading in header.split(separator)]
    return names, [position for position, name in enumerate(names) if headings.is_point(name)]


def _layout(curve: _SmallCurve) -> Hashable:
    """All that a reader goes by."""
    document, columns = curve.document, curve.columns
    by_name = FileName.of(document).type, headings.speaks_of_surplus(normalise(document.name))
    if curve.header:
        names, _ = _names(curve.header[0], curve.separator)
        shapes = [
            _column_shape(*named)
            for named in zip(names, columns, strict=True)
            if not headings.is_point(named[0])
        ]
    else:
        time = 1 if ":" in columns[1][0] else 2
        energies, others = time + 2, time + 2 + _SIMEL_ENERGIES
        shapes = [_days_and_times(cells) for cells in columns[1:energies]]
        shapes += [_kinds_of_number(cells) or cells for cells in columns[energies:others]]
        shapes += [(bool(cells[0]), any(cells)) for cells in columns[others:]]
        shapes.append(
            frozenset(kind for cells in columns[others:] for kind in map(_kind, set(cells)) if kind)
        )
    return document.choices, by_name, *curve.header, curve.separator, *shapes


def _column_shape(name: str, cells: Cells) -> Hashable:
    if name == "timestamp":  # it holds starts, whatever days they make
        return _days_and_times(cells)
    distinct = set(cells)
    if len(distinct) == 1 and (_DAY_FIRST.fullmatch(cells[0]) or _YEAR_FIRST.fullmatch(cells[0])):
        return len(cells), "day first" if _DAY_FIRST.fullmatch(cells[0]) else _days_and_times(cells[:1])
    if _holds_figures(name):
        return _kinds_of_number(cells) or cells
    return cells if any(map(str.isdigit, "".join(distinct))) else frozenset(distinct)


@lru_cache(maxsize=256)
def _holds_figures(name: str) -> bool:
    is_energy = (
        headings.is_consumption(name) or headings.is_surplus(name) or headings.may_be_consumption(name)
    )
    return is_energy or (bool(split_unit(name)[1]) and not is_time_heading(name))


@lru_cache(maxsize=1024)
def _days_and_times(cells: Cells) -> Hashable:
    """With days counted from the first row's, if they are written year first."""
    with suppress(ValueError):
        stamps = list(filter(None, map(_YEAR_FIRST.fullmatch, cells)))
        days = [date(int(stamp[1]), int(stamp[3]), int(stamp[4])) for stamp in stamps]
        if len(stamps) == len(cells):
            return tuple(
                ((day - days[0]).days, stamp[2], stamp[5]) for day, stamp in zip(days, stamps, strict=True)
            )
    return cells


def _kinds_of_number(cells: Cells) -> Hashable:
    """What the cells show of the decimal mark, and whether any has a fraction. None if one is no number."""
    distinct = set(cells)
    kinds = set(map(_kind, distinct))
    if "" in kinds:
        return None
    for mark in ".,":
        if f"decimal{mark}" in kinds:  # which settles the others
            kinds -= {"whole", f"either{mark}"}
    return frozenset(kinds), any(
        not cell.rstrip('0" ').endswith((".", ",")) for cell in distinct if _kind(cell) != "whole"
    )


@lru_cache(maxsize=1 << 16)
def _kind(cell: str) -> str:
    """A key of `_NUMBER_KINDS` and the cell's mark; empty for a negative number or anything else."""
    text = cell.strip('" ')
    kind = next((kind for kind, pattern in _NUMBER_KINDS.items() if pattern.fullmatch(text)), "")
    return kind + text.strip("0123456789") if kind and text[0].isdigit() else ""
