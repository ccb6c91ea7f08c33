"""CSV with any separator, XLSX or Parquet, as a `CellTable`.

    table = read_table(open_document(path), ("date", "fecha"), "price")
    days, prices = dates(table.find("date", "fecha")), numbers(table["price"])

The header is the first row that has the wanted names, so titles may stand above it. Empty rows, repeats of
the header, a row of units and a closing row of totals are left out.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vispera.core.arrays import Flags
from vispera.core.errors import BadFile
from vispera.tables import limits
from vispera.tables.containers import unpack
from vispera.tables.document import Document
from vispera.tables.formats import delimited, parquet, workbook
from vispera.tables.formats.text import decode, head, normalise
from vispera.tables.table import CellTable

Wanted = str | tuple[str, ...] | Callable[[str], object]
"""A column that must be there: its normalised name, its alternative names, or a test of a name."""

HEADER_WITHIN_ROWS = 50
HEADER_WITHIN_BYTES = 1 << 16
_UNIT = re.compile(r"(?i).*(\b[kmg]?wh?\b|\b(eur|euros|usd|gbp)\b|[€$£%]).*|[(\[].*[)\]]|-")
_TOTAL = re.compile(r"(?i)(grand )?(totale?s?|suma?)( general)?:?")


class _TextRow(NamedTuple):
    """A line as split by one separator. `names` are its cells, normalised."""

    line: int
    separator: str
    cells: list[str]
    names: list[str]


def open_document(path: Path, limit: int = limits.MAX_FILE_BYTES) -> Document:
    """A file of at most `limit` bytes, taken out of its gz, bz2 or one-file zip if it is in one."""
    found = list(islice(unpack(Document(path.name, limits.read_path(path, limit), str(path))), 2))
    if isinstance(found[0], BadFile):
        raise found[0]
    if len(found) > 1:
        raise BadFile(str(path), "holds several files: unpack it and give the one with the table")
    if len(found[0].content) > limit:
        raise limits.too_large(str(path), limit)
    return found[0]


def has_columns(document: Document, *wanted: Wanted) -> bool:
    """Whether `read_table` would find its header. Cheap, and false for what is not a table."""
    try:
        return any(_matches(names, wanted) for names in candidate_headers(document))
    except BadFile:
        return False


def candidate_headers(document: Document) -> Iterator[list[str]]:
    """The normalised cells of each row that could be the header."""
    if parquet.is_parquet(document):
        yield [normalise(heading) for heading in parquet.headings(document)]
    elif workbook.is_workbook(document):
        for sheet in workbook.sheet_names(document):
            for row in workbook.sheet_rows(document, sheet)[:HEADER_WITHIN_ROWS]:
                yield [normalise(cell) for cell in row]
    else:
        yield from (row.names for row in _top_rows(head(document, HEADER_WITHIN_BYTES)))


def read_table(document: Document, *wanted: Wanted, sheet: str | None = None) -> CellTable:
    """The one table that has the `wanted` columns, among any others. It may have no rows."""
    first, *others = read_tables(document, *wanted, sheet=sheet)
    if others:
        raise BadFile(document.label, "several sheets have the table's columns: keep one of them")
    return first


def read_tables(document: Document, *wanted: Wanted, sheet: str | None = None) -> list[CellTable]:
    """Like `read_table`, with a table for each sheet of a workbook that has the columns; at least one."""
    found: Iterable[CellTable | None]
    if parquet.is_parquet(document):
        found = [parquet.read(document)] if _matches(next(candidate_headers(document)), wanted) else []
    elif workbook.is_workbook(document):
        names = [name for name in workbook.sheet_names(document) if sheet in (None, name)]
        found = [_from_sheet(document, name, wanted) for name in names]
    else:
        found = [_from_text(document, wanted)]
    if tables := [_without_clutter(table) for table in found if table is not None]:
        return tables
    if not document.content.strip():
        raise BadFile(document.label, "the file is empty")
    columns = ", ".join(_alternatives(column)[0] for column in wanted if not callable(column))
    raise BadFile(document.label, f"none of its first {HEADER_WITHIN_ROWS} rows is a header with {columns}")


def read_headerless(document: Document, separator: str, width: int, skip: int = 0) -> CellTable:
    """The text below the first `skip` lines, as `width` columns named `1`, `2`...; short rows are padded."""
    cells, lines = delimited.split(document.label, decode(document), separator, skip, width)
    table = CellTable(document.label, [str(n + 1) for n in range(width)], cells, lines, separator)
    return table.where(~_rows_equal_to(table, [""] * width))


def _matches(names: Sequence[str], wanted: Sequence[Wanted]) -> bool:
    return any(names) and all(_has_column(names, column) for column in wanted)


def _has_column(names: Sequence[str], column: Wanted) -> bool:
    if callable(column):
        return any(map(column, names))
    return not set(_alternatives(column)).isdisjoint(names)


def _alternatives(column: str | tuple[str, ...]) -> tuple[str, ...]:
    return (column,) if isinstance(column, str) else column


@lru_cache(maxsize=1)  # each reader asks in turn whether the text is its own
def _top_rows(text: str) -> list[_TextRow]:
    """Each way to split the first rows that have words; on each line, the widest first."""
    rows = []
    for separator in delimited.SEPARATORS:
        with suppress(csv.Error):
            for line, row in islice(delimited.records(text, separator), HEADER_WITHIN_ROWS):
                if any(map(_could_be_heading, row)):
                    rows.append(_TextRow(line, separator, row, [normalise(cell) for cell in row]))
    return sorted(rows, key=lambda row: (row.line, -len(row.cells)))


def _could_be_heading(cell: str) -> bool:
    return cell.strip()[:1].isalpha() or "(" in cell or "#" in cell


def _from_text(document: Document, wanted: Sequence[Wanted]) -> CellTable | None:
    text = decode(document)
    for line, separator, row, names in _top_rows(head(document, HEADER_WITHIN_BYTES)):
        if _matches(names, wanted):
            if len(row) > limits.MAX_COLUMNS:
                raise BadFile(
                    document.label, f"has more than the limit of {limits.MAX_COLUMNS:,} columns", line
                )
            cells, lines = delimited.split(document.label, text, separator, line, len(row))
            titles = text[:HEADER_WITHIN_BYTES].split("\n")[: line - 1]
            return CellTable(
                document.label, [cell.strip() for cell in row], cells, lines, separator, line, titles
            )
    return None


def _from_sheet(document: Document, sheet: str, wanted: Sequence[Wanted]) -> CellTable | None:
    rows = workbook.sheet_rows(document, sheet)
    for line, row in enumerate(rows[:HEADER_WITHIN_ROWS], 1):
        if _matches([normalise(cell) for cell in row], wanted):
            cells = [delimited.as_cells(column) for column in delimited.columns_of(rows[line:], len(row))]
            label = f"{document.label}, sheet '{sheet}'"
            lines = np.arange(line, len(rows)) + 1
            titles = [" ".join(above).strip() for above in rows[: line - 1]]
            return CellTable(label, [cell.strip() for cell in row], cells, lines, "", line, titles)
    return None


def _without_clutter(table: CellTable) -> CellTable:
    """Without empty rows, repeats of the header, a first row of units and a last row of totals."""
    clutter = _rows_equal_to(table, [""] * len(table.headings)) | _rows_equal_to(table, table.headings)
    rows = np.flatnonzero(~clutter)
    if len(rows):
        first, last = _row_texts(table, rows[0]), _row_texts(table, rows[-1])
        if _is_row_of_units(first):
            table = replace(table, units=first)
            clutter[rows[0]] = True
        if _is_row_of_totals(last):
            clutter[rows[-1]] = True
    return table.where(~clutter)


def _row_texts(table: CellTable, row: int) -> list[str]:
    return [texts.iloc[codes[row]] for texts, codes in table.cells]


def _is_row_of_units(cells: Sequence[str]) -> bool:
    has_digits = re.search(r"\d", "".join(cells))
    return not has_digits and any(map(_UNIT.fullmatch, cells))


def _is_row_of_totals(cells: Sequence[str]) -> bool:
    """A customer may be called Total, but its row has a date or a time."""
    filled = [cell for cell in cells if cell]
    has_date_or_time = any(re.search(r"\d[-/:]\d", cell) for cell in filled)
    return bool(_TOTAL.fullmatch(filled[0])) and not has_date_or_time


def _rows_equal_to(table: CellTable, row: Sequence[str]) -> Flags:
    equal = np.ones(len(table), bool)
    for (texts, codes), text in zip(table.cells, row, strict=True):
        equal &= (texts == text).to_numpy()[codes]
        if not equal.any():
            break
    return equal
