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
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from vispera.core.arrays import Flags
from vispera.core.errors import BadFile
from vispera.core.wording import some_of
from vispera.tables import limits
from vispera.tables.choices import Choices, NeedsChoice
from vispera.tables.containers import unpack
from vispera.tables.document import Document
from vispera.tables.formats import delimited, parquet, workbook
from vispera.tables.formats.text import decode, head, normalise
from vispera.tables.table import CellTable, columns_seen
from vispera.tables.times.spellings import LOOKS_LIKE_A_DATE

Wanted = str | tuple[str, ...] | Callable[[str], object]
"""A column that must be there: its normalised name, its alternative names, or a test of a name."""

HEADER_WITHIN_ROWS = 50
HEADER_WITHIN_BYTES = 1 << 16
_UNIT = re.compile(r"(?i).*(\b[kmg]?wh?\b|\b(eur|euros|usd|gbp)\b|[€$£%]).*|[(\[].*[)\]]")
_ZONE = re.compile(
    r"(?i)[(\[]?((hora |time )?(utc|gmt|[ce]es?t|wet|local|peninsular|canaria)\b|(europe|atlantic)/)"
)
_TOTAL = re.compile(
    r"(?i)(grand )?(totale?s?|suma?)( general| consumos?| periodo)?( ?[(\[]?[km]?wh[)\]]?)?:?"
)


@dataclass(frozen=True)
class _TopRow:
    """A line as split by one separator. Line 0 numbers the columns of a text with no header."""

    line: int
    separator: str
    cells: list[str]

    @cached_property
    def names(self) -> list[str]:
        return [normalise(cell) for cell in self.cells]

    @cached_property
    def has_words(self) -> bool:
        starts_a_heading = (cell.strip()[:1].isalpha() or "(" in cell or "#" in cell for cell in self.cells)
        return self.line == 0 or any(starts_a_heading)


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
    """The names, normalised and mapped, in each row that could be the header."""
    for rows in _tops(document):
        yield from (document.choices.renamed(row.names) for row in rows if row.has_words)


def likely_header(document: Document) -> list[str]:
    """The headings, as written, of a table with unknown columns; empty if there seems to be none.

    It is the widest row of words that has a row with a date below it, or else the widest of all.
    """
    ranked = []
    for rows in _tops(document):
        for position, row in enumerate(rows):
            if _is_header_like(row):
                below = [other for other in rows[position + 1 :] if other.separator == row.separator]
                has_dates = any(_has_date(other) for other in below[:2])  # a row of units may come first
                ranked.append(((has_dates, sum(map(bool, row.names)), -row.line), row.cells))
    return [cell.strip() for cell in max(ranked)[1]] if ranked else []


def starts_with_values(document: Document) -> bool:
    """Whether it is a text whose first line has a date, and which has no header."""
    return _values_on_first_line(_text_rows(head(document, HEADER_WITHIN_BYTES))) is not None


def likely_names(document: Document) -> list[str]:
    """`likely_header`, normalised and mapped. A damaged file has none."""
    try:
        return document.choices.renamed([normalise(heading) for heading in likely_header(document)])
    except BadFile:
        return []


def read_table(document: Document, *wanted: Wanted, sheet: str | None = None) -> CellTable:
    """The one table that has the `wanted` columns, among any others. It may have no rows."""
    return only_table(document, read_tables(document, *wanted, sheet=sheet))


def only_table(document: Document, tables: Sequence[CellTable]) -> CellTable:
    if len(tables) > 1:
        sheets = some_of((table.sheet for table in tables), all_up_to=12)
        cause = f"several sheets have the table's columns ({sheets}): keep one of them"
        raise NeedsChoice(document.label, cause, option="import one at a time with --sheet NAME")
    return tables[0]


