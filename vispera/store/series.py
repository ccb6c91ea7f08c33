"""The market series, one Parquet file each, at their native resolution."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Integers
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.market.calendar import DAY, day_start, epoch_seconds
from vispera.market.catalogue import CATALOGUE, SERIES_NAME, Series, lookup
from vispera.market.catalogue.own_series import catalogue_of
from vispera.market.catalogue.readings import Reading, no_intervals
from vispera.store.base import Scope, Store, WriteCounts, move_or_remove, splice
from vispera.store.layout import open_home, writing
from vispera.store.parquet import naming_damage, read_parquet, write_parquet

KEY = ["start", "minutes"]


class SeriesFiles(NamedTuple):
    """Where one series is kept, in the order in which the files are written."""

    repeats: Path
    values: Path


class SeriesStore:
    """Reads and writes the series of one home. Jobs read them through `AsOfView`."""

    def __init__(self, home: Home) -> None:
        open_home(home)
        self.home = home

    @cached_property
    def catalogue(self) -> dict[str, Series]:
        """The built-in series, then those that the home's settings declare."""
        return catalogue_of(self.home)

    def lookup(self, name: str) -> Series:
        """A built-in series is found even when the settings cannot be read."""
        return CATALOGUE.get(name) or lookup(name, self.catalogue)

    def names(self) -> list[str]:
        return [name for name in self.catalogue if self.files(name).values.exists()]

    def read(self, name: str, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        """Rows of `start`, `minutes` and `value` in time order, never overlapping; may be empty."""
        if not self.files(name).values.exists():
            self.lookup(name)  # a mistyped name is an error, and not an empty series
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
        path = self.files(name).repeats
        return _read(path) if path.exists() else no_intervals().assign(duplicate=False)

    def files(self, name: str) -> SeriesFiles:
        """`name` need not be declared here, as a rebuild writes in a scratch home without settings."""
        if not SERIES_NAME.fullmatch(name):
            raise VisperaError(f"There is no series '{name}'.")
        file = f"{name}.parquet"
        return SeriesFiles(self.home.data / "repeats" / file, self.home.data / "series" / file)

    def _merge(self, name: str, parts: list[Reading]) -> WriteCounts:
        stored = self._load(name)
        arriving, duplicates = _stacked(parts)
        seen = pd.concat([stored, arriving])
        merged = latest_versions(seen, KEY)
        earlier_repeats = self.repeats(name)
        files = self.files(name)
        _write_if_changed(files.repeats, earlier_repeats, _repeats(earlier_repeats, duplicates, seen, merged))
        _write_if_changed(files.values, stored, merged)
        return WriteCounts.between(stored, merged, KEY)

    def _load(self, name: str) -> pd.DataFrame:
        path = self.files(name).values
        return _read(path) if path.exists() else no_intervals().assign(version=0)


class StoredSeries(Store):
    """One series of a `SeriesStore`. It need not be declared, as a scratch home has no settings."""

    @property
    def path(self) -> Path:
        return self._files.values

    def read(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return SeriesStore(self.home).read(self.name, first, last) if self.path.exists() else no_intervals()

    def write(self, readings: Iterable[Reading]) -> WriteCounts:
        return SeriesStore(self.home).write(readings)[self.name]

    def exported(self, first: date | None, last: date | None) -> Iterator[pd.DataFrame]:
        yield self.read(first, last)[["start", "value"]].rename(columns={"start": "timestamp"})

    def replace_with(self, other: Self) -> None:
        for source, target in zip(other._files, self._files, strict=True):
            move_or_remove(source, target)

    def replace_within(self, scope: Scope, other: Self) -> None:
        for source, target in zip(other._files, self._files, strict=True):
            splice(source, target, scope)

    @property
    def _files(self) -> SeriesFiles:
        return SeriesStore(self.home).files(self.name)


def _read(path: Path) -> pd.DataFrame:
    with naming_damage(path):
        rows = read_parquet(path).to_pandas()
        return rows.assign(start=rows["start"].dt.as_unit("s"))


def _write_if_changed(path: Path, old: pd.DataFrame, new: pd.DataFrame) -> None:
    if not new.equals(old):
        write_parquet(path, new)


def _stacked(parts: list[Reading]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All rows that have a value, with their `version`; and those that one reading gives twice."""
    sizes = [len(part.rows) for part in parts]
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    rows["version"] = np.repeat([part.version for part in parts], sizes)
    rows["part"] = np.repeat(np.arange(len(parts)), sizes)
    rows = rows.dropna(subset="value")
    same_start = rows[rows.duplicated("start", keep=False)]  # far cheaper than comparing every column
    return rows.drop(columns="part"), same_start[same_start.duplicated()]


def _repeats(
    earlier: pd.DataFrame, duplicates: pd.DataFrame, seen: pd.DataFrame, merged: pd.DataFrame
) -> pd.DataFrame:
    """The values that were given twice or replaced.

    They are the same however the arrivals were batched, so that a rebuild reproduces them.
    """
    columns = [*KEY, "value"]
    candidates = pd.concat([earlier[columns], seen[columns]]).merge(merged, on=KEY, suffixes=("", "_kept"))
    replaced = candidates.loc[candidates["value"] != candidates["value_kept"], columns].assign(
        duplicate=False
    )
    rows = pd.concat([earlier[earlier["duplicate"]], duplicates[columns].assign(duplicate=True), replaced])
    return rows.drop_duplicates().sort_values([*columns, "duplicate"], ignore_index=True)


def latest_versions(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """One row a key, sorted by it, from rows in order of arrival.

    The last arrival wins unless an earlier one had a higher `version`. An unversioned arrival (0) always
    wins and inherits the version it replaces, so that an old issue cannot come back after it.
    """
    rows = rows.reset_index(drop=True)
    highest = rows.groupby(key, sort=False, observed=True)["version"].cummax()
    not_outdated = (rows["version"] == 0) | (rows["version"] == highest)
    accepted = rows.assign(version=highest)[not_outdated]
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
        # A coarse interval overlaps the fine ones from position `low` up to `high`.
        low = np.searchsorted(end[fine], start[coarse], side="right")
        high = np.searchsorted(start[fine], end[coarse], side="left")
        fine_seconds_before = np.concatenate([[0], np.cumsum(length[fine])])
        incomplete = fine_seconds_before[high] - fine_seconds_before[low] < size
        shown[fine[_in_any_range(low[incomplete], high[incomplete], len(fine))]] = False
        shown[coarse[incomplete]] = True
    return rows[shown]


def _in_any_range(starts: Integers, stops: Integers, size: int) -> Flags:
    """Which of `size` positions are in at least one `range(start, stop)`."""
    opened = np.bincount(starts, minlength=size + 1)
    closed = np.bincount(stops, minlength=size + 1)
    return np.cumsum(opened - closed)[:-1] > 0
