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
from vispera.core.notices import Notice, texts
from vispera.market.calendar import gate_closure
from vispera.store.layout import check_format, recording

SAME_PRICE = 1e-6  # EUR/MWh: a smaller difference between two runs is rounding


@dataclass(frozen=True)
class IssuedForecast:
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
    """Every revision of the forecasts that a home has issued."""

    def __init__(self, home: Home) -> None:
        check_format(home)
        self.home, self.folder = home, home.data / "forecasts"

    def revisions(self, day: date) -> list[IssuedForecast]:
        issues = []
        for path in self._files(day):
            try:
                stored = pq.ParquetFile(path).read()
                metadata = json.loads(stored.schema.metadata[b"vispera"])
            except (pa.ArrowException, OSError, KeyError) as error:
                raise BadFile(str(path), "damaged; restore it from a backup, or delete it") from error
            issued_at = pd.Timestamp(metadata["issued_at"])
            issues.append(
                IssuedForecast(day, int(path.stem), issued_at, metadata["provisional"], stored.to_pandas())
            )
        return issues

    def revision_to_score(self, day: date) -> IssuedForecast | None:
        """The last live revision, which a rerun after the auction cannot displace; else the last of all."""
        return max(
            self.revisions(day), key=lambda issue: (issue.kind == "live", issue.revision), default=None
        )

    def add(
        self,
        day: date,
        table: pd.DataFrame,
        notices: Sequence[Notice] = (),
        *,
        provisional: bool = False,
        now: pd.Timestamp | None = None,
    ) -> IssuedForecast:
        """Record a new revision, unless the latest already says the same."""
        with recording(self.home):
            with suppress(BadFile):  # a damaged revision stays where it is, and stops no new one
                revisions = self.revisions(day)
                if revisions and _adds_nothing(revisions[-1], table, provisional):
                    return revisions[-1]
            revision = max((int(path.stem) for path in self._files(day)), default=0) + 1
            issue = IssuedForecast(day, revision, now or pd.Timestamp.now("UTC"), provisional, table)
            metadata = {
                "issued_at": issue.issued_at.isoformat(),
                "kind": issue.kind,
                "provisional": provisional,
                "simulated": self.home.simulated,
                "code_version": __version__,
                "warnings": texts(notices),
            }
            stored = pa.Table.from_pandas(table, preserve_index=False)
            with atomic_writer(self.folder / day.isoformat() / f"{revision:04d}.parquet") as file:
                pq.write_table(stored.replace_schema_metadata({"vispera": json.dumps(metadata)}), file)
            return issue

    def _files(self, day: date) -> list[Path]:
        return sorted((self.folder / day.isoformat()).glob("[0-9][0-9][0-9][0-9].parquet"))


def _adds_nothing(latest: IssuedForecast, table: pd.DataFrame, provisional: bool) -> bool:
    """A final forecast follows a provisional one even if its numbers are the same."""
    if latest.provisional and not provisional:
        return False
    if list(latest.table["model"]) != list(table["model"]):
        return False
    old_prices, new_prices = latest.table.select_dtypes("float"), table.select_dtypes("float")
    return np.allclose(old_prices, new_prices, rtol=0, atol=SAME_PRICE)
