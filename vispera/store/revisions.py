"""The log of what was issued for each delivery day, forecasts and bids alike. Nothing is ever replaced."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd
import pyarrow as pa

from vispera import __version__
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.market.calendar import gate_closure
from vispera.store.layout import open_home, recording
from vispera.store.parquet import read_parquet, write_parquet

_REVISION_FILES = "[0-9][0-9][0-9][0-9].parquet"
_DAMAGE = (BadFile, pa.ArrowException, KeyError, TypeError, ValueError)


@dataclass(frozen=True)
class Revision:
    """One issue of a day's forecast or bid.

    Attributes:
        day: The delivery day.
        revision: Its place among that day's, from 1.
        issued_at: When it was recorded.
        table: A row for each period, with its start under `timestamp`.
        facts: What else was recorded with it, as JSON values.
    """

    day: date
    revision: int
    issued_at: pd.Timestamp
    table: pd.DataFrame
    facts: Mapping[str, Any]

    @property
    def is_live(self) -> bool:
        """Whether it was there before the auction closed."""
        return self.issued_at <= gate_closure(self.day)


R = TypeVar("R", bound=Revision)


class RevisionLog(Generic[R]):
    """`data/<name>/<day>/<revision>.parquet`. A damaged file stays where it is, and stops no other."""

    def __init__(self, home: Home, name: str, kind: type[R]) -> None:
        open_home(home)
        self.home, self.folder, self._kind = home, home.data / name, kind

    def days(self, first: date = date.min, last: date = date.max) -> list[date]:
        """The days that have a revision, in order."""
        days = set()
        for path in self.folder.glob(f"*/{_REVISION_FILES}"):
            with suppress(ValueError):  # a folder that somebody has copied or renamed
                days.add(date.fromisoformat(path.parent.name))
        return sorted(day for day in days if first <= day <= last)

    def revisions(self, day: date) -> list[R]:
        """Those that can be read, in order."""
        readable = []
        for path in self._files(day):
            with suppress(*_DAMAGE):
                readable.append(self._read(path, day))
        return readable

    def damaged(self, day: date) -> list[Path]:
        readable = {issue.revision for issue in self.revisions(day)}
        return [path for path in self._files(day) if int(path.stem) not in readable]

    def current(self, day: date) -> R | None:
        return next(reversed(self.revisions(day)), None)

    def revision_to_score(self, day: date) -> R | None:
        """The last live revision, which a rerun after the auction cannot displace; else the last of all."""
        return max(self.revisions(day), key=lambda issue: (issue.is_live, issue.revision), default=None)

    def next_number(self, day: date) -> int:
        return max((int(path.stem) for path in self._files(day)), default=0) + 1

    def append(
        self,
        day: date,
        table: pd.DataFrame,
        facts: Mapping[str, Any],
        now: pd.Timestamp | None = None,
        points: pd.DataFrame | None = None,
    ) -> R:
        """Record the day's next revision. `points` is a table by supply point, which is kept beside it."""
        with recording(self.home):
            number = self.next_number(day)
            issued_at = now or pd.Timestamp.now("UTC")
            if points is not None:
                _write(self._path(day, number, "-points"), points, {})
            origin = {"simulated": self.home.simulated, "code_version": __version__}
            _write(self._path(day, number), table, {**facts, **origin, "issued_at": issued_at.isoformat()})
        return self._kind(day, number, issued_at, table, facts)

    def points(self, issue: R) -> pd.DataFrame | None:
        """None if they were not kept, or are lost."""
        with suppress(*_DAMAGE):
            return read_parquet(self._path(issue.day, issue.revision, "-points")).to_pandas()
        return None

    def _read(self, path: Path, day: date) -> R:
        stored = read_parquet(path)
        facts, table = json.loads(stored.schema.metadata[b"vispera"]), stored.to_pandas()
        table["timestamp"] = table["timestamp"].dt.as_unit("s")
        return self._kind(day, int(path.stem), pd.Timestamp(facts["issued_at"]), table, facts)

    def _path(self, day: date, number: int, suffix: str = "") -> Path:
        return self.folder / day.isoformat() / f"{number:04d}{suffix}.parquet"

    def _files(self, day: date) -> list[Path]:
        return sorted((self.folder / day.isoformat()).glob(_REVISION_FILES))


def _write(path: Path, table: pd.DataFrame, facts: Mapping[str, Any]) -> None:
    stored = pa.Table.from_pandas(table, preserve_index=False)
    write_parquet(path, stored.replace_schema_metadata({"vispera": json.dumps(facts)}))
