"""Settlement prices of baseload forward contracts, in EUR/MWh."""

from collections.abc import Iterator
from datetime import date, time
from typing import ClassVar

import pandas as pd

from vispera.market.catalogue import Publication
from vispera.store.keyed.base import DAY_TYPE, KeyedStore


class ForwardStore(KeyedStore):
    """A session's prices are public on its evening, so a job that runs by noon has the day before's."""

    name = "forwards"
    publication: ClassVar = Publication(0, time(20))
    key: ClassVar = {"trade_date": DAY_TYPE, "first_day": DAY_TYPE, "last_day": DAY_TYPE}

    def public(self, moment: pd.Timestamp) -> pd.DataFrame:
        rows = self.read()
        return rows[rows["trade_date"] <= pd.Timestamp(self.publication.last_public_day(moment))]

    def stored_days(self) -> set[date]:
        """The sessions that have a quote."""
        return set(self.read()["trade_date"].drop_duplicates().dt.date)

    def exported(self, first: date | None, last: date | None) -> Iterator[pd.DataFrame]:
        rows = self.read()
        rows = rows[rows["trade_date"].dt.date.between(first or date.min, last or date.max)]
        yield pd.DataFrame({**{name: rows[name].dt.date for name in self.key}, "price": rows["value"]})
