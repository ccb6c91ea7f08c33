"""Parquet files as tables of text. A row's number stands in for its line."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vispera.core.errors import BadFile
from vispera.tables import limits
from vispera.tables.document import Document
from vispera.tables.formats.delimited import as_cells
from vispera.tables.table import Cells, CellTable


def is_parquet(document: Document) -> bool:
    return document.content.startswith(b"PAR1")


def headings(document: Document) -> list[str]:
    """The columns' names. Pandas saves an unnamed index of times without one."""
    return [
        "timestamp" if field.name == "__index_level_0__" and pa.types.is_timestamp(field.type) else field.name
        for field in _opened(document).schema_arrow
    ]


def read(document: Document) -> CellTable:
    metadata = _opened(document).metadata
    if metadata.num_rows * metadata.num_columns > limits.MAX_PARQUET_CELLS:
        raise BadFile(
            document.label, f"has more than the limit of {limits.MAX_PARQUET_CELLS:,} cells: split it"
        )
    unpacked_bytes = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    if unpacked_bytes > limits.MAX_FILE_BYTES:
        raise limits.too_large(document.label, limits.MAX_FILE_BYTES)
    try:
        file = pq.ParquetFile(pa.BufferReader(document.content), read_dictionary=range(metadata.num_columns))
        cells = [_as_text(column) for column in file.read().columns]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(document) from error
    return CellTable(
        document.label, headings(document), cells, np.arange(metadata.num_rows, dtype=np.int32) + 1
    )


def _as_text(column: pa.ChunkedArray) -> Cells:
    if not len(column) or pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        column = pa.chunked_array([pa.nulls(len(column), pa.string())])
    encoded = column.dictionary_encode().combine_chunks()
    values = encoded.dictionary
    if pa.types.is_timestamp(values.type) and values.type.tz:
        in_utc = values.cast(pa.timestamp(values.type.unit)).cast("string")
        values = pc.binary_join_element_wise(in_utc, "Z", "")
    texts = values.cast(pa.string())
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        # 1.234 becomes 1.2340, so that its point cannot be taken for a thousands mark.
        texts = pc.replace_substring_regex(texts, r"(\.\d{3})$", r"\10")
    codes = encoded.indices.cast(pa.int32()).fill_null(len(texts))
    if encoded.null_count:
        texts = pa.concat_arrays([texts, pa.array([""])])
    return as_cells(pa.DictionaryArray.from_arrays(codes, texts))


def _opened(document: Document) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(pa.BufferReader(document.content))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(document) from error


def _damaged(document: Document) -> BadFile:
    return BadFile(document.label, "the Parquet file is cut short or damaged: write it again")
