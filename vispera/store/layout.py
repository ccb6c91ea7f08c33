"""The store's format version and its write locks."""

import json
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar

from vispera import __version__
from vispera.core.errors import BadFile, VisperaError
from vispera.core.files import locked, write_atomically
from vispera.core.home import Home

FORMAT_VERSION = 3
_VALUE_FOLDERS = ("series", "repeats", "meters", "surplus")
_STORE_FOLDERS = ("raw", *_VALUE_FOLDERS)
_is_migrating = ContextVar("is migrating", default=False)
ABANDONED_AFTER_SECONDS = 3600  # far longer than any one file takes to write
PARTIAL_FILES = f".{'[0-9a-f]' * 32}.partial"  # as `atomic_writer` names them


def open_home(home: Home) -> None:
    """Bring a home of an earlier format up to date, and refuse one that a newer Víspera wrote."""
    if _is_migrating.get() or format_of(home) == FORMAT_VERSION:
        return
    from vispera.store.migrations import MIGRATIONS  # they use the stores, which call this

    with locked(home.data / ".lock"), locked(home.data / ".records.lock"):
        stated = format_of(home)  # another process may have migrated it meanwhile
        token = _is_migrating.set(True)
        try:
            for since_format, migrate in MIGRATIONS:
                if stated < since_format:
                    migrate(home)
        finally:
            _is_migrating.reset(token)
        _state_format(home)


def format_of(home: Home) -> int:
    """A home with data that states no format, as one restored from a backup may, is taken for the oldest."""
    path = home.data / "format.json"
    if not path.exists():
        has_data = any((home.data / name).exists() for name in (*_STORE_FOLDERS, "forecasts", "bids"))
        return 1 if has_data else FORMAT_VERSION
    try:
        version = int(json.loads(path.read_bytes())["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise BadFile(str(path), "damaged; delete it, and it is written anew") from error
    if version > FORMAT_VERSION:
        raise VisperaError(
            f"The home {home.root} has format {version}, and Víspera {__version__} reads up to format "
            f"{FORMAT_VERSION}: upgrade Víspera."
        )
    return version


def _state_format(home: Home) -> None:
    write_atomically(home.data / "format.json", json.dumps({"format": FORMAT_VERSION}) + "\n")


def writing(home: Home) -> AbstractContextManager[None]:
    """Hold the store's lock; may be nested. Readers need none, as each file is replaced whole."""
    return _locked_in_format(home, ".lock")


def recording(home: Home) -> AbstractContextManager[None]:
    """Hold the lock of what is issued and measured. It is not the store's, so no import delays a bid."""
    return _locked_in_format(home, ".records.lock")


@contextmanager
def _locked_in_format(home: Home, lock_name: str) -> Iterator[None]:
    open_home(home)
    with locked(home.data / lock_name):
        if not (_is_migrating.get() or (home.data / "format.json").exists()):
            _state_format(home)
        yield


def has_values(home: Home) -> bool:
    return any(any((home.data / name).glob("*.parquet")) for name in _VALUE_FOLDERS)


def remove_leftovers(home: Home) -> None:
    """Delete the partial files of writers that were killed. The archive does so among its many files."""
    with writing(home):
        # The lock covers the store; elsewhere only age tells that a writer is gone.
        locked_folders = [home.data / name for name in _STORE_FOLDERS]
        for folder in (*locked_folders, home.cache, home.reports):
            for path in (folder.glob if folder in locked_folders else folder.rglob)(PARTIAL_FILES):
                with suppress(OSError):
                    age = time.time() - path.stat().st_mtime
                    if folder in locked_folders or age > ABANDONED_AFTER_SECONDS:
                        path.unlink()
