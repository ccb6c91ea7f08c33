"""Writing files so that a crash or a full disk never leaves half of one."""

import errno
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from vispera.core.errors import DISK_FULL, VisperaError


@contextmanager
def atomic_writer(path: Path) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only when the block ends without an error."""
    if path.is_char_device() or path.is_fifo():  # /dev/stdout must be written, never replaced
        with path.open("wb") as device:
            yield device
        return
    path = path.resolve() if path.is_symlink() else path  # update what a link points to
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise VisperaError(f"Cannot write {path}: {explain(error)}.") from error


def write_atomically(path: Path, content: bytes | str) -> Path:
    with atomic_writer(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return path


def explain(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DISK_FULL
    return (error.strerror or str(error)).lower()


def locked(path: Path) -> FileLock:
    """A re-entrant lock between processes, which the system releases if its holder dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path, is_singleton=True)


def refuse_to_overwrite(output: Path, inputs: Iterable[Path], owner: str) -> None:
    """Keep `--output` off the files that a run reads."""
    if output.resolve() in [path.resolve() for path in inputs]:
        raise VisperaError(f"--output {output} is one of the {owner}'s own files: give it another name.")
