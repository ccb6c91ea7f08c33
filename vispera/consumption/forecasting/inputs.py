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
from vispera.market.calendar import days_between, gate_closure
from vispera.market.catalogue import lookup
from vispera.market.grid import day_grid
from vispera.market.periods import Period
from vispera.retailer.load.block import PanelBlock
from vispera.retailer.load.curves import HISTORY_DAYS, NEVER, RECENT_DAYS, KnownCurves
from vispera.retailer.load.panel import LoadPanel, last_marked
from vispera.retailer.load.status import SupplyStatus, false_readings, supply_status
from vispera.retailer.load.unmetered import Profiles
from vispera.store.keyed.weather import WeatherStore

NATIONAL_SERIES = ("demand", "demand_forecast", "solar_forecast")


@dataclass(frozen=True)
class ForecastDays:
    """The days to forecast, each as of noon `lead` days before its eve.

    A live forecast is of one day, and uses every reading that is due and at hand.
    """

    first: date
    last: date
    lead: int = 0
    is_live: bool = False

    @classmethod
    def live(cls, day: date, lead: int = 0) -> "ForecastDays":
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

    `national` series have shape (days, 24), and their day numbers are the panel's.
    """

    horizon: ForecastDays
    national: dict[str, Floats]
    weather: StoredWeather
    notices: list[Notice]

    @classmethod
    def load(cls, panel: LoadPanel, horizon: ForecastDays) -> "SharedInputs":
        """A forecast can do without weather, so a damaged file degrades it and does not stop it."""
        view, first, last = panel.view, panel.origin, horizon.last
        national = {name: day_grid(view.read(name, first, last), first, last) for name in NATIONAL_SERIES}
        notices = []
        try:
            weather = StoredWeather.lay_out(view.table(WeatherStore), first, last, horizon.lead)
        except BadFile as error:
            weather = StoredWeather.none(first, last)
            notices.append(
                Notice.degraded("weather", f"The consumption forecast does without weather. {error}")
            )
        return cls(
            horizon, national, weather.only_where_forecast(last) if horizon.is_live else weather, notices
        )


@dataclass(frozen=True)
class LoadInputs:
    """Everything on record for some supply points: a model reads it only through `as_of`.

    Days before a live forecast's are replayed with the `delays`, so that fits and bands meet them too.
    """

    block: PanelBlock
    shared: SharedInputs
    delays: Delays
    represents: Floats

    @classmethod
    def load(cls, panel: LoadPanel, shared: SharedInputs, delays: Delays, represents: Floats) -> "LoadInputs":
        block, delays, horizon = PanelBlock.read(panel), delays.of_points(panel.points), shared.horizon
        if horizon.is_live:
            morning = horizon.morning(horizon.last)
            delays = delays.with_morning(morning, days_late_on(block, morning))
        return cls(block, shared, delays, represents)

    @property
    def horizon(self) -> ForecastDays:
        return self.shared.horizon

    @property
    def panel(self) -> LoadPanel:
        return self.block.panel

    @cached_property
    def weather_rows(self) -> Integers:
        return self.shared.weather.rows_of(self.block.register.place)

    def days_late(self, day: date) -> Integers:
        """Shape (points,): the days by which each point's readings are held back when forecasting `day`."""
        return self.delays.by_morning[:, self.delays.morning_for(self.horizon.morning(day))]

    def as_of(self, day: date) -> LoadHistory:
        """What is known when `day` is forecast."""
        lead, start = self.horizon.lead, self.panel.day_number(day) - HISTORY_DAYS
        known = self.block.as_of(day, self.days_late(day) + lead)
        return LoadHistory(
            day,
            known.lag_days + lead,
            known.kwh,
            holidays=self.block.register.holidays[:, start : start + HISTORY_DAYS + 2],
            demand=self.published("demand", day)[:HISTORY_DAYS],
            demand_forecast=self.published("demand_forecast", day),
            weather=self.shared.weather.as_of(day, self.weather_rows),
            delays=self.delays.by_morning,
            represents=self.represents,
            lead=lead,
        )

    def surplus_as_of(self, day: date) -> KnownCurves:
        lead = self.horizon.lead
        known = self.block.surplus_as_of(day, self.days_late(day) + lead)
        return replace(known, lag_days=known.lag_days + lead)

    def profiles(self, days: list[date]) -> Profiles:
        """REE's profiles of `days`, as published when the first of them is forecast."""
        view = self.panel.view.back_to(gate_closure(self.horizon.morning(days[0])))
        return Profiles.load(view, days[0], days[-1])

    def status(self, history: LoadHistory) -> SupplyStatus:
        return supply_status(self.block, history, self.days_late(history.day))

    def false_readings(self) -> pd.DataFrame:
        """Those of the horizon's days with hindsight or, for a live forecast, of the last weeks known."""
        days = Period(self.horizon.first, self.horizon.last)
        if not self.horizon.is_live:
            return false_readings(self.block, days, len(days))
        last = self.panel.known_until
        return false_readings(self.block, Period(last - timedelta(days=RECENT_DAYS - 1), last), RECENT_DAYS)

    def published(self, name: str, day: date) -> Floats:
        """A national series over the history of `day` and the day itself; NaN where not yet published."""
        start = self.panel.day_number(day) - HISTORY_DAYS
        values = self.shared.national[name][start : start + TARGET_DAY + 1].copy()
        last_public_day = TARGET_DAY - lookup(name).publication.lag_days - self.horizon.lead
        values[last_public_day + 1 :] = np.nan
        return values if name == "solar_forecast" else np.where(values > 0, values, np.nan)


def days_late_on(block: PanelBlock, morning: date) -> pd.Series:
    """By supply point, the due days that have not arrived; NaN if it was never read or is not supplied."""
    panel, register = block.panel, block.register
    last_due_day = morning - timedelta(days=panel.settings.lag_days)
    last_due = panel.day_number(last_due_day)
    last_stored = last_marked(~np.isnan(block.daily_peak_kwh[:, : last_due + 1]))
    gone = panel.gone(register.registered, panel.dates_of(last_stored), last_due_day)
    counts = (last_stored != NEVER) & register.contracted[:, panel.day_number(morning)] & ~gone
    return pd.Series(np.where(counts, last_due - last_stored, np.nan), panel.points)
