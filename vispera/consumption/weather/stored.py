"""The stored weather on the portfolio's grid of days, and the part of it that one gate closure knows."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.consumption.weather.degrees import KnownWeather
from vispera.core.arrays import Flags, Floats, Integers
from vispera.retailer.load.curves import HISTORY_DAYS
from vispera.store.keyed.weather import FORECAST, OBSERVATION_PUBLICATION, OBSERVED

ELSEWHERE = -1
"""The row of a supply point whose place has no weather: the mean of all places, or the only one."""


@dataclass(frozen=True)
class StoredWeather:
    """`observed` has shape (places + 1, days, 2): the highest and lowest °C. The last row is `ELSEWHERE`.

    `forecast` has that shape for each lead from 0, which is the forecast that was public on the day's eve.
    Where a day has no forecast its observation stands in, which flatters a model: see `stands_in`.
    """

    places: pd.Index
    first_day: date
    observed: Floats
    forecast: Floats

    @classmethod
    def lay_out(cls, rows: pd.DataFrame, first: date, last: date, lead: int) -> "StoredWeather":
        """`rows` are those of the `WeatherStore`, in its order."""
        rows = rows[rows["date"].between(pd.Timestamp(first), pd.Timestamp(last))]
        rows = rows.assign(place=rows["place"].str.casefold())
        places, days = pd.Index(rows["place"].unique()), (last - first).days + 1

        def grid(rows: pd.DataFrame, measures: tuple[str, ...]) -> Floats:
            rows = rows[rows["measure"].isin(measures)]
            latest = rows.drop_duplicates(["place", "date", "measure"], keep="last")
            day = (latest["date"] - pd.Timestamp(first)).dt.days.to_numpy()
            measure = pd.Index(measures).get_indexer(latest["measure"])
            values = np.full((len(places) + 1, days, 2), np.nan)
            values[places.get_indexer(latest["place"]), day, measure] = latest["value"]
            values[np.isnan(values).any(axis=2)] = np.nan  # half a day's weather is none
            with np.errstate(invalid="ignore"):
                values[ELSEWHERE] = np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0)
            return values

        days_ahead = (rows["date"] - rows["issued"]).dt.days
        by_lead = [grid(rows[days_ahead > each], FORECAST) for each in range(lead + 1)]
        return cls(places, first, grid(rows, OBSERVED), np.stack(by_lead))

    @classmethod
    def none(cls, first: date, last: date) -> "StoredWeather":
        unknown = np.full((1, (last - first).days + 1, 2), np.nan)
        return cls(pd.Index([], dtype="str"), first, unknown, unknown[None])

    def rows_of(self, places: np.ndarray) -> Integers:
        """The row for each of the register's places."""
        return self.places.get_indexer([place.casefold() for place in places])

    def has_forecast(self, first: date, last: date) -> Flags:
        """Shape (places + 1, days): whether a forecast is at hand, or an observation in its place."""
        return ~np.isnan(self.forecast[-1, :, self._days(first, last), 0]) | self.stands_in(first, last)

    def stands_in(self, first: date, last: date) -> Flags:
        """Shape (places + 1, days): the days that have an observation and no forecast."""
        days = self._days(first, last)
        return np.isnan(self.forecast[-1, :, days, 0]) & ~np.isnan(self.observed[:, days, 0])

    def only_where_forecast(self, day: date) -> "StoredWeather":
        """Without the places that lack a forecast of `day`, so that its band is that of a model without."""
        kept = self.has_forecast(day, day)[:, :, None]
        observed, forecast = np.where(kept, self.observed, np.nan), np.where(kept, self.forecast, np.nan)
        return replace(self, observed=observed, forecast=forecast)

    def as_of(self, day: date, rows: Integers) -> KnownWeather:
        """What is known of the history of `day` at its gate closure, or as many days before as the lead."""
        days, lead = self._days(day - timedelta(days=HISTORY_DAYS), day), len(self.forecast) - 1
        used, place = np.unique(rows, return_inverse=True)
        observed, by_lead = self.observed[used, days], self.forecast[:, used, days]
        forecast = by_lead[0]
        for each in range(1, lead + 1):
            forecast[:, HISTORY_DAYS - lead + each] = by_lead[each, :, HISTORY_DAYS - lead + each]
        forecast = np.where(np.isnan(forecast), observed, forecast)
        observed[:, -(OBSERVATION_PUBLICATION.lag_days + lead) :] = np.nan
        return KnownWeather(place, observed, forecast)

    def _days(self, first: date, last: date) -> slice:
        return slice((first - self.first_day).days, (last - self.first_day).days + 1)
