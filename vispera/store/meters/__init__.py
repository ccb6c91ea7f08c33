"""The meter curves: one Parquet file a month, and an index that names the current files.

A write adds files and then replaces the index, so it takes effect whole or not at all. Energy taken from the
grid (`consumption`) and energy fed into it (`surplus`) each have such a folder.
"""

import hashlib
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats
from vispera.core.errors import BadFile
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.market.calendar import DAY, day_start, epoch_seconds, periods
from vispera.market.catalogue.readings import Reading, no_intervals
from vispera.store.base import Scope, Store, WriteCounts
from vispera.store.layout import writing
from vispera.store.meters.month_file import MonthReader, MonthWriter
from vispera.store.meters.rows import (
    COLUMNS,
    by_hour,
    by_month,
    concat,
    index_entries,
    merge,
    no_rows,
    of_points,
    shown,
)
from vispera.store.parquet import naming_damage, read_parquet, write_parquet

FOLDERS = {"consumption": "meters", "surplus": "surplus"}
METER_SERIES = tuple(FOLDERS)
INDEX_FILE = "index.parquet"
BLOCK_POINTS = 500  # how many supply points are worked at once, which is what bounds the memory
_POINTS_COMPARED = 100  # at once, in each of three stores
_DAYS_TOUCHED_BY_A_MONTH = 32  # the last hours of a UTC month are in the next Madrid day


