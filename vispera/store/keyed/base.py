"""Stored tables whose values are found by a key other than an interval: forward quotes and weather."""

from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar

import pandas as pd

from vispera.core.home import Home
from vispera.market.catalogue.readings import Reading
from vispera.store.base import Store, WriteCounts
from vispera.store.layout import writing
from vispera.store.parquet import naming_damage, read_parquet, write_parquet

DAY_TYPE = "datetime64[s]"
"""A day is kept as its midnight, with no time zone."""


class KeyedStore(Store):
    """One Parquet file of the `key` columns, whose types it gives, and `value`.

    A reader hands rows over as `Reading(name, rows)`. For one key, the later arrival wins.
    """

    key: ClassVar[dict[str, str]]

    def __init__(self, home: Home) -> None:
        super().__init__(home, self.name)

    @property
    def path(self) -> Path:
        return self.home.data / "series" / f"{self.name}.parquet"

    def read(self) -> pd.DataFrame:
        """Every row in the order of the key, the future included; may be empty."""
        if not self.path.exists():
            return self._typed(pd.DataFrame(columns=[*self.key, "value"]))
        with naming_damage(self.path):
            return self._typed(read_parquet(self.path).to_pandas())

    def write(self, readings: Iterable[Reading]) -> WriteCounts:
        """Merge readings, given in order of arrival."""
        key = list(self.key)
        arriving = [self._typed(reading.rows) for reading in readings]
        with writing(self.home):
            stored = self.read()
            seen = pd.concat([stored, *arriving]).dropna(subset="value")
            merged = seen.drop_duplicates(key, keep="last").sort_values(key, ignore_index=True)
            if not merged.equals(stored):
                write_parquet(self.path, merged)
        return WriteCounts.between(stored, merged, key)

    @abstractmethod
    def public(self, moment: pd.Timestamp) -> pd.DataFrame:
        """The rows that had been published by `moment`. Jobs read them through `AsOfView.table`."""

    def _typed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[[*self.key, "value"]].astype({**self.key, "value": "float64"})
