"""The store's format version and its write locks."""

import json
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from vispera.core.errors import BadFile, VisperaError
from vispera.core.files import locked, write_atomically
from vispera.core.home import Home

FORMAT_VERSION = 1
ABANDONED_AFTER_SECONDS = 3600  # far longer than any one file takes to write
_PARTIAL_FILES = f".{'[0-9a-f]' * 32}.partial"  # as `atomic_writer` names them


def check_format(home: Home) -> None:
    """Refuse a store that a newer Víspera wrote."""
    path = home.data / "format.json"
    if not path.exists():
        return
    try:
        version = int(json.loads(path.read_bytes())["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise BadFile(str(path), f'damaged; it should read {{"format": {FORMAT_VERSION}}}') from error
    if version > FORMAT_VERSION:
        raise VisperaError(
            f"The store in {home.data} has format {version}, and this Víspera reads up to "
            f"{FORMAT_VERSION}: upgrade Víspera."
        )


def writing(home: Home) -> AbstractContextManager[None]:
    """Hold the store's lock; may be nested. Readers need none, as each file is replaced whole."""
    return _locked_in_format(home, ".lock")


def recording(home: Home) -> AbstractContextManager[None]:
    """Hold the lock of what is issued and measured. It is not the store's, so no import delays a bid."""
    return _locked_in_format(home, ".records.lock")


@contextmanager
def _locked_in_format(home: Home, lock_name: str) -> Iterator[None]:
    with locked(home.data / lock_name):
        check_format(home)
        if not (path := home.data / "format.json").exists():
            write_atomically(path, json.dumps({"format": FORMAT_VERSION}) + "\n")
        yield


def remove_leftovers(home: Home) -> None:
    """Delete the partial files of writers that were killed."""
    with writing(home):
        # The lock covers the store; elsewhere only age tells that a writer is gone.
        locked_folders = [home.data / name for name in ("raw", "series", "repeats", "meters")]
        for folder in (*locked_folders, home.cache, home.reports):
            for path in folder.rglob(_PARTIAL_FILES):
                with suppress(OSError):
                    age = time.time() - path.stat().st_mtime
                    if folder in locked_folders or age > ABANDONED_AFTER_SECONDS:
                        path.unlink()
