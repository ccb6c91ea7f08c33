"""What the consumption models read, and the as-of view that makes a `LoadHistory` of it."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.delays import Delays
from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.weather.stored import StoredWeather
from vispera.core.arrays import Floats, Integers
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import days_between
from vispera.market.catalogue import lookup
from vispera.market.catalogue.readings import no_intervals
from vispera.market.grid import day_grid
from vispera.portfolio.curves import HISTORY_DAYS, NEVER, KnownCurves
from vispera.portfolio.load.profiles import Profiles
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.roster import Roster, last_marked
from vispera.portfolio.status import SupplyStatus, supply_status
from vispera.store.cleaning import Cleaner
from vispera.store.keyed.weather import WeatherStore
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

NATIONAL_SERIES = ("demand", "demand_forecast", "solar_forecast")


@dataclass(frozen=True)
class Horizon:
    """The days to forecast, each as of noon `lead` days before its eve.

    A live forecast is of one day, and uses every reading that is due and at hand.
    """

    first: date
    last: date
    lead: int = 0
    is_live: bool = False

    @classmethod
    def live(cls, day: date, lead: int = 0) -> "Horizon":
        return cls(day, day, lead, is_live=True)

    @property
    def days(self) -> list[date]:
        return days_between(self.first, self.last)

    def morning(self, day: date) -> date:
        """The delivery day at whose gate closure `day` is forecast."""
        return day - timedelta(days=self.lead)


@dataclass(frozen=True)
class SharedInputs:
    """What is the same for every supply point, the future included. It is small enough to send to workers.

    `national` series have shape (days, 24), and their day numbers are the roster's.
    """

    horizon: Horizon
    national: dict[str, Floats]
    weather: StoredWeather
    notices: list[Notice]

    @classmethod
    def load(cls, roster: Roster, horizon: Horizon) -> "SharedInputs":
        """A forecast can do without any of these, so a damaged file degrades it and does not stop it."""
        store, first, last = SeriesStore(roster.home), roster.first_day, horizon.last
        national, notices = {}, []
        for name in NATIONAL_SERIES:
            try:
                rows = Cleaner(store).read(name, first, last)
            except BadFile as error:
                rows = no_intervals()
                notices.append(
                    Notice.degraded(name, f"The consumption forecast does without {name}. {error}")
                )
            national[name] = day_grid(rows, first, last)
        try:
            weather = _read_weather(store, first, horizon)
        except BadFile as error:
            weather = StoredWeather.none(first, last)
            notices.append(
                Notice.degraded("weather", f"The consumption forecast does without weather. {error}")
            )
        return cls(horizon, national, weather, notices)


def _read_weather(store: SeriesStore, first: date, horizon: Horizon) -> StoredWeather:
    last, lead = horizon.last, horizon.lead
    if not horizon.is_live:
        return StoredWeather.lay_out(WeatherStore(store.home).read(), first, last, lead)
    public = AsOfView.for_delivery(store, horizon.morning(last)).table(WeatherStore)
    return StoredWeather.lay_out(public, first, last, lead).only_where_forecast(last)


@dataclass(frozen=True)
class LoadInputs:
    """Everything on record for some supply points: a model reads it only through `as_of`.

    Days before a live forecast's are replayed with the `delays`, so that fits and bands meet them too.
    """

    portfolio: Portfolio
    shared: SharedInputs
    delays: Delays
    represents: Floats

    @classmethod
    def load(cls, roster: Roster, shared: SharedInputs, delays: Delays, represents: Floats) -> "LoadInputs":
        portfolio, delays, horizon = Portfolio.of(roster), delays.of_points(roster.points), shared.horizon
        if horizon.is_live:
            morning = horizon.morning(horizon.last)
            delays = delays.with_morning(morning, days_late_on(portfolio, morning))
        return cls(portfolio, shared, delays, represents)

    @property
    def horizon(self) -> Horizon:
        return self.shared.horizon

    @cached_property
    def weather_rows(self) -> Integers:
        return self.shared.weather.rows_of(self.portfolio.register.place)

    def days_late(self, day: date) -> Integers:
        """Shape (points,): the days by which each point's readings are held back when forecasting `day`."""
        return self.delays.by_morning[:, self.delays.morning_for(self.horizon.morning(day))]

    def as_of(self, day: date) -> LoadHistory:
        """What is known when `day` is forecast."""
        lead, start = self.horizon.lead, self.portfolio.day_number(day) - HISTORY_DAYS
        known = self.portfolio.as_of(day, self.days_late(day) + lead)
        return LoadHistory(
            day,
            known.lag_days + lead,
            known.kwh,
            holidays=self.portfolio.register.holidays[:, start : start + HISTORY_DAYS + 2],
            demand=self.published("demand", day)[:HISTORY_DAYS],
            demand_forecast=self.published("demand_forecast", day),
            weather=self.shared.weather.as_of(day, self.weather_rows),
            delays=self.delays.by_morning,
            represents=self.represents,
            lead=lead,
        )

    def surplus_as_of(self, day: date) -> KnownCurves:
        lead = self.horizon.lead
        known = self.portfolio.surplus_as_of(day, self.days_late(day) + lead)
        return replace(known, lag_days=known.lag_days + lead)

    def profiles(self, days: list[date]) -> Profiles:
        """REE's profiles of `days`, as published when the first of them is forecast."""
        view = AsOfView.for_delivery(SeriesStore(self.portfolio.roster.home), self.horizon.morning(days[0]))
        return Profiles.load(view, days[0], days[-1])

    def status(self, history: LoadHistory) -> SupplyStatus:
        return supply_status(self.portfolio, history, self.days_late(history.day))

    def published(self, name: str, day: date) -> Floats:
        """A national series over the history of `day` and the day itself; NaN where not yet published."""
        start = self.portfolio.day_number(day) - HISTORY_DAYS
        values = self.shared.national[name][start : start + TARGET_DAY + 1].copy()
        last_public_day = TARGET_DAY - lookup(name).publication.lag_days - self.horizon.lead
        values[last_public_day + 1 :] = np.nan
        return values if name == "solar_forecast" else np.where(values > 0, values, np.nan)


def days_late_on(portfolio: Portfolio, morning: date) -> pd.Series:
    """By supply point, the due days that have not arrived; NaN if it was never read or is not supplied."""
    register, last_due_day = portfolio.register, morning - timedelta(days=portfolio.settings.lag_days)
    last_due = portfolio.day_number(last_due_day)
    last_stored = last_marked(~np.isnan(portfolio.daily_peak_kwh[:, : last_due + 1]))
    gone = portfolio.roster.gone(register.registered, last_stored, last_due_day)
    counts = (last_stored != NEVER) & register.contracted[:, portfolio.day_number(morning)] & ~gone
    return pd.Series(np.where(counts, last_due - last_stored, np.nan), portfolio.points)
