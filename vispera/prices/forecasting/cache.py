"""Past forecasts, kept so that a routine morning fits each model once instead of replaying two months."""

import pickle
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home

KEEP_SECONDS = 120 * 86_400
LIBRARIES = ("numpy", "scipy", "lightgbm", "holidays", "arch")


class ForecastCache:
    """Values by key. A change to the code or its libraries empties the cache, and so does damage.

    The caller's keys must name the data and the settings.
    """

    def __init__(self, home: Home) -> None:
        self.path = home.cache / "price_forecasts.sqlite"

    def get(self, keys: Sequence[str]) -> dict[str, Any]:
        found = {}
        with suppress(sqlite3.Error, OSError), self._connection() as database:
            database.execute("DELETE FROM paths WHERE saved < ?", (time.time() - KEEP_SECONDS,))
            for key in keys:
                cursor = database.execute("SELECT value FROM paths WHERE key = ?", (_stored_key(key),))
                if row := cursor.fetchone():
                    found[key] = pickle.loads(row[0])
        return found

    def put(self, values: Mapping[str, Any]) -> None:
        rows = [(_stored_key(key), pickle.dumps(value), time.time()) for key, value in values.items()]
        with suppress(sqlite3.Error, OSError), self._connection() as database:
            database.executemany("REPLACE INTO paths VALUES (?, ?, ?)", rows)

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                database.execute(
                    "CREATE TABLE IF NOT EXISTS paths (key TEXT PRIMARY KEY, value BLOB, saved REAL)"
                )
                yield database
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                self.path.unlink(missing_ok=True)
            raise


def _stored_key(key: str) -> str:
    return fingerprint(_code_fingerprint(), key)


@cache
def _code_fingerprint() -> str:
    package = Path(__file__).parents[2]
    sources = sorted(path for folder in ("prices", "market") for path in (package / folder).rglob("*.py"))
    return fingerprint(*(path.read_bytes() for path in sources), *map(version, LIBRARIES))
