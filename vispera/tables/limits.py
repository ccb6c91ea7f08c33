"""How large a file may be, and reading one within that."""

from pathlib import Path
from typing import IO

from vispera.core.errors import BadFile
from vispera.core.files import explain

MB = 1_000_000
MAX_FILE_BYTES = 1000 * MB  # on disk, and each file out of an archive
MAX_UNPACKED_BYTES = 4000 * MB  # all that one archive holds
ALWAYS_UNPACKED_BYTES = 20 * MB  # however small the archive
MAX_EXPANSION = 200  # unpacked over packed size, beyond that; real tables stay under 50
MAX_MEMBERS = 100_000
MAX_NESTING = 4
MAX_CELLS = 20_000_000  # the used rectangle of a worksheet
MAX_COLUMNS = 2000
MAX_PARQUET_CELLS = 100_000_000
_CHUNK_BYTES = 1 << 18


def unpacked_limit(packed: int, ceiling: int = MAX_UNPACKED_BYTES) -> int:
    """The most that so many compressed bytes may hold."""
    return min(max(ALWAYS_UNPACKED_BYTES, packed * MAX_EXPANSION), ceiling)


def too_large(label: str, limit: int, *, unpacked: bool = False) -> BadFile:
    size = f"{limit / MB:,.0f} MB"
    if unpacked:
        return BadFile(label, f"unpacks to more than its limit of {size}: unpack it yourself, or split it")
    return BadFile(label, f"larger than the limit of {size}: split it")


def read_path(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The bytes of a file or a pipe."""
    try:
        if path.stat().st_size > limit:
            raise too_large(str(path), limit)
        with path.open("rb") as file:
            content = read_up_to(file, limit)
    except OSError as error:
        raise BadFile(str(path), f"cannot be read: {explain(error)}") from error
    if content is None:
        raise too_large(str(path), limit)
    return content


def read_up_to(stream: IO[bytes], limit: int) -> bytes | None:
    """All of a stream, or None as soon as it passes `limit` bytes."""
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK_BYTES):
        if (size := size + len(chunk)) > limit:
            return None
        chunks.append(chunk)
    return b"".join(chunks)
