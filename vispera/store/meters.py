"""The meter curves: one Parquet file a month, and an index that names the current files.

A write adds files and then replaces the index, so it takes effect whole or not at all.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import union_categoricals

from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.market.calendar import DAY, day_start, epoch_seconds
from vispera.market.readings import Reading, no_intervals
from vispera.store.layout import check_format, writing
from vispera.store.series import WriteCounts, latest_versions, without_overlaps

COLUMNS = ["supply_point", "start", "minutes", "value"]
KEY = ["supply_point", "start", "minutes"]
INDEX_FILE = "index.parquet"
_LONGER_THAN_A_MONTH = np.timedelta64(32, "D")


class MeterStore:
    """Reads and writes the meter curves of one home."""

    def __init__(self, home: Home) -> None:
        check_format(home)
        self.home = home
        self.folder = home.data / "meters"
        self._index_file = self.folder / INDEX_FILE

    def summary(self) -> pd.DataFrame:
        """A row for each `supply_point`: the starts of its `first` and `last` intervals, and `intervals`."""
        by_point = self._index().groupby("supply_point", as_index=False)
        return by_point.agg(first=("first", "min"), last=("last", "max"), intervals=("intervals", "sum"))

    def require_summary(self) -> pd.DataFrame:
        """`summary`, for a job that cannot go on without curves."""
        if (summary := self.summary()).empty:
            raise NotEnoughData("There are no meter curves: load some with `vispera import`.")
        return summary

    def read(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        """Rows of `supply_point`, `start`, `minutes` and `value` (kWh), by time and then supply point."""
        return _concat([_no_rows()[COLUMNS], *self.months(first, last)])

    def months(self, first: date | None = None, last: date | None = None) -> Iterator[pd.DataFrame]:
        """The rows of `read`, a month at a time."""
        for rows in self._unsorted_months(first, last):
            yield rows.sort_values("start", kind="stable", ignore_index=True)

    def hourly(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        """kWh by UTC hour start and supply point, NaN where a point's hour is not wholly metered."""
        months = [_by_hour(rows) for rows in self._unsorted_months(first, last)]
        return pd.concat(months).sort_index(axis=1) if months else _by_hour(_no_rows())

    def portfolio_hourly(self, first: date | None = None, last: date | None = None) -> pd.Series:
        """kWh of all metered supply points by UTC hour start; hours without any reading are left out."""
        months = [_by_hour(rows).sum(axis=1, min_count=1) for rows in self._unsorted_months(first, last)]
        return pd.concat(months or [_by_hour(_no_rows()).sum(axis=1)]).dropna()

    def write(self, readings: Iterable[Reading]) -> WriteCounts:
        """Merge readings, given in order of arrival. Pass many at once: each month is rewritten once."""
        arriving = _by_month(readings)
        if not arriving:
            return WriteCounts()
        counts = WriteCounts()
        with writing(self.home):
            index = self._index()
            files = dict(zip(index["month"], index["file"], strict=True))
            entries = dict(iter(index.groupby("month")))
            for month, parts in arriving.items():
                stored = self._load(self.folder / files[month]) if month in files else _no_rows()
                merged = latest_versions(_concat([stored, *parts]), KEY)
                counts += WriteCounts.between(stored, merged, KEY)
                entries[month] = self._save(month, merged)
            self._commit(pd.concat([entries[month] for month in sorted(entries)], ignore_index=True))
        return counts

    def _save(self, month: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Write a month under a name taken from its content; returns its entries for the index."""
        content = rows.to_parquet(index=False, compression="zstd")
        path = self.folder / f"{month}.{hashlib.sha256(content).hexdigest()[:16]}.parquet"
        if not path.exists():
            write_atomically(path, content)
        starts = _without_overlaps(rows).groupby("supply_point", observed=True)["start"]
        entries = starts.agg(first="min", last="max", intervals="size").reset_index()
        return entries.astype({"supply_point": "str"}).assign(month=month, file=path.name)

    def _commit(self, index: pd.DataFrame) -> None:
        if not index.equals(self._index()):
            write_atomically(self._index_file, index.to_parquet(index=False))
        current = {self._index_file.name, *index["file"].unique()}
        for path in [*self.folder.glob("*.parquet"), *self.folder.glob(".*.partial")]:
            if path.name not in current:
                path.unlink()

    def _unsorted_months(self, first: date | None, last: date | None) -> Iterator[pd.DataFrame]:
        with ExitStack() as stack:
            for file in self._open(stack, first, last):
                rows = _without_overlaps(self._load(file))
                if first:
                    rows = rows[rows["start"] >= day_start(first)]
                if last:
                    rows = rows[rows["start"] < day_start(last + DAY)]
                yield rows[COLUMNS]

    def _open(self, stack: ExitStack, first: date | None, last: date | None) -> list[BinaryIO]:
        """Open all files of one state of the store, which a later write then cannot take away."""
        index = self._index()
        wanted = index[index["last"] >= day_start(first)] if first else index
        wanted = wanted[wanted["first"] < day_start(last + DAY)] if last else wanted
        try:
            return [stack.enter_context((self.folder / name).open("rb")) for name in wanted["file"].unique()]
        except FileNotFoundError as error:
            if index.equals(self._index()):
                raise BadFile(error.filename, "missing; restore it with `vispera rebuild`") from error
            return self._open(stack, first, last)  # a write replaced the index meanwhile

    def _index(self) -> pd.DataFrame:
        if self._index_file.exists():
            return self._load(self._index_file)
        instants, texts, counts = no_intervals()["start"], pd.Series(dtype="str"), pd.Series(dtype="int64")
        return pd.DataFrame(
            {
                "supply_point": texts,
                "first": instants,
                "last": instants,
                "intervals": counts,
                "month": texts,
                "file": texts,
            }
        )

    def _load(self, file: Path | BinaryIO) -> pd.DataFrame:
        try:
            rows = pd.read_parquet(file)
        except (pa.ArrowException, OSError) as error:
            path = str(file) if isinstance(file, Path) else file.name
            raise BadFile(path, "damaged; restore it with `vispera rebuild`") from error
        return rows.assign(**{name: rows[name].dt.as_unit("s") for name in rows.select_dtypes("datetimetz")})


def _no_rows() -> pd.DataFrame:
    points = pd.Categorical([], categories=pd.Index([], dtype="str"))
    return no_intervals().assign(supply_point=points, version=0)[[*COLUMNS, "version"]]


def _concat(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate rows, with `supply_point` as one sorted category."""
    points = union_categoricals([part["supply_point"] for part in parts], sort_categories=True)
    rows = pd.concat([part.drop(columns="supply_point") for part in parts], ignore_index=True)
    rows.insert(0, "supply_point", points.remove_unused_categories())
    return rows


def _by_month(readings: Iterable[Reading]) -> dict[str, list[pd.DataFrame]]:
    months: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for reading in readings:
        rows = reading.rows[COLUMNS].dropna(subset="value").astype({"supply_point": "category"})
        points = rows["supply_point"].cat
        rows["supply_point"] = points.rename_categories(points.categories.astype("str"))
        utc_months = epoch_seconds(rows["start"]).astype("datetime64[s]").astype("datetime64[M]")
        for number, part in rows.groupby(utc_months.astype(np.int64)):
            month = str(np.datetime64(int(number), "M"))
            months[month].append(part.assign(version=reading.version))
    return months


def _without_overlaps(rows: pd.DataFrame) -> pd.DataFrame:
    """A month's rows without overlaps, judged by laying the supply points end to end in time."""
    if rows["minutes"].nunique() < 2:
        return rows
    shift = rows["supply_point"].cat.codes.to_numpy(np.int64) * _LONGER_THAN_A_MONTH
    end_to_end = rows.assign(start=rows["start"] + shift)
    return rows.loc[without_overlaps(end_to_end).index]


def _by_hour(rows: pd.DataFrame) -> pd.DataFrame:
    row, hours = pd.factorize(epoch_seconds(rows["start"]) // 3600, sort=True)
    points = rows["supply_point"].cat
    shape = (len(hours), len(points.categories))
    cell = row * shape[1] + points.codes.to_numpy()
    kwh = np.bincount(cell, rows["value"], shape[0] * shape[1]).astype(float)
    metered_minutes = np.bincount(cell, rows["minutes"], len(kwh))
    kwh[metered_minutes < 60] = np.nan
    index = pd.to_datetime(hours * 3600, unit="s", utc=True)
    return pd.DataFrame(kwh.reshape(shape), index=index, columns=points.categories)
