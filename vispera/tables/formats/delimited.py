"""Splitting delimited text into columns."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from vispera.core.errors import BadFile
from vispera.tables.table import Cells

SEPARATORS = ";,\t|"
_CHUNK_ROWS = 50_000
_BLOCK_BYTES = 1 << 24
_TEXT = pa.dictionary(pa.int32(), pa.string())

Split = tuple[list[Cells], NDArray[np.integer]]


def records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of its last line. May raise `csv.Error`."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, row) for row in reader)


def split(label: str, text: str, separator: str, skip: int, width: int) -> Split:
    """The `width` columns below the first `skip` lines, and the line of each row."""
    return _split_regular(text, separator, skip, width) or _split_any(label, text, separator, skip, width)


def columns_of(rows: Sequence[Sequence[str]], width: int) -> list[pa.Array]:
    """Rows as `width` columns; short rows are padded."""
    columns = [*islice(zip_longest(*rows, fillvalue=""), width)]
    columns += [("",) * len(rows)] * (width - len(columns))
    return [pa.array(column, pa.string()).dictionary_encode() for column in columns]


def as_cells(column: pa.Array | pa.ChunkedArray) -> Cells:
    """A dictionary-encoded column without nulls, trimmed."""
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    trimmed = pc.utf8_trim_whitespace(whole.dictionary).dictionary_encode()
    return pd.Series(trimmed.dictionary, dtype="str"), trimmed.indices.to_numpy()[whole.indices.to_numpy()]


def _split_regular(text: str, separator: str, skip: int, width: int) -> Split | None:
    """Arrow's reader, many times faster, for text that has one row of the right width on each line."""
    if f'{separator} "' in text or text.count('"') % 2:
        return None
    names = [str(number) for number in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(
                skip_rows=skip, column_names=names, use_threads=False, block_size=_BLOCK_BYTES
            ),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, _TEXT)),
        )
    except pa.ArrowException:
        return None
    line_count = text.count("\n") + (not text.endswith("\n"))
    if skip + len(table) != line_count:  # some cell has a line break, so the rows' lines are unknown
        return None
    return [as_cells(column) for column in table.columns], np.arange(len(table), dtype=np.int32) + skip + 1


def _split_any(label: str, text: str, separator: str, skip: int, width: int) -> Split:
    rows = _checked_rows(label, text, separator, skip, width)
    chunks, lines = [], [np.empty(0, np.int32)]
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines.append(np.array([line for line, _ in chunk], np.int32))
        chunks.append(columns_of([row for _, row in chunk], width))
    columns = [pa.chunked_array([chunk[n] for chunk in chunks], _TEXT) for n in range(width)]
    return [as_cells(column) for column in columns], np.concatenate(lines)


def _checked_rows(
    label: str, text: str, separator: str, skip: int, width: int
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line. Raises `BadFile` for one that is too wide, unclosed or cut short."""
    line = skip + 1
    previous_width = 0
    unterminated_line = None if text.endswith("\n") else text.count("\n") + 1
    try:
        for last, row in records(text, separator):
            if last <= skip:
                continue
            if "".join(row[width:]).strip():
                cure = ": if numbers have decimal commas, separate cells with ;" if separator == "," else ""
                raise BadFile(label, f"has {len(row)} cells where the table has {width} columns{cure}", line)
            if last > line and any(_swallows_a_row(cell, separator, width) for cell in row):
                raise csv.Error
            if last == unterminated_line and _is_partial(row, min(previous_width, width)):
                raise BadFile(label, "ends in the middle of a row: the file is cut short", line)
            if row:
                previous_width = len(row)
                yield line, row
            line = last + 1
    except csv.Error:
        raise BadFile(label, "a quotation mark is never closed, or a cell is far too long", line) from None


def _swallows_a_row(cell: str, separator: str, width: int) -> bool:
    """Whether a quoted cell holds a whole row, which shows that its quotation mark was never closed."""
    return cell.count(separator) >= width - 1 and "\n" in cell


def _is_partial(row: Sequence[str], width: int) -> bool:
    """Whether a short row starts like one of values, rather than like a footnote."""
    return 1 < len(row) < width and row[0].strip()[:1].isdigit()
