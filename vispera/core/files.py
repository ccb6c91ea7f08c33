"""Writing files so that a crash or a full disk never leaves half of one, and one writer at a time."""

import errno
import logging
import os
import sqlite3
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from filelock import BaseFileLock, FileLock, Timeout

from vispera.core.errors import DISK_FULL, VisperaError

logger = logging.getLogger(__name__)

SILENT_WAIT_SECONDS = 2.0
RETRY_SECONDS = (0.05, 0.15, 0.4)
_patience_seconds = ContextVar("lock patience", default=600.0)  # a long import writes in shorter batches
_thread_locks: dict[Path, threading.RLock] = {}  # a command's own threads wait for each other in silence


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
            _replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise VisperaError(f"Cannot write {path}: {explain(error)}.") from error


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while another program has `path` open, which a virus scanner does only for a moment."""
    for seconds in RETRY_SECONDS:
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(seconds)
    partial.replace(path)


def write_atomically(path: Path, content: bytes | str) -> Path:
    with atomic_writer(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return path


def explain(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DISK_FULL
    return (error.strerror or str(error)).lower()


def database_damage(path: Path) -> str:
    """What is wrong with the SQLite database of Prefect or MLflow. Empty if it is sound, busy or absent."""
    if not path.exists():
        return ""
    try:
        with closing(sqlite3.connect(path, timeout=5)) as database:
            if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                return "some of its pages are corrupt"
            return "" if database.execute("SELECT 1 FROM sqlite_master").fetchone() else "it is empty"
    except sqlite3.OperationalError:
        return ""
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        return str(error)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """A re-entrant lock between threads and processes, which the system releases if its holder dies.

    Says so when it waits for another process, and raises `VisperaError` when its patience runs out.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path, is_singleton=True)
    started = time.monotonic()
    with _thread_locks.setdefault(path, threading.RLock()), ExitStack() as held:
        if not lock.is_locked:
            # Whoever waits holds the queue, so that a writer of many batches lets it in between two.
            with _acquire(FileLock(path.with_name(f"{path.name}.queue")), started):
                held.enter_context(_acquire(lock, started))
        yield


@contextmanager
def lock_patience(seconds: float) -> Iterator[None]:
    """Within the block, `locked` gives up after `seconds`."""
    token = _patience_seconds.set(seconds)
    try:
        yield
    finally:
        _patience_seconds.reset(token)


def _acquire(lock: BaseFileLock, started: float) -> AbstractContextManager[object]:
    folder, patience = Path(lock.lock_file).parent, _patience_seconds.get()
    with suppress(Timeout):
        return lock.acquire(timeout=min(SILENT_WAIT_SECONDS, patience))
    if (left := started + patience - time.monotonic()) > 0:
        logger.warning("Waiting up to %.0f s for another Víspera command that writes in %s.", left, folder)
        with suppress(Timeout):
            return lock.acquire(timeout=left)
    raise VisperaError(
        f"Another Víspera command, such as an import, kept {folder} locked for {patience:g} s: "
        "run this again when it has ended."
    )
