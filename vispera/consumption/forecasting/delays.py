"""How late each supply point's readings were on past mornings.

Each morning's forecast notes it against the day it is for. The time of an import plays no part, so neither a
first load of years of curves nor a morning that is run for a past date passes for lateness.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from vispera.core.arrays import Integers
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.market.calendar import DAY, days_between, delivery_days, today
from vispera.retailer.load.panel import MAX_STALE_DAYS
from vispera.store.layout import recording
from vispera.store.meters import MeterStore
from vispera.store.parquet import read_parquet, write_parquet

RECENT_MORNINGS = 56


@dataclass(frozen=True)
class Delays:
    """`days_late` has a row for each supply point and a column for each morning, by its delivery day.

    It counts days beyond `lag_days`, and is NaN for a point that was not supplied or had never been read.
    """

    days_late: pd.DataFrame

    @classmethod
    def none(cls) -> "Delays":
        return cls(pd.DataFrame(dtype=np.float32))

    @property
    def late_share(self) -> float:
        values = self.days_late.to_numpy(np.float32)
        return float((values > 0).sum() / max((~np.isnan(values)).sum(), 1))

    def of_points(self, points: pd.Index) -> "Delays":
        return replace(self, days_late=self.days_late.reindex(points))

    def with_morning(self, day: date, days_late: pd.Series) -> "Delays":
        table = self.days_late.copy()
        table[day] = days_late
        return Delays(table)

    @cached_property
    def by_morning(self) -> Integers:
        """Shape (points, mornings), with at least one morning. A gap takes the point's median, or 0."""
        values = self.days_late.to_numpy(np.float32)
        if not values.shape[1]:
            return np.zeros((len(values), 1), dtype=np.int64)
        seen = ~np.isnan(values)
        medians = np.take_along_axis(np.sort(values, axis=1), seen.sum(axis=1, keepdims=True) // 2, axis=1)
        return np.nan_to_num(np.where(seen, values, medians)).clip(0, MAX_STALE_DAYS).astype(np.int64)

    def morning_for(self, day: date) -> int:
        """The column of `by_morning` that replays `day`: its own, or else each of the others in turn.

        Those of the same weekday go first, since many distributors send their curves once a week.
        """
        mornings = list(self.days_late.columns)
        if day in mornings:
            return mornings.index(day)
        if len({other.weekday() for other in mornings}) == 7:
            alike = [column for column, other in enumerate(mornings) if other.weekday() == day.weekday()]
            return alike[day.toordinal() // 7 % len(alike)]
        return day.toordinal() % max(len(mornings), 1)


class DelayLog:
    """A Parquet file for each morning, with the age in days of each point's last reading."""

    def __init__(self, home: Home) -> None:
        self.home, self.folder = home, home.data / "delays"

    def note(self, day: date, lag_days: int, days_late: pd.Series) -> None:
        """Keep the morning for `day`, unless it was run too early or too late to show what was at hand."""
        too_early = day > today() + DAY
        has_been_read = (delivery_days(MeterStore(self.home).summary()["last"]) >= np.datetime64(day)).any()
        is_rerun = self._file(day).exists() and day < self._mornings()[-1]
        if too_early or has_been_read or is_rerun:
            return
        age_days = (days_late.dropna() + lag_days).astype(np.int16).rename_axis("supply_point")
        with recording(self.home):
            write_parquet(self._file(day), pa.Table.from_pandas(age_days.to_frame("age_days")))

    def before(self, day: date, lag_days: int) -> Delays:
        """The `RECENT_MORNINGS` before the one for `day`."""
        first = day - timedelta(days=RECENT_MORNINGS)
        return self._read(set(days_between(first, day - DAY)) & set(self._mornings()), lag_days)

    def to_replay(self, first: date, last: date, lag_days: int) -> Delays:
        """The mornings from `first` to `last`, and the latest ones, which stand in for those not run."""
        mornings = self._mornings()
        in_range = {day for day in mornings if first <= day <= last}
        return self._read(in_range | set(mornings[-RECENT_MORNINGS:]), lag_days)

    def _read(self, days: set[date], lag_days: int) -> Delays:
        columns = {day: self._ages(day) - lag_days for day in sorted(days)}
        return Delays(pd.DataFrame(columns, dtype=np.float32))

    def _ages(self, day: date) -> pd.Series:
        try:
            return read_parquet(self._file(day)).to_pandas()["age_days"]
        except (BadFile, KeyError):  # one lost morning must not cost a bid
            return pd.Series(dtype=np.int16)

    def _mornings(self) -> list[date]:
        return sorted(date.fromisoformat(path.stem) for path in self.folder.glob("????-??-??.parquet"))

    def _file(self, day: date) -> Path:
        return self.folder / f"{day}.parquet"
