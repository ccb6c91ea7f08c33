"""Results that are slow to compute, kept as plain data with checksums."""

import json
import platform
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vispera.core.fingerprint import fingerprint

LIBRARIES = ("arch", "holidays", "lightgbm", "numba", "numpy", "pandas", "PyWavelets", "scipy", "statsmodels")

_FAULTS = (sqlite3.Error, OSError, ValueError)  # the last is for text that is not UTF-8, or not JSON
_PASSING_CODES = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_FULL)
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS forecasts (key TEXT PRIMARY KEY, value BLOB, checksum BLOB, saved REAL);
"""


class PlainCache:
    """Values that JSON can hold, by key. The caller's keys must name the data and the settings.

    A value is missing after a change to the libraries or to the package's `code_folders`, or if it is
    damaged. No fault is raised.
    """

    def __init__(self, path: Path, code_folders: tuple[str, ...], keep_days: int = 120) -> None:
        self.path, self.code_folders, self.keep_days = path, code_folders, keep_days

    def get(self, keys: Sequence[str]) -> dict[str, Any]:
        found = {}
        with suppress(*_FAULTS), self._connection() as database:
            database.execute(
                "DELETE FROM forecasts WHERE saved < ?", (time.time() - self.keep_days * 86_400,)
            )
            for key in keys:
                query = "SELECT value, checksum FROM forecasts WHERE key = ?"
                value, checksum = database.execute(query, (self._stored_key(key),)).fetchone() or (None, None)
                if isinstance(value, bytes) and checksum == self._checksum(key, value):
                    found[key] = json.loads(value)
        return found

    def put(self, values: Mapping[str, Any]) -> None:
        encoded = {key: json.dumps(value).encode() for key, value in values.items()}
        rows = [
            (self._stored_key(key), value, self._checksum(key, value), time.time())
            for key, value in encoded.items()
        ]
        with suppress(*_FAULTS), self._connection() as database:
            database.executemany("REPLACE INTO forecasts VALUES (?, ?, ?, ?)", rows)
            for stored_key, _, checksum, _ in rows:  # a damaged index can lose a row without any error
                query = "SELECT checksum FROM forecasts WHERE key = ?"
                if database.execute(query, (stored_key,)).fetchone() != (checksum,):
                    raise sqlite3.DatabaseError("a row that was written cannot be found")

    def _stored_key(self, key: str) -> str:
        return fingerprint(_code_fingerprint(self.code_folders), key)

    def _checksum(self, key: str, value: bytes) -> bytes:
        """With the key, as a damaged index could lead to another day's row."""
        return fingerprint(self._stored_key(key), value).encode()

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        """A file that SQLite finds fault with is deleted, so that the next call starts a sound one."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                database.executescript(_SCHEMA)
                yield database
        except _FAULTS as error:
            if getattr(error, "sqlite_errorcode", None) not in _PASSING_CODES:
                self.path.unlink(missing_ok=True)
            raise


@cache
def _code_fingerprint(folders: tuple[str, ...]) -> str:
    package = Path(__file__).parents[1]
    sources = sorted(path for folder in folders for path in (package / folder).rglob("*.py"))
    versions = [platform.python_version(), *map(version, LIBRARIES)]
    return fingerprint(*(path.read_bytes() for path in sources), *versions)
