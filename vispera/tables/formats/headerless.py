"""Publishers' files that have no header row: lines of unequal length, as text or re-saved in a workbook."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import dropwhile, islice
from typing import NamedTuple

from vispera.core.errors import BadFile
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.formats import delimited, workbook
from vispera.tables.formats.text import decode, head, normalise

TOP_ROWS = 12
TOP_BYTES = 1 << 14
MAX_BYTES = 20_000_000


class Row(NamedTuple):
    """A line that is not empty: its trimmed cells, without the empty ones at its end."""

    line: int
    cells: list[str]

    @property
    def key(self) -> str:
        return normalise(self.cells[0])


@lru_cache(maxsize=1)  # each reader asks in turn whether the file is its own
def top_rows(document: Document) -> list[Row]:
    """The first rows, for recognising a file. Never raises."""
    with suppress(BadFile, csv.Error):
        return list(islice(_rows(document, head(document, TOP_BYTES)), TOP_ROWS))
    return []


def all_rows(document: Document) -> list[Row]:
    if len(document.content) > MAX_BYTES:
        raise BadFile(document.label, f"larger than the limit of {MAX_BYTES / 1e6:g} MB for this format")
    try:
        return list(_rows(document, "" if workbook.is_workbook(document) else decode(document)))
    except csv.Error:
        raise BadFile(document.label, "a quotation mark is never closed, or a cell is far too long") from None


def column(document: Document, name: str, rows: Sequence[Row], first: int, count: int = 1) -> Column:
    """`count` cells of each row from position `first`, row after row; short rows are padded."""
    cells, lines = [], []
    for row in rows:
        present = row.cells[first : first + count]
        cells += present + [""] * (count - len(present))
        lines += [row.line] * count
    return Column.of(document.label, name, cells, lines)


def below_titles(rows: Iterable[Row]) -> list[Row]:
    """Without the titles or comments that someone typed above the first row of values."""
    return list(dropwhile(_is_title, rows))


def _is_title(row: Row) -> bool:
    """One cell that does not start like a date or a day's label, such as `X 01`."""
    return len(row.cells) == 1 and not re.match(r".{0,2}\d", row.cells[0])


def require_end_mark(document: Document, rows: Sequence[Row]) -> None:
    """OMIE and REE close a file with `*`, which is the only proof that its last number is whole."""
    if rows[-1].cells != ["*"]:
        raise BadFile(
            document.label, "is cut short, or has lines added: its last should be '*'", rows[-1].line
        )


def ends_cleanly(document: Document) -> bool:
    """Whether the last cell is certainly whole. A comma is no proof: it may be a decimal mark."""
    return workbook.is_workbook(document) or document.content.rstrip(b"\0")[-1:] in b";|\t\r\n"


def _rows(document: Document, text: str) -> Iterable[Row]:
    records: Iterable[tuple[int, list[str]]]
    if workbook.is_workbook(document):
        sheets = (workbook.sheet_rows(document, name) for name in workbook.sheet_names(document))
        records = enumerate(next(filter(None, sheets), []), 1)
    else:
        records = delimited.records(text, _separator(text[:TOP_BYTES]))
    for line, record in records:
        cells = [cell.strip() for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)


def _separator(text: str) -> str:
    """The one that splits most. A comma counts for less, as it may be the decimal mark."""

    def splits(separator: str) -> float:
        count = sum(len(row[1:]) for _, row in delimited.records(text, separator))
        return count / 2 if separator == "," else count

    return max(delimited.SEPARATORS, key=splits)