def read_tables(document: Document, *wanted: Wanted, sheet: str | None = None) -> list[CellTable]:
    """Like `read_table`, with a table for each sheet of a workbook that has the columns; at least one."""
    found: Iterable[CellTable | None]
    if parquet.is_parquet(document):
        found = [parquet.read(document)] if _matches(next(candidate_headers(document), []), wanted) else []
    elif workbook.is_workbook(document):
        names = [name for name in workbook.sheet_names(document) if sheet in (None, name)]
        found = [_from_sheet(document, name, wanted) for name in names]
    else:
        found = [_from_text(document, wanted)]
    if tables := [
        _without_clutter(replace(table, choices=document.choices)) for table in found if table is not None
    ]:
        return tables
    if not document.content.strip():
        raise BadFile(document.label, "the file is empty")
    columns = ", ".join(_alternatives(column)[0] for column in wanted if not callable(column))
    cause = f"none of its first {HEADER_WITHIN_ROWS} rows is a header with {columns}"
    seen = likely_header(document)
    raise BadFile(document.label, f"{cause}, going by {columns_seen(seen)}" if seen else cause)


def read_headerless(document: Document, separator: str, width: int, skip: int = 0) -> CellTable:
    """The text below the first `skip` lines, as `width` columns named `1`, `2`...; short rows are padded."""
    cells, lines = delimited.split(document.label, decode(document), separator, skip, width)
    table = CellTable(
        document.label, [str(n + 1) for n in range(width)], cells, lines, separator, choices=document.choices
    )
    return table.where(~_rows_equal_to(table, [""] * width))


def _matches(names: Sequence[str], wanted: Sequence[Wanted]) -> bool:
    return any(names) and all(_has_column(names, column) for column in wanted)


def _has_column(names: Sequence[str], column: Wanted) -> bool:
    if callable(column):
        return any(map(column, names))
    return not set(_alternatives(column)).isdisjoint(names)


def _alternatives(column: str | tuple[str, ...]) -> tuple[str, ...]:
    return (column,) if isinstance(column, str) else column


@lru_cache(maxsize=1)  # each reader asks in turn whether the file is its own
def _tops(document: Document) -> list[list[_TopRow]]:
    """The first rows that are not empty, of the text or of each sheet."""
    if parquet.is_parquet(document):
        return [[_TopRow(1, "", parquet.headings(document))]]
    if workbook.is_workbook(document):
        sheets = (workbook.sheet_rows(document, name) for name in workbook.sheet_names(document))
        tops = (enumerate(rows[:HEADER_WITHIN_ROWS], 1) for rows in sheets)
        return [[_TopRow(line, "", row) for line, row in top if any(row)] for top in tops]
    return [_with_numbered_header(_text_rows(head(document, HEADER_WITHIN_BYTES)), document.choices)]


def _text_rows(text: str) -> list[_TopRow]:
    """Each way to split the first rows; on each line, the widest first."""
    rows = []
    for separator in delimited.SEPARATORS:
        with suppress(csv.Error):
            for line, row in islice(delimited.records(text, separator), HEADER_WITHIN_ROWS):
                if any(row):
                    rows.append(_TopRow(line, separator, row))
    return sorted(rows, key=lambda row: (row.line, -len(row.cells)))


def _with_numbered_header(rows: list[_TopRow], choices: Choices) -> list[_TopRow]:
    """The columns of a text with no header are called 1, 2, 3..., once the user has mapped some."""
    if not choices.columns or (first := _values_on_first_line(rows)) is None:
        return rows
    return [_TopRow(0, first.separator, [str(n + 1) for n in range(len(first.cells))]), *rows]


def _values_on_first_line(rows: list[_TopRow]) -> _TopRow | None:
    splits = [row for row in rows if row.line == rows[0].line and len(row.cells) > 1]
    first = min(splits, key=lambda row: row.separator == ",", default=None)  # a comma may be a decimal mark
    return first if first and _has_date(first) and not any(map(_is_header_like, rows)) else None


def _has_date(row: _TopRow) -> bool:
    return any(re.match(LOOKS_LIKE_A_DATE, cell.strip()) for cell in row.cells)


