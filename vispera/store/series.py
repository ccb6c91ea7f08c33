"""The market series, one Parquet file each, at their native resolution."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vispera.core.errors import BadFile
from vispera.core.files import atomic_writer
from vispera.core.home import Home
from vispera.market.calendar import DAY, day_start, epoch_seconds
from vispera.market.catalogue import CATALOGUE, lookup
from vispera.market.readings import Reading, no_intervals
from vispera.store.layout import check_format, writing

KEY = ["start", "minutes"]


@dataclass(frozen=True)
class WriteCounts:
    """How many intervals a write added, and how many got another value."""

    added: int = 0
    revised: int = 0

    def __add__(self, other: "WriteCounts") -> "WriteCounts":
        return WriteCounts(self.added + other.added, self.revised + other.revised)


class SeriesStore:
    def __init__(self, home: Home) -> None:
        check_format(home)
        self.home = home

    def names(self) -> list[str]:
        return [name for name in CATALOGUE if self.files(name)[1].exists()]

    def read(self, name: str, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        """Rows of `start`, `minutes` and `value` in time order, never overlapping; may be empty."""
        rows = without_overlaps(self._load(name))
        if first:
            rows = rows[rows["start"] >= day_start(first)]
        if last:
            rows = rows[rows["start"] < day_start(last + DAY)]
        return rows.drop(columns="version").reset_index(drop=True)

    def write(self, readings: Iterable[Reading]) -> dict[str, WriteCounts]:
        """Merge readings, given in order of arrival. Pass many at once: each series is rewritten once."""
        by_series: dict[str, list[Reading]] = {}
        for reading in readings:
            by_series.setdefault(reading.series, []).append(reading)
        with writing(self.home):
            return {name: self._merge(name, parts) for name, parts in by_series.items()}

    def repeats(self, name: str) -> pd.DataFrame:
        """Values that arrived for a stored interval and are not shown.

        `duplicate` marks one that a file gave twice; the others lost to a different value.
        """
        path = self.files(name)[0]
        return _read(path) if path.exists() else no_intervals().assign(duplicate=False)

    def files(self, name: str) -> tuple[Path, Path]:
        """Where a series' repeats and values are kept, in the order in which they are written."""
        file = f"{lookup(name).name}.parquet"
        return self.home.data / "repeats" / file, self.home.data / "series" / file

    def _merge(self, name: str, parts: list[Reading]) -> WriteCounts:
        stored = self._load(name)
        sizes = [len(part.rows) for part in parts]
        arriving = pd.concat([part.rows for part in parts], ignore_index=True)
        arriving["version"] = np.repeat([part.version for part in parts], sizes)
        arriving["part"] = np.repeat(np.arange(len(parts)), sizes)
        arriving = arriving.dropna(subset="value")
        rivals = arriving[arriving.duplicated("start", keep=False)]  # far cheaper than comparing every column
        duplicates = rivals[rivals.duplicated()]
        seen = pd.concat([stored, arriving.drop(columns="part")])
        merged = newest(seen, KEY)
        repeats = self.repeats(name)
        updates = (repeats, _repeats(repeats, duplicates, seen, merged)), (stored, merged)
        for path, (old, new) in zip(self.files(name), updates, strict=True):
            if not new.equals(old):
                with atomic_writer(path) as file:
                    new.to_parquet(file, index=False, compression="zstd")
        both = stored.merge(merged, on=KEY)
        return WriteCounts(len(merged) - len(stored), int((both["value_x"] != both["value_y"]).sum()))

    def _load(self, name: str) -> pd.DataFrame:
        path = self.files(name)[1]
        return _read(path) if path.exists() else no_intervals().assign(version=0)


def _read(path: Path) -> pd.DataFrame:
    try:
        rows = pq.ParquetFile(path).read().to_pandas()
        return rows.assign(start=rows["start"].dt.as_unit("s"))
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise BadFile(str(path), "damaged; restore it with `vispera rebuild`") from error


def _repeats(
    earlier: pd.DataFrame, duplicates: pd.DataFrame, seen: pd.DataFrame, merged: pd.DataFrame
) -> pd.DataFrame:
    """The same rows however the arrivals were batched, so that a rebuild reproduces them."""
    columns = [*KEY, "value"]
    rivals = pd.concat([earlier[columns], seen[columns]]).merge(merged, on=KEY, suffixes=("", "_kept"))
    beaten = rivals.loc[rivals["value"] != rivals["value_kept"], columns].assign(duplicate=False)
    rows = pd.concat([earlier[earlier["duplicate"]], duplicates[columns].assign(duplicate=True), beaten])
    return rows.drop_duplicates().sort_values([*columns, "duplicate"], ignore_index=True)


def newest(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """One row a key, sorted by it, from rows in order of arrival.

    The last arrival wins unless an earlier one had a higher `version`. An unversioned arrival (0) always
    wins and inherits the version it replaces, so that an old issue cannot come back after it.
    """
    rows = rows.reset_index(drop=True)
    highest = rows.groupby(key, sort=False, observed=True)["version"].cummax()
    accepted = rows.assign(version=highest)[(rows["version"] == 0) | (rows["version"] == highest)]
    return accepted.drop_duplicates(key, keep="last").sort_values(key, ignore_index=True)


def without_overlaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Where a time is stored at two resolutions, show the finer one if it is complete, else the coarser."""
    start = epoch_seconds(rows["start"])
    end = start + rows["minutes"].to_numpy(np.int64) * 60
    if (end[:-1] <= start[1:]).all():
        return rows
    length = end - start
    shown = np.zeros(len(rows), dtype=bool)
    for size in np.unique(length):
        fine, coarse = np.flatnonzero(shown), np.flatnonzero(length == size)
        low = np.searchsorted(end[fine], start[coarse], side="right")
        high = np.searchsorted(start[fine], end[coarse], side="left")
        covered = np.concatenate([[0], np.cumsum(length[fine])])
        needed = covered[high] - covered[low] < size
        edges = np.bincount(low[needed], minlength=len(fine) + 1)
        edges -= np.bincount(high[needed], minlength=len(fine) + 1)
        shown[fine[np.cumsum(edges)[:-1] > 0]] = False
        shown[coarse[needed]] = True
    return rows[shown]
