"""The record of issued bids: `data/bids/<day>/<revision>.parquet`. Nothing is ever replaced."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vispera import __version__
from vispera.consumption.bidding.bid import FILE_COLUMNS, energy_mwh, forecast_prices
from vispera.core.errors import BadFile
from vispera.core.files import atomic_writer
from vispera.core.home import Home
from vispera.market.calendar import gate_closure
from vispera.store.layout import open_home, recording

SAME_POWER_MW = 1e-4  # the bid's file has four decimals
_REVISION_FILES = "[0-9][0-9][0-9][0-9].parquet"


@dataclass(frozen=True)
class IssuedBid:
    """`periods` is as in `Bid`, but has only `FILE_COLUMNS` for a bid of version 0.1.

    `in_doubt` marks a bid that failed its check, and `change` says what moved it from the revision before.
    """

    day: date
    issued_at: pd.Timestamp
    periods: pd.DataFrame
    model: str = ""
    in_doubt: bool = False
    change: str = ""
    revision: int = 0

    @property
    def table(self) -> pd.DataFrame:
        return self.periods[FILE_COLUMNS]

    @property
    def mwh(self) -> float:
        return energy_mwh(self.periods["mw"], self.day)

    @property
    def is_live(self) -> bool:
        """Whether it was there before the auction closed."""
        return self.issued_at <= gate_closure(self.day)

    def cost_eur(self, prices: pd.DataFrame) -> float | None:
        """At a price forecast's table; None unless it covers every period."""
        price = forecast_prices(self.periods, prices)
        return None if price.isna().any() else energy_mwh(self.periods["mw"] * price, self.day)

    def bids_the_same(self, periods: pd.DataFrame) -> bool:
        powers = ["mw", "unrounded_mw"]
        return np.allclose(self.periods[powers], periods[powers], rtol=0, atol=SAME_POWER_MW)


class IssuedBids:
    """Every revision of the bids that a home has issued, each with the day's kWh by supply point."""

    def __init__(self, home: Home) -> None:
        open_home(home)
        self.home, self.folder = home, home.data / "bids"

    def days(self, first: date = date.min, last: date = date.max) -> list[date]:
        """The days that have a bid, in order."""
        days = set()
        for path in self.folder.glob(f"*/{_REVISION_FILES}"):
            with suppress(ValueError):  # a folder that somebody has copied or renamed
                days.add(date.fromisoformat(path.parent.name))
        return sorted(day for day in days if first <= day <= last)

    def revisions(self, day: date) -> list[IssuedBid]:
        """Those that can be read. A damaged one stays where it is, and stops no new bid."""
        issues = []
        for path in self._files(day):
            with suppress(BadFile):
                issues.append(_read(path, day))
        return issues

    def damaged(self, day: date) -> list[Path]:
        readable = {issue.revision for issue in self.revisions(day)}
        return [path for path in self._files(day) if int(path.stem) not in readable]

    def current(self, day: date) -> IssuedBid | None:
        revisions = self.revisions(day)
        return revisions[-1] if revisions else None

    def revision_to_score(self, day: date) -> IssuedBid | None:
        """The last live revision, which a rerun after the auction cannot displace; else the last of all."""
        return max(self.revisions(day), key=lambda issue: (issue.is_live, issue.revision), default=None)

    def kwh_by_point(self, issue: IssuedBid) -> pd.Series | None:
        """None if it was not kept, or is lost."""
        try:
            points = pq.ParquetFile(self._path(issue, "-points")).read().to_pandas()
        except (pa.ArrowException, OSError):
            return None
        return points.set_index("supply_point")["kwh"]

    def add(
        self, issue: IssuedBid, kwh_by_point: pd.Series | None = None, warnings: Sequence[str] = ()
    ) -> IssuedBid:
        """Record `issue` under the day's next revision number."""
        with recording(self.home):
            last_revision = max((int(path.stem) for path in self._files(issue.day)), default=0)
            issue = replace(issue, revision=last_revision + 1)
            if kwh_by_point is not None:
                points = pd.DataFrame({"supply_point": kwh_by_point.index, "kwh": kwh_by_point.to_numpy()})
                _write(self._path(issue, "-points"), points, {})
            metadata = {
                "issued_at": issue.issued_at.isoformat(),
                "model": issue.model,
                "in_doubt": issue.in_doubt,
                "change": issue.change,
                "simulated": self.home.simulated,
                "code_version": __version__,
                "warnings": list(warnings),
            }
            _write(self._path(issue), issue.periods, metadata)
        return issue

    def _path(self, issue: IssuedBid, suffix: str = "") -> Path:
        return self.folder / issue.day.isoformat() / f"{issue.revision:04d}{suffix}.parquet"

    def _files(self, day: date) -> list[Path]:
        return sorted((self.folder / day.isoformat()).glob(_REVISION_FILES))


def _write(path: Path, table: pd.DataFrame, metadata: dict[str, object]) -> None:
    stored = pa.Table.from_pandas(table, preserve_index=False)
    with atomic_writer(path) as file:
        pq.write_table(stored.replace_schema_metadata({"vispera": json.dumps(metadata)}), file)


def _read(path: Path, day: date) -> IssuedBid:
    try:
        stored = pq.ParquetFile(path).read()
        metadata = json.loads(stored.schema.metadata[b"vispera"])
        periods = stored.to_pandas()
        return IssuedBid(
            day,
            pd.Timestamp(metadata["issued_at"]),
            periods.assign(timestamp=periods["timestamp"].dt.as_unit("s")),
            metadata["model"],
            metadata["in_doubt"],
            metadata["change"],
            revision=int(path.stem),
        )
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        raise BadFile(str(path), "damaged") from error
