"""All that a consumption model is allowed to see."""

from calendar import SATURDAY, SUNDAY
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from vispera.consumption.weather.degrees import KnownWeather
from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.retailer.load.curves import HISTORY_DAYS, KnownCurves

TARGET_DAY = HISTORY_DAYS
"""The day number, in a history, of the day that is being forecast."""


@dataclass(frozen=True)
class LoadHistory(KnownCurves):
    """The known curves, with the customers' calendars and the national demand that is public.

    `holidays` has shape (points, HISTORY_DAYS + 2), so it reaches the day after `day`. `demand`, of shape
    (HISTORY_DAYS, 24), and `demand_forecast`, (HISTORY_DAYS + 1, 24), are in MW, with NaN in gaps.

    `delays`, of shape (points, mornings), has the days by which each point's readings were late on recent
    mornings. `represents` is how many supply points each one stands for, which is 1 unless they are a sample.
    `lead` is the days that `day` lies beyond tomorrow; `lag_days` includes them.
    """

    holidays: Flags
    demand: Floats
    demand_forecast: Floats
    weather: KnownWeather
    delays: Integers
    represents: Floats
    lead: int

    @cached_property
    def dates(self) -> Dates:
        """Shape (HISTORY_DAYS + 2,)."""
        return np.datetime64(self.day - timedelta(days=HISTORY_DAYS)) + np.arange(HISTORY_DAYS + 2)

    @cached_property
    def weekdays(self) -> Integers:
        """Shape (HISTORY_DAYS + 2,); Monday is 0."""
        return (self.day.weekday() + np.arange(-HISTORY_DAYS, 2)) % 7

    @cached_property
    def rest_days(self) -> Flags:
        """Sundays and holidays, in the shape of `holidays`."""
        return self.holidays | (self.weekdays == SUNDAY)

    @cached_property
    def days_off(self) -> Flags:
        """Rest days and Saturdays."""
        return self.rest_days | (self.weekdays == SATURDAY)

    @cached_property
    def known_demand(self) -> Floats:
        """`demand`, with its forecast in the gaps."""
        return np.where(np.isnan(self.demand), self.demand_forecast[:HISTORY_DAYS], self.demand)

    @property
    def temperatures(self) -> Floats:
        """Shape (points, HISTORY_DAYS + 1, 2): the highest and lowest °C, observed or else forecast."""
        weather = self.weather
        return np.where(np.isnan(weather.observed), weather.forecast, weather.observed)[weather.place]

    def without_weather(self) -> "LoadHistory":
        unknown = np.full_like(self.weather.observed, np.nan)
        return replace(self, weather=KnownWeather(self.weather.place, unknown, unknown))

    def of_points(self, points: Integers) -> "LoadHistory":
        return replace(
            self,
            kwh=self.kwh[points],
            holidays=self.holidays[points],
            weather=self.weather.of_points(points),
            delays=self.delays[points],
            represents=self.represents[points],
        )
