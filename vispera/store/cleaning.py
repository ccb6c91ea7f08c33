"""Which stored values cannot be true. They stay in the store, and no model sees them."""

from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags
from vispera.core.errors import BadFile
from vispera.core.settings import load_settings
from vispera.market.catalogue.expectations import (
    EXPECTATIONS,
    MEASURED_WITH_DEMAND,
    MarketSettings,
    expectation,
)
from vispera.market.catalogue.readings import no_intervals
from vispera.store.series import SeriesStore


class Cleaner:
    """Judges a value by its own interval alone, so that later data never changes what a model saw."""

    def __init__(self, store: SeriesStore) -> None:
        self._store = store

    def read(self, name: str, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        """As `SeriesStore.read`, without the impossible values."""
        rows = self._store.read(name, first, last)
        return rows[~self.impossible(name, rows)].reset_index(drop=True)

    def impossible(self, name: str, rows: pd.DataFrame) -> Flags:
        return self.out_of_range(name, rows) | self.cut_short(name, rows)

    def out_of_range(self, name: str, rows: pd.DataFrame) -> Flags:
        series = self._store.lookup(name)
        if expectation(series).any_unit:
            return np.zeros(len(rows), bool)
        low, high = self._market.bounds(series, rows["start"]).T
        values = rows["value"].to_numpy()
        return (values < low) | (values > high)

    def cut_short(self, name: str, rows: pd.DataFrame) -> Flags:
        """Output of an interval that was summed before it ended. Only its demand shows it for certain."""
        if name not in MEASURED_WITH_DEMAND:
            return np.zeros(len(rows), bool)
        return rows["start"].isin(self._unfinished_intervals).to_numpy()

    @cached_property
    def _unfinished_intervals(self) -> pd.Series:
        """A demand of zero is one that is unknown, and says nothing of the output."""
        try:
            demand = self._store.read("demand")
        except BadFile:  # those who read demand report the damage
            demand = no_intervals()
        too_low = demand["value"].between(0, EXPECTATIONS["demand"].low, inclusive="neither")
        return demand.loc[too_low, "start"]

    @cached_property
    def _market(self) -> MarketSettings:
        try:
            return load_settings(self._store.home, "market", MarketSettings)
        except BadFile:  # the checks report it, and it must not cost the morning its forecast
            return MarketSettings()