class MeterStore(Store):
    """Reads and writes one of the `METER_SERIES` of one home.

    With `skip_damaged`, a damaged month reads as if it had no readings. `damaged_months` names those.
    """

    def __init__(self, home: Home, name: str = "consumption", *, skip_damaged: bool = False) -> None:
        super().__init__(home, name)
        self._skip_damaged = skip_damaged
        self._index_file = self.path / INDEX_FILE

    @property
    def path(self) -> Path:
        return self.home.data / FOLDERS[self.name]

    def summary(self) -> pd.DataFrame:
        """A row for each `supply_point`: the starts of its `first` and `last` intervals, and `intervals`."""
        by_point = self._index(["supply_point", "first", "last", "intervals"]).groupby("supply_point")
        summary = by_point.agg(first=("first", "min"), last=("last", "max"), intervals=("intervals", "sum"))
        return summary.reset_index()

    def read(
        self, first: date | None = None, last: date | None = None, points: pd.Index | None = None
    ) -> pd.DataFrame:
        """Rows of `supply_point`, `start`, `minutes` and `value` (kWh), by time and then supply point."""
        return concat([no_rows()[COLUMNS], *self.months(first, last, points)])

    def months(
        self, first: date | None = None, last: date | None = None, points: pd.Index | None = None
    ) -> Iterator[pd.DataFrame]:
        """The rows of `read`, a month at a time."""
        for rows in self._unsorted_months(first, last, points):
            yield rows.sort_values("start", kind="stable", ignore_index=True)

    def quarter_hours(self, first: date, last: date, points: pd.Index) -> Iterator[pd.DataFrame]:
        """The rows of these points that are a quarter-hour long, a month at a time and in no order."""
        for rows in self._unsorted_months(first, last, points):
            if (is_quarter := rows["minutes"] == 15).any():
                yield rows[is_quarter]

    def hourly(
        self, first: date | None = None, last: date | None = None, points: pd.Index | None = None
    ) -> pd.DataFrame:
        """kWh by UTC hour start and supply point, NaN where a point's hour is not wholly metered.

        Hours without any reading are left out, and so are such points, unless `points` names them.
        """
        months = [_hourly_table(rows) for rows in self._unsorted_months(first, last, points) if len(rows)]
        table = pd.concat(months).sort_index(axis=1) if months else pd.DataFrame(index=_starts([]))
        return table if points is None else table.reindex(columns=points)

    def grid(self, first: date, last: date, points: pd.Index) -> Floats:
        """The kWh of `hourly` with the shape (points, hours), for every real hour of the days."""
        hours = epoch_seconds(periods(first, last, 60)) // 3600
        grid = np.full((len(points), len(hours)), np.nan)
        for rows in self._unsorted_months(first, last, points):
            if len(rows):
                month_hours, kwh = by_hour(rows, points)
                start = month_hours[0] - hours[0]
                grid[:, start : start + len(month_hours)] = kwh
        return grid

    def days_read(self, first: date, last: date, points: pd.Index) -> Flags:
        """Shape (points, days): whether there is any reading. The index answers this without the curves."""
        read = np.zeros((len(points), (last - first).days + 1), dtype=bool)
        for month, entries in self._readable(self._index()).groupby("month"):
            day_of_bit = (
                np.arange(_DAYS_TOUCHED_BY_A_MONTH) + (date.fromisoformat(f"{month}-01") - first).days
            )
            bits = np.flatnonzero((day_of_bit >= 0) & (day_of_bit < read.shape[1]))
            rows = points.get_indexer(entries["supply_point"])
            is_wanted = rows >= 0
            masks = entries["days"].to_numpy(np.int64)[is_wanted]
            is_read = (masks[:, None] >> bits) & 1 == 1
            read[np.ix_(rows[is_wanted], day_of_bit[bits])] |= is_read
        return read

    def exported(self, first: date | None, last: date | None) -> Iterator[pd.DataFrame]:
        headings = {"start": "timestamp", "supply_point": "supply_point", "value": "kwh"}
        for rows in chain([no_rows()], self.months(first, last)):
            yield rows[list(headings)].rename(columns=headings)

    def beside(self, others: Sequence[Self], scope: Scope | None = None) -> Iterator[list[pd.DataFrame]]:
        stores = (self, *others)
        points = (
            scope.points if scope else {code for store in stores for code in store.summary()["supply_point"]}
        )
        first, last = (scope.first, scope.last) if scope else (None, None)
        for block in blocks_of(pd.Index(sorted(points), dtype="str"), _POINTS_COMPARED):
            parts = [store.read(first, last, block) for store in stores]
            yield [rows.assign(supply_point=rows["supply_point"].cat.set_categories(block)) for rows in parts]

    def damaged_months(self) -> list[BadFile]:
        """Each names the file and its repair. Raises `BadFile` if the index itself is damaged."""
        damaged = {}
        for name in self._index(["file"])["file"].unique():
            try:
                MonthReader(self.path / name).close()
            except BadFile as damage:
                damaged[name] = damage
        current = (
            set(self._index(["file"])["file"].unique()) if damaged else ()
        )  # a write may have replaced it
        return [damage for name, damage in damaged.items() if name in current]

    def replace_with(self, other: Self) -> None:
        """The months first and their index last, as a write does."""
        if not other.path.exists():
            self._commit(_no_entries())
            return
        self.path.mkdir(exist_ok=True)
        for file in sorted(other.path.iterdir(), key=lambda file: file.name == INDEX_FILE):
            file.replace(self.path / file.name)
        self._commit(self._index())

    def replace_within(self, scope: Scope, other: Self) -> None:
        with ExitStack() as stack:
            arriving = {
                reader.path.name[:7]: concat([reader.read()]) for reader in other._open(stack, None, None)
            }
        months = pd.period_range(scope.first - DAY, scope.last, freq="M").astype("str")  # which are in UTC
        self._rewrite(dict.fromkeys(months, no_rows()) | arriving, scope)

    def write(self, readings: Iterable[Reading]) -> WriteCounts:
        """Merge this series' readings, given in order of arrival. Each month is rewritten once a call."""
        arriving = by_month(reading for reading in readings if reading.series == self.name)
        return self._rewrite(arriving) if arriving else WriteCounts()

    def _rewrite(self, arriving: dict[str, pd.DataFrame], cleared: Scope | None = None) -> WriteCounts:
        """The rows within `cleared` go first. A damaged month is raised once the others are written."""
        counts, damaged = WriteCounts(), []
        with writing(self.home):
            index = self._index()
            parts = [index[~index["month"].isin(arriving)]]
            for month, rows in arriving.items():
                entries = index[index["month"] == month]
                try:
                    entries, change = self._merge_month(month, entries, rows, cleared)
                    counts += change
                except BadFile as damage:
                    damaged.append(damage)
                parts.append(entries)
            self._commit(pd.concat(parts).sort_values("month", kind="stable", ignore_index=True))
        if damaged:
            raise damaged[0]
        return counts

    def _merge_month(
        self, month: str, entries: pd.DataFrame, arriving: pd.DataFrame, cleared: Scope | None
    ) -> tuple[pd.DataFrame, WriteCounts]:
        """Write the month under a name taken from its content; returns its new entries for the index."""
        points = arriving["supply_point"].cat.categories.union(pd.Index(entries["supply_point"]))
        touched = {*arriving["supply_point"].cat.categories, *(cleared.points if cleared else ())}
        writer, new_entries, counts, changed = MonthWriter(), [entries[:0]], WriteCounts(), False
        with ExitStack() as stack:
            reader = self._reader(stack, entries["file"].iloc[0]) if len(entries) else None
            for block in blocks_of(points):
                stored = concat([reader.read(block)]) if reader else no_rows()
                if touched.isdisjoint(block):
                    writer.add_rows(stored)
                    new_entries.append(entries[entries["supply_point"].isin(block)])
                    continue
                kept = stored[~cleared.holds(stored)] if cleared else stored
                merged, change = merge(kept, of_points(arriving, block))
                counts += change
                changed = changed or not merged.equals(stored)
                if len(merged):
                    writer.add_rows(merged)
                    new_entries.append(index_entries(month, merged))
        content = writer.finish()
        if not changed:
            return entries, counts
        path = self.path / f"{month}.{hashlib.sha256(content).hexdigest()[:16]}.parquet"
        write_atomically(path, content)
        return pd.concat(new_entries).assign(month=month, file=path.name), counts

    def _commit(self, index: pd.DataFrame) -> None:
        """An index with no entry takes the folder with it."""
        if index.empty:
            self._index_file.unlink(missing_ok=True)
            shutil.rmtree(self.path, ignore_errors=True)
            return
        if not index.equals(self._index()):
            write_parquet(self._index_file, index)
        current = {self._index_file.name, *index["file"].unique()}
        for path in [*self.path.glob("*.parquet"), *self.path.glob(".*.partial")]:
            if path.name not in current:
                path.unlink()

    def _unsorted_months(
        self, first: date | None, last: date | None, points: pd.Index | None = None
    ) -> Iterator[pd.DataFrame]:
        with ExitStack() as stack:
            for reader in self._open(stack, first, last):
                rows = shown(reader.read(points, COLUMNS))
                if first and rows["start"].min() < day_start(first):
                    rows = rows[rows["start"] >= day_start(first)]
                if last and rows["start"].max() >= day_start(last + DAY):
                    rows = rows[rows["start"] < day_start(last + DAY)]
                yield rows

    def _open(self, stack: ExitStack, first: date | None, last: date | None) -> list[MonthReader]:
        """Open all files of one state of the store, which a later write then cannot take away."""
        columns = ["first", "last", "file"]
        index = self._index(columns)
        wanted = index[index["last"] >= day_start(first)] if first else index
        wanted = wanted[wanted["first"] < day_start(last + DAY)] if last else wanted
        try:
            return [self._reader(stack, name) for name in self._readable(wanted)["file"].unique()]
        except BadFile:
            if index.equals(self._index(columns)):
                raise
            return self._open(stack, first, last)  # a write replaced the index meanwhile

    def _readable(self, entries: pd.DataFrame) -> pd.DataFrame:
        if not self._skip_damaged:
            return entries
        return entries[~entries["file"].isin([Path(damage.file).name for damage in self.damaged_months()])]

    def _reader(self, stack: ExitStack, name: str) -> MonthReader:
        return stack.enter_context(closing(MonthReader(self.path / name)))

    def _index(self, columns: list[str] | None = None) -> pd.DataFrame:
        """A row for each month and supply point: its `index_entries`, `month` and `file`."""
        empty = _no_entries()
        columns = columns or list(empty.columns)
        if not self._index_file.exists():
            return empty[columns]
        with naming_damage(self._index_file):
            index = read_parquet(self._index_file, columns).to_pandas()
            return index[columns].astype(empty.dtypes[columns])


def blocks_of(points: pd.Index, size: int = BLOCK_POINTS) -> list[pd.Index]:
    return [points[start : start + size] for start in range(0, len(points), size)]


def _no_entries() -> pd.DataFrame:
    instants, texts, counts = no_intervals()["start"], pd.Series(dtype="str"), pd.Series(dtype="int64")
    return pd.DataFrame(
        {
            "supply_point": texts,
            "first": instants,
            "last": instants,
            "intervals": counts,
            "days": counts,
            "month": texts,
            "file": texts,
        }
    )


def _hourly_table(rows: pd.DataFrame) -> pd.DataFrame:
    points = rows["supply_point"].cat.remove_unused_categories().cat.categories
    hours, kwh = by_hour(rows, points)
    return pd.DataFrame(kwh.T, _starts(hours), points).dropna(how="all")


def _starts(hours: Iterable[int]) -> pd.DatetimeIndex:
    return pd.to_datetime(np.fromiter(hours, np.int64) * 3600, unit="s", utc=True)
