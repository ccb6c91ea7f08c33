"""Past forecasts, kept so that a routine morning fits each model once instead of replaying two months."""

import hashlib
import pickle
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vispera.core.home import Home

KEEP_SECONDS = 120 * 86_400
LIBRARIES = ("numpy", "scipy", "lightgbm", "holidays", "arch")


class ForecastCache:
    """Keys name the data and the settings; the code is added here. A damaged cache is an empty one."""

    def __init__(self, home: Home) -> None:
        self.path = home.cache / "price_forecasts.sqlite"

    def get(self, keys: Sequence[str]) -> dict[str, Any]:
        found = {}
        with suppress(sqlite3.Error, OSError), self._connection() as database:
            database.execute("DELETE FROM paths WHERE saved < ?", (time.time() - KEEP_SECONDS,))
            for key in keys:
                if row := database.execute(
                    "SELECT value FROM paths WHERE key = ?", (_digest(key),)
                ).fetchone():
                    found[key] = pickle.loads(row[0])
        return found

    def put(self, values: Mapping[str, Any]) -> None:
        rows = [(_digest(key), pickle.dumps(value), time.time()) for key, value in values.items()]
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


def _digest(key: str) -> str:
    return hashlib.sha256(f"{_code_digest()} {key}".encode()).hexdigest()


@cache
def _code_digest() -> str:
    package = Path(__file__).parents[2]
    sources = sorted(path for folder in ("prices", "market") for path in (package / folder).rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    return " ".join([digest.hexdigest(), *map(version, LIBRARIES)])
