"""An index of the archive's log, in SQLite: where each file's line is, and what each file touched.

It holds nothing that the log and the files cannot give again, so one that is lost, damaged or not of this log
is made anew. SQLite has no checksums. So each arrival is read from the log, which has them, and what an undo
relies on is kept twice and compared.
"""

import sqlite3
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from sqlite3 import Connection
from typing import TypeVar

from vispera.core.errors import BadFile, VisperaError
from vispera.store.base import Scope
from vispera.store.raw.log import Arrival, ArrivalLog, LogPlace

MOST_POINTS_LISTED = 20  # a file with more supply points counts as touching all
_EVERY_POINT = ""
_COPIES = ("touched", "touched_again")
_TOUCHED = "(series, point, last, first, key, PRIMARY KEY (series, point, last, first, key)) WITHOUT ROWID"
_SCHEMA = (
    "CREATE TABLE mark (offset, crc32)",
    "INSERT INTO mark VALUES (0, 0)",
    "CREATE TABLE files (key PRIMARY KEY, content, name, offset, is_traced DEFAULT 0) WITHOUT ROWID",
    "CREATE INDEX by_content ON files (content, offset)",  # a second copy of each row
    "CREATE INDEX by_name ON files (name, offset)",
    "CREATE INDEX untraced ON files (is_traced) WHERE is_traced = 0",
    *(f"CREATE TABLE {table} {_TOUCHED}" for table in _COPIES),
)
_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR")

T = TypeVar("T")
Touched = Mapping[str, Scope]
"""What a file holds of each series."""


class _Untrue(sqlite3.DatabaseError):
    """The index contradicts the log, or itself."""


class ArchiveIndex:
    """Its user holds the store's lock. Arrivals come in the log's order, the undone ones included."""

    def __init__(self, path: Path, log: ArrivalLog) -> None:
        self.path, self._log = path, log

    def with_content(self, checksums: Iterable[str]) -> list[Arrival]:
        query = (
            "SELECT offset, key FROM files WHERE content = ?1 "
            "UNION SELECT offset, key FROM files WHERE key BETWEEN ?1 AND ?1 || 'g'"
        )
        starts = {checksum[:16] for checksum in checksums}
        return self._run(lambda db: self._read(row for start in starts for row in db.execute(query, [start])))

    def named(self, name: str) -> list[Arrival]:
        query = "SELECT offset, key FROM files WHERE name = ?"
        return self._run(lambda db: self._read(db.execute(query, [ascii(name)])))

    def touching(self, scopes: Touched) -> list[Arrival]:
        """The files with values in any of these scopes, and those that have not been traced yet."""

        def find(db: Connection) -> list[Arrival]:
            keys, keys_again = (_keys_touching(db, table, scopes) for table in _COPIES)
            rows = [
                db.execute("SELECT offset, key FROM files WHERE key = ?", [key]).fetchone() for key in keys
            ]
            if keys != keys_again or not all(rows):
                raise _Untrue
            return self._read([*rows, *db.execute("SELECT offset, key FROM files WHERE is_traced = 0")])

        return self._run(find)

    def trace(self, files: Mapping[str, Touched]) -> None:
        """Note what each file touched, by its key."""
        rows = [
            (series, point, scope.last.toordinal(), scope.first.toordinal(), key)
            for key, scopes in files.items()
            for series, scope in scopes.items()
            for point in (scope.points if 0 < len(scope.points) <= MOST_POINTS_LISTED else [_EVERY_POINT])
        ]

        def write(db: Connection) -> None:
            for table in _COPIES:
                db.executemany(f"INSERT OR IGNORE INTO {table} VALUES (?, ?, ?, ?, ?)", rows)
            db.executemany("UPDATE files SET is_traced = 1 WHERE key = ? AND is_traced = 0", zip(files))

        self._run(write)

    def verify(self) -> None:
        """Read all of it, and make it anew if it is damaged."""

        def read_all(db: Connection) -> None:
            if db.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                raise _Untrue

        self._run(read_all)

    def _run(self, work: Callable[[Connection], T], *, is_new: bool = False) -> T:
        """In one transaction, which first takes in the log's new lines."""
        try:
            with closing(sqlite3.connect(self.path)) as db, db:
                db.execute("BEGIN IMMEDIATE")
                self._follow_log(db)
                return work(db)
        except (sqlite3.DatabaseError, BadFile, OSError, TypeError, ValueError) as error:
            if is_new and isinstance(error, BadFile):
                raise
            if is_new or (getattr(error, "sqlite_errorname", None) or "").startswith(_DISK_FAULTS):
                raise VisperaError(f"Cannot write {self.path}: {error}.") from error
        self.path.unlink(missing_ok=True)
        return self._run(work, is_new=True)

    def _follow_log(self, db: Connection) -> None:
        if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            for statement in _SCHEMA:
                db.execute(statement)
        mark = LogPlace(*db.execute("SELECT * FROM mark").fetchone())
        if not self._log.has(mark):
            raise _Untrue
        if (end := self._log.end()) > mark.offset:
            db.executemany(
                "INSERT INTO files (key, content, name, offset) VALUES (?, ?, ?, ?) "
                "ON CONFLICT (key) DO UPDATE SET offset = excluded.offset",
                ((one.key, one.sha256[:16], ascii(one.name), at) for at, one in self._log.since(mark.offset)),
            )
            db.execute("UPDATE mark SET offset = ?, crc32 = ?", self._log.mark(end))

    def _read(self, rows: Iterable[tuple[int, str]]) -> list[Arrival]:
        in_order = sorted(set(rows))
        arrivals = list(self._log.at(offset for offset, _ in in_order))
        if [arrival.key for arrival in arrivals] != [key for _, key in in_order]:
            raise _Untrue
        return arrivals


def _keys_touching(db: Connection, table: str, scopes: Touched) -> set[str]:
    query = f"SELECT key FROM {table} WHERE series = ? AND point = ? AND last >= ? AND first <= ?"
    return {
        key
        for series, scope in scopes.items()
        for point in (_EVERY_POINT, *scope.points)
        for (key,) in db.execute(query, [series, point, scope.first.toordinal(), scope.last.toordinal()])
    }
