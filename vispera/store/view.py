"""The as-of view: the store as it could have looked at one moment."""

from datetime import date

import pandas as pd

from vispera.market.calendar import gate_closure
from vispera.market.catalogue import OwnSeries
from vispera.market.catalogue.own_series import own_series
from vispera.store.cleaning import Cleaner
from vispera.store.keyed import KeyedStore
from vispera.store.series import SeriesStore


class AsOfView:
    """Hides every value that the catalogue says was published after `moment`, and every impossible one."""

    def __init__(self, store: SeriesStore, moment: pd.Timestamp) -> None:
        self._store = store
        self._cleaner = Cleaner(store)
        self.moment = moment

    @classmethod
    def for_delivery(cls, store: SeriesStore, delivery_day: date) -> "AsOfView":
        """What a bidder for that day knew at gate closure."""
        return cls(store, gate_closure(delivery_day))

    def own_series(self) -> dict[str, OwnSeries]:
        return own_series(self._store.home)

    def read(self, name: str, first: date | None = None) -> pd.DataFrame:
        return self._store.lookup(name).public(self._cleaner.read(name, first), self.moment)

    def table(self, kind: type[KeyedStore]) -> pd.DataFrame:
        """The public rows of the forward quotes or the weather."""
        return kind(self._store.home).public(self.moment)
