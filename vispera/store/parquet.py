"""The home's Parquet files. Each holds a checksum of all its bytes, which is verified on reading.

Parquet's own checksums are written too, for other programs. They leave out the pages' headers and the footer.
"""

import hashlib
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vispera.core.errors import BadFile
from vispera.core.files import write_atomically

REBUILD = "restore it with `vispera rebuild`"

_KEY, _BLANK = "vispera_crc32", "0" * 8
_BEFORE_CHECKSUM = _KEY.encode() + b"\x18\x08"  # in the footer, the type and length of a text follow its key
_NAMED_BY_CONTENT = re.compile(r"\.([0-9a-f]{16})\.parquet$")


class ParquetWriter:
    """Takes tables in turn, and keeps them compressed."""

    def __init__(self, schema: pa.Schema, **options: Any) -> None:
        self._buffer = io.BytesIO()
        self._writer = pq.ParquetWriter(
            self._buffer, schema, compression="zstd", write_page_checksum=True, **options
        )

    def add(self, table: pa.Table, row_group_rows: int | None = None) -> None:
        self._writer.write_table(table, row_group_rows)

    def finish(self) -> bytes:
        self._writer.add_key_value_metadata({_KEY: _BLANK})
        self._writer.close()
        content = self._buffer.getvalue()
        start = content.rindex(_BEFORE_CHECKSUM) + len(_BEFORE_CHECKSUM)
        return content[:start] + _checksum(content, start) + content[start + len(_BLANK) :]


def write_parquet(path: Path, rows: pd.DataFrame | pa.Table) -> None:
    """A frame's index is not kept."""
    table = pa.Table.from_pandas(rows, preserve_index=False) if isinstance(rows, pd.DataFrame) else rows
    writer = ParquetWriter(table.schema)
    writer.add(table)
    write_atomically(path, writer.finish())


def read_parquet(path: Path, columns: list[str] | None = None) -> pa.Table:
    """Raises `BadFile` if it is damaged."""
    with naming_damage(path):
        content = path.read_bytes()
        verify(path, content)
        return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)


def verify(path: Path, content: bytes) -> None:
    """A file of an earlier release has no checksum, unless it is a month of curves, whose name is one."""
    with naming_damage(path):
        if (found := content.rfind(_BEFORE_CHECKSUM)) >= 0:
            start = found + len(_BEFORE_CHECKSUM)
            is_whole = content[start : start + len(_BLANK)] == _checksum(content, start)
        else:
            named = _NAMED_BY_CONTENT.search(path.name)
            is_whole = not named or hashlib.sha256(content).hexdigest().startswith(named[1])
        if not is_whole:
            raise ValueError("its checksum is wrong")


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise BadFile(str(path), f"missing; {REBUILD}") from error
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise BadFile(str(path), f"damaged; {REBUILD}") from error


def _checksum(content: bytes, start: int) -> bytes:
    """Of all but the place, from `start`, where it is written."""
    view = memoryview(content)
    return b"%08x" % zlib.crc32(view[start + len(_BLANK) :], zlib.crc32(view[:start]))
