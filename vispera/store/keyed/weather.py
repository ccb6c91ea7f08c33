"""Each place's highest and lowest temperature of the day, in °C, as observed and as forecast."""

from collections.abc import Iterable, Iterator
from datetime import date, time
from typing import ClassVar

import pandas as pd

from vispera.market.calendar import GATE_CLOSURE
from vispera.market.catalogue import Publication
from vispera.market.catalogue.readings import Reading
from vispera.store.base import WriteCounts
from vispera.store.keyed.base import DAY_TYPE, KeyedStore
from vispera.store.layout import writing

OBSERVED = ("tmax", "tmin")
FORECAST = ("tmax_forecast", "tmin_forecast")
OBSERVATION_PUBLICATION = Publication(5, time(8))
FORECAST_PUBLICATION = Publication(0, GATE_CLOSURE)
"""Counted from the day `issued`."""


class WeatherStore(KeyedStore):
    """`measure` is one of `OBSERVED` or `FORECAST`.

    A forecast's `issued` is the first day by whose noon it was public, and `issued_at` the time in UTC, so
    each issue keeps its own row, after the earlier ones. For an observation, both are its `date`.
    """

    name = "weather"
    key: ClassVar = {
        "place": "str",
        "date": DAY_TYPE,
        "measure": "str",
        "issued": DAY_TYPE,
        "issued_at": "datetime64[s]",
    }

    def write(self, readings: Iterable[Reading]) -> WriteCounts:
        rows = pd.concat([reading.rows for reading in readings], ignore_index=True)
        with writing(self.home):
            return super().write([Reading(self.name, self.respelled(rows))])

    def respelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A place keeps the spelling under which it first arrived, whatever its letter case later."""
        if rows["place"].str.isdigit().all():  # provinces
            return rows
        spellings: dict[str, str] = {}
        for place in [*self.read()["place"].unique(), *rows["place"].unique()]:
            spellings.setdefault(place.casefold(), place)
        return rows.assign(place=rows["place"].str.casefold().map(spellings))

    def public(self, moment: pd.Timestamp) -> pd.DataFrame:
        rows = self.read()
        is_forecast = rows["measure"].isin(FORECAST)
        issued = rows["issued"] <= pd.Timestamp(FORECAST_PUBLICATION.last_public_day(moment))
        observed = rows["date"] <= pd.Timestamp(OBSERVATION_PUBLICATION.last_public_day(moment))
        return rows[issued.where(is_forecast, observed)]

    def exported(self, first: date | None, last: date | None) -> Iterator[pd.DataFrame]:
        """A day's forecast is the latest that was public at noon on its eve."""
        rows = self.read()
        rows = rows[rows["date"].dt.date.between(first or date.min, last or date.max)]
        rows = rows[rows["measure"].isin(OBSERVED) | (rows["issued"] < rows["date"])]
        latest = rows.drop_duplicates(["place", "date", "measure"], keep="last")
        table = latest.pivot(index=["date", "place"], columns="measure", values="value")
        table = table.reindex(columns=[*OBSERVED, *FORECAST]).rename_axis(columns=None).reset_index()
        yield table.assign(date=table["date"].dt.date)