def _is_header_like(row: _TopRow) -> bool:
    """Two or more cells that are neither a fact, such as `Tarifa:,2.0TD`, nor values."""
    filled = [cell.strip() for cell in row.cells if cell.strip()]
    has_unnamed_index = len(row.cells) == 2 and not row.cells[0]  # as pandas saves a series
    if len(filled) + has_unnamed_index < 2 or not row.has_words or _has_date(row):
        return False
    return not filled[0].endswith(":") and not any(re.search(r"\d{6}", cell) for cell in filled)


def _from_text(document: Document, wanted: Sequence[Wanted]) -> CellTable | None:
    text = decode(document)
    for row in _tops(document)[0]:
        if row.has_words and _matches(document.choices.renamed(row.names), wanted):
            if len(row.cells) > limits.MAX_COLUMNS:
                cause = f"has more than the limit of {limits.MAX_COLUMNS:,} columns"
                raise BadFile(document.label, cause, row.line)
            cells, lines = delimited.split(document.label, text, row.separator, row.line, len(row.cells))
            titles = text[:HEADER_WITHIN_BYTES].split("\n")[: max(row.line - 1, 0)]
            headings = [cell.strip() for cell in row.cells]
            return CellTable(document.label, headings, cells, lines, row.separator, row.line or None, titles)
    return None


def _from_sheet(document: Document, sheet: str, wanted: Sequence[Wanted]) -> CellTable | None:
    rows = workbook.sheet_rows(document, sheet)
    for line, row in enumerate(rows[:HEADER_WITHIN_ROWS], 1):
        if _matches(document.choices.renamed([normalise(cell) for cell in row]), wanted):
            cells = [delimited.as_cells(column) for column in delimited.columns_of(rows[line:], len(row))]
            label = f"{document.label}, sheet '{sheet}'"
            lines = np.arange(line, len(rows)) + 1
            titles = [" ".join(above).strip() for above in rows[: line - 1]]
            return CellTable(
                label, [cell.strip() for cell in row], cells, lines, "", line, titles, sheet=sheet
            )
    return None


def _without_clutter(table: CellTable) -> CellTable:
    """Without empty rows, repeats of the header, a first row of units and a last row of totals."""
    clutter = _rows_equal_to(table, [""] * len(table.headings)) | _rows_equal_to(table, table.headings)
    rows = np.flatnonzero(~clutter)
    totals = np.zeros(len(table), bool)
    if len(rows):
        first, last = table.row(rows[0]), table.row(rows[-1])
        if _is_row_of_units(first):
            table = replace(table, units=first)
            clutter[rows[0]] = True
        totals[rows[-1]] = _is_row_of_totals(last)
    return table.where(~clutter).without(totals[~clutter], "of totals")


def _is_row_of_units(cells: Sequence[str]) -> bool:
    has_digits = any(re.search(r"\d", cell) and not _ZONE.match(cell) for cell in cells)
    has_unit = any(_UNIT.fullmatch(cell) or _ZONE.match(cell) for cell in cells)
    has_placeholders = "-" in cells and cells[0] in ("", "-")  # a customer's row starts with its name
    return not has_digits and (has_unit or has_placeholders)


def _is_row_of_totals(cells: Sequence[str]) -> bool:
    """A customer may be called Total, but its row has a date or a time."""
    filled = [cell for cell in cells if cell]
    has_date_or_time = any(re.search(r"\d[-/:]\d", cell) for cell in filled)
    label = next((cell for cell in filled if not re.fullmatch(r"[-\d.,]+", cell)), "")
    return bool(_TOTAL.fullmatch(label)) and not has_date_or_time


def _rows_equal_to(table: CellTable, row: Sequence[str]) -> Flags:
    equal = np.ones(len(table), bool)
    for (texts, codes), text in zip(table.cells, row, strict=True):
        equal &= (texts == text).to_numpy()[codes]
        if not equal.any():
            break
    return equal
