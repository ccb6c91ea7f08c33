"""The record of issued forecasts: `data/forecasts/<day>/<revision>.parquet`. Nothing is ever replaced."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vispera import __version__
from vispera.core.errors import BadFile
from vispera.core.files import atomic_writer
from vispera.core.home import Home
from vispera.market.calendar import gate_closure
from vispera.store.layout import check_format, writing


@dataclass(frozen=True)
class Issue:
    """One day's forecast. A `provisional` one was backfilled on incomplete data."""

    day: date
    revision: int
    issued_at: pd.Timestamp
    provisional: bool
    table: pd.DataFrame

    @property
    def kind(self) -> str:
        """Only a forecast that was there to bid with is live."""
        return "live" if self.issued_at <= gate_closure(self.day) else "backfilled"

    @property
    def model(self) -> str:
        return str(self.table["model"].iloc[0])


class IssuedForecasts:
    def __init__(self, home: Home) -> None:
        check_format(home)
        self.home, self.folder = home, home.data / "forecasts"

    def revisions(self, day: date) -> list[Issue]:
        issues = []
        for path in self._files(day):
            try:
                stored = pq.ParquetFile(path).read()
                facts = json.loads(stored.schema.metadata[b"vispera"])
            except (pa.ArrowException, OSError, KeyError) as error:
                raise BadFile(str(path), "damaged; restore it from a backup, or delete it") from error
            issued_at = pd.Timestamp(facts["issued_at"])
            issues.append(Issue(day, int(path.stem), issued_at, facts["provisional"], stored.to_pandas()))
        return issues

    def standing(self, day: date) -> Issue | None:
        """The forecast that is scored: the last live one, which a later rerun cannot improve on."""
        return max(
            self.revisions(day), key=lambda issue: (issue.kind == "live", issue.revision), default=None
        )

    def add(
        self,
        day: date,
        table: pd.DataFrame,
        warnings: Sequence[str] = (),
        *,
        provisional: bool = False,
        now: pd.Timestamp | None = None,
    ) -> Issue:
        """Record a new revision, unless the latest already says the same."""
        with writing(self.home):
            with suppress(BadFile):  # a damaged revision stays where it is, and stops no new one
                for latest in self.revisions(day)[-1:]:
                    if _same(latest.table, table) and latest.provisional <= provisional:
                        return latest
            revision = max((int(path.stem) for path in self._files(day)), default=0) + 1
            issue = Issue(day, revision, now or pd.Timestamp.now("UTC"), provisional, table)
            facts = {
                "issued_at": issue.issued_at.isoformat(),
                "kind": issue.kind,
                "provisional": provisional,
                "simulated": self.home.simulated,
                "code_version": __version__,
                "warnings": list(warnings),
            }
            stored = pa.Table.from_pandas(table, preserve_index=False)
            with atomic_writer(self.folder / day.isoformat() / f"{revision:04d}.parquet") as file:
                pq.write_table(stored.replace_schema_metadata({"vispera": json.dumps(facts)}), file)
            return issue

    def _files(self, day: date) -> list[Path]:
        return sorted((self.folder / day.isoformat()).glob("[0-9][0-9][0-9][0-9].parquet"))


def _same(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    numbers = [table.select_dtypes("float").to_numpy() for table in (old, new)]
    return list(old["model"]) == list(new["model"]) and np.allclose(numbers[0], numbers[1], rtol=0, atol=1e-6)
