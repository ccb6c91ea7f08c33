"""The as-of view: the store as it could have looked at one moment."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, day_start, delivery_days, gate_closure, periods
from vispera.market.catalogue import OwnSeries, lookup
from vispera.market.catalogue.own_series import own_series
from vispera.market.catalogue.readings import no_intervals
from vispera.store.cleaning import Cleaner
from vispera.store.keyed import KeyedStore
from vispera.store.meters import METER_SERIES, MeterStore
from vispera.store.series import SeriesStore

HINDSIGHT = pd.Timestamp("2200-01-01", tz="UTC")
"""A moment by which all that is stored is public: for scoring, and for a backtest to narrow day by day."""


class AsOfView:
    """Hides every value that the catalogue says was published after `moment`, and every impossible one."""

    def __init__(
        self, store: SeriesStore, moment: pd.Timestamp, damage: dict[str, str] | None = None
    ) -> None:
        self._store, self._damage = store, damage
        self._cleaner = Cleaner(store)
        self.moment = moment

    @classmethod
    def for_delivery(cls, store: SeriesStore, delivery_day: date) -> "AsOfView":
        """What a bidder for that day knew at gate closure."""
        return cls(store, gate_closure(delivery_day))

    @property
    def home(self) -> Home:
        return self._store.home

    def back_to(self, moment: pd.Timestamp) -> "AsOfView":
        """The view of an earlier moment. A later one shows no more than this does."""
        return AsOfView(self._store, min(moment, self.moment), self._damage)

    def sparing(self) -> "AsOfView":
        """For the bids: a damaged series or month of curves reads as empty. `damage_notices` names it."""
        damaged = {name: MeterStore(self._store.home, name).damaged_months() for name in METER_SERIES}
        causes = {name: " ".join(map(str, months)) for name, months in damaged.items() if months}
        return AsOfView(self._store, self.moment, causes)

    def damage_notices(self) -> list[Notice]:
        """Of what a `sparing` view, or one made from it, has had to pass over so far."""
        return [
            Notice.degraded(name, f"This run does without {_part_of(name)}. {cause}")
            for name, cause in (self._damage or {}).items()
        ]

    def own_series(self) -> dict[str, OwnSeries]:
        return own_series(self._store.home)

    def read(self, name: str, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        try:
            rows = self._cleaner.read(name, first, last)
        except BadFile as damage:
            if self._damage is None:
                raise
            rows, self._damage[name] = no_intervals(), str(damage)
        return self._store.lookup(name).public(rows, self.moment)

    def table(self, kind: type[KeyedStore]) -> pd.DataFrame:
        """The public rows of the forward quotes or the weather."""
        return kind(self._store.home).public(self.moment)

    def meters(self, name: str = "consumption") -> "MeterView":
        """The curves of `consumption` or of `surplus`."""
        last_day = lookup("consumption").publication.last_public_day(self.moment)
        return MeterView(
            MeterStore(self._store.home, name, skip_damaged=name in (self._damage or {})), last_day
        )


def _part_of(name: str) -> str:
    return f"some curves of {name}" if name in METER_SERIES else name


@dataclass(frozen=True)
class MeterView:
    """The reads of a `MeterStore`, with nothing after `last_day`."""

    _store: MeterStore
    last_day: date

    @property
    def is_stored(self) -> bool:
        return self._store.path.exists()

    def spans(self) -> pd.DataFrame:
        """By supply point, the `first` day read and the `last`, which is at most `last_day`."""
        summary = self._store.summary().set_index("supply_point")
        first, last = (delivery_days(summary[end]) for end in ("first", "last"))
        last_day = np.datetime64(self.last_day)
        spans = pd.DataFrame(
            {"first": first.tolist(), "last": np.minimum(last, last_day).tolist()}, summary.index
        )
        return spans[first <= last_day]

    def days_read(self, first: date, last: date, points: pd.Index) -> Flags:
        read = self._store.days_read(first, last, points)
        read[:, max((self.last_day - first).days + 1, 0) :] = False
        return read

    def grid(self, first: date, last: date, points: pd.Index) -> Floats:
        kwh = self._store.grid(first, last, points)
        kwh[:, periods(first, last, 60) >= day_start(self.last_day + DAY)] = np.nan
        return kwh

    def quarter_hours(self, first: date, last: date, points: pd.Index) -> Iterator[pd.DataFrame]:
        return self._store.quarter_hours(first, min(last, self.last_day), points)
