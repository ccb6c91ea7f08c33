"""What every kind of store does, so that loading, rebuilding and exporting need not tell them apart."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

import pandas as pd

from vispera.core.home import Home
from vispera.market.catalogue.readings import Reading
from vispera.store.layout import open_home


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

    def beside(self, others: Sequence[Self]) -> Iterator[list[pd.DataFrame]]:
        """Its rows and the same part of each of the `others`, in parts that fit in memory."""
        yield [store.read() for store in (self, *others)]

    def replace_with(self, other: Self) -> None:
        """Take over the files of the same store in a scratch home."""
        move_or_remove(other.path, self.path)


def move_or_remove(source: Path, target: Path) -> None:
    """Afterwards `target` is what `source` was, or absent if that was."""
    if source.exists():
        target.parent.mkdir(exist_ok=True)
        source.replace(target)
    else:
        target.unlink(missing_ok=True)
