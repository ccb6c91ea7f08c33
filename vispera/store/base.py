"""What every kind of store does, so that loading, rebuilding and exporting need not tell them apart."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags
from vispera.core.home import Home
from vispera.market.calendar import DAY, MADRID, delivery_days
from vispera.market.catalogue.readings import Reading
from vispera.store.layout import open_home
from vispera.store.parquet import read_parquet, write_parquet


@dataclass(frozen=True)
class WriteCounts:
    """How many intervals a write added, and how many got another value."""

    added: int = 0
    revised: int = 0

    @classmethod
    def between(cls, before: pd.DataFrame, after: pd.DataFrame, key: list[str]) -> "WriteCounts":
        both = before.merge(after, on=key, suffixes=("_before", "_after"))
        revised = both["value_before"] != both["value_after"]
        return cls(len(after) - len(before), int(revised.sum()))

    def __add__(self, other: "WriteCounts") -> "WriteCounts":
        return WriteCounts(self.added + other.added, self.revised + other.revised)

    def __bool__(self) -> bool:
        return bool(self.added or self.revised)


@dataclass(frozen=True)
class Scope:
    """A part of a store: the Madrid days `first` to `last` and, of meter curves, only these supply `points`.

    A value's day is that of its start; a quote's, that of its session.
    """

    first: date
    last: date
    points: frozenset[str] = frozenset()

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Scope":
        """The least that holds these rows, of which there is at least one."""
        if "start" not in rows:
            return cls(_dates(rows).min().date(), _dates(rows).max().date())
        seconds = rows["start"].array.as_unit("s").asi8
        first, last = (datetime.fromtimestamp(at, MADRID).date() for at in (seconds.min(), seconds.max()))
        return cls(first, last, frozenset(rows["supply_point"].unique() if "supply_point" in rows else ()))

    @classmethod
    def covering(cls, parts: Sequence["Scope"]) -> "Scope":
        points = frozenset().union(*(part.points for part in parts))
        return cls(min(part.first for part in parts), max(part.last for part in parts), points)

    def widened(self) -> "Scope":
        return Scope(self.first - DAY, self.last + DAY, self.points)

    def overlaps(self, other: "Scope") -> bool:
        shares_a_point = not self.points or not self.points.isdisjoint(other.points)
        return shares_a_point and self.first <= other.last and other.first <= self.last

    def holds(self, rows: pd.DataFrame) -> Flags:
        days = delivery_days(rows["start"]) if "start" in rows else _dates(rows).to_numpy()
        is_held = (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))
        return is_held & rows["supply_point"].isin(self.points).to_numpy() if self.points else is_held


def _dates(rows: pd.DataFrame) -> pd.Series:
    return rows["trade_date" if "trade_date" in rows else "date"]


class Store(ABC):
    """What a home holds under one `name`: a market series, the meter curves, the quotes or the weather."""

    def __init__(self, home: Home, name: str) -> None:
        open_home(home)
        self.home, self.name = home, name

    @property
    @abstractmethod
    def path(self) -> Path:
        """Its file or its folder, which exists once something is stored."""

    @abstractmethod
    def read(self) -> pd.DataFrame:
        """Every row, the future included: the columns that identify it, and `value`."""

    @abstractmethod
    def write(self, readings: Iterable[Reading]) -> WriteCounts:
        """Merge readings, given in order of arrival."""

    @abstractmethod
    def exported(self, first: date | None, last: date | None) -> Iterator[pd.DataFrame]:
        """Those days in the columns that `import` reads, in one or more parts that fit in memory."""

    def beside(self, others: Sequence[Self], scope: Scope | None = None) -> Iterator[list[pd.DataFrame]]:
        """Its rows and the same part of each of the `others`, in parts that fit in memory."""
        parts = [store.read() for store in (self, *others)]
        yield [rows[scope.holds(rows)].reset_index(drop=True) for rows in parts] if scope else parts

    def replace_with(self, other: Self) -> None:
        """Take over the files of the same store in a scratch home."""
        move_or_remove(other.path, self.path)

    def replace_within(self, scope: Scope, other: Self) -> None:
        """Take the rows of the same store in a scratch home, in place of those within the scope."""
        splice(other.path, self.path, scope)


def splice(source: Path, target: Path, scope: Scope) -> None:
    """For files that are sorted by their columns. One that is left with no row is removed."""
    parts = [read_parquet(source).to_pandas()] if source.exists() else []
    if target.exists():
        stored = read_parquet(target).to_pandas()
        parts.append(stored[~scope.holds(stored)])
    if any(map(len, parts)):
        write_parquet(target, pd.concat(parts).sort_values(list(parts[0].columns)))
    else:
        target.unlink(missing_ok=True)


def move_or_remove(source: Path, target: Path) -> None:
    """Afterwards `target` is what `source` was, or absent if that was."""
    if source.exists():
        target.parent.mkdir(exist_ok=True)
        source.replace(target)
    else:
        target.unlink(missing_ok=True)
