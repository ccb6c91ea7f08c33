"""Stored tables whose values are found by a key other than an interval: forward quotes and weather."""

from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar

import pandas as pd
import pyarrow as pa

from vispera.core.errors import BadFile
from vispera.core.files import atomic_writer
from vispera.core.home import Home
from vispera.market.catalogue.readings import Reading
from vispera.store.base import Store, WriteCounts
from vispera.store.layout import writing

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
        try:
            return self._typed(pd.read_parquet(self.path))
        except (pa.ArrowException, OSError, KeyError, ValueError) as error:
            raise BadFile(str(self.path), "damaged; restore it with `vispera rebuild`") from error

    def write(self, readings: Iterable[Reading]) -> WriteCounts:
        """Merge readings, given in order of arrival."""
        key = list(self.key)
        arriving = [self._typed(reading.rows) for reading in readings]
        with writing(self.home):
            stored = self.read()
            seen = pd.concat([stored, *arriving]).dropna(subset="value")
            merged = seen.drop_duplicates(key, keep="last").sort_values(key, ignore_index=True)
            if not merged.equals(stored):
                with atomic_writer(self.path) as file:
                    merged.to_parquet(file, index=False, compression="zstd")
        return WriteCounts.between(stored, merged, key)

    @abstractmethod
    def public(self, moment: pd.Timestamp) -> pd.DataFrame:
        """The rows that had been published by `moment`. Jobs read them through `AsOfView.table`."""

    def _typed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[[*self.key, "value"]].astype({**self.key, "value": "float64"})
