"""The stored curves as arrays, and the as-of view that makes a `History` of them."""

import hashlib
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import DAYS, Curves, Flags, History, Indices
from vispera.consumption.register import load_register
from vispera.consumption.settings import ConsumptionSettings
from vispera.consumption.supply import Supply
from vispera.consumption.zeros import ZeroRuns
from vispera.core.arrays import Floats
from vispera.core.home import Home
from vispera.market.calendar import DAY, clock_hours, days_between, delivery_days, hours_in, periods
from vispera.market.catalogue import lookup
from vispera.market.grid import day_grid
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore

MAX_STALE_DAYS = 90
_LEAD_IN = timedelta(days=DAYS + 120)  # a history, the month of its fit, and the weeks that judge its zeros


@dataclass(frozen=True)
class Standing:
    """The supply points at the gate closure of one day; each array has shape (points,).

    `days_late` counts the days that are due and not read, or read as false zeros; it is -1 without readings.
    An `idle` point has read zero for so long that it is believed. A `lapsed` one is outside the register
    and its readings have lately stopped.
    """

    supplied: Flags
    idle: Flags
    lapsed: Flags
    days_late: Indices


@dataclass(frozen=True)
class Portfolio:
    """Everything on record, the future included; models get `as_of`. Day number 0 is `first_day`.

    `kwh` has shape (points, days, 24), by clock hour. `metered` holds the real hours that can be scored.
    """

    points: pd.Index
    first_day: date
    kwh: Curves
    metered: pd.DataFrame
    zero_runs: ZeroRuns
    supply: Supply
    national: dict[str, Floats]
    settings: ConsumptionSettings

    @classmethod
    def load(cls, home: Home, settings: ConsumptionSettings, first: date, last: date) -> "Portfolio":
        """What forecasts of `first` to `last` need."""
        meters, market = MeterStore(home), SeriesStore(home)
        meters.require_summary()
        days = days_between(first - _LEAD_IN, last + DAY)
        contracts = load_register(home, settings)
        hourly = meters.hourly(days[0], last)
        points = pd.Index(sorted({*hourly.columns, *(contract.supply_point for contract in contracts)}))
        hourly = hourly.reindex(columns=points)
        kwh = _by_clock_hour(hourly, days)
        return cls(
            points,
            days[0],
            kwh,
            hourly.reindex(periods(first, last, 60)),
            ZeroRuns.find(kwh),
            Supply.lay_out(points, days, contracts, settings),
            {name: day_grid(market.read(name), days[0], last) for name in ("demand", "demand_forecast")},
            settings,
        )

    def number(self, day: date) -> int:
        return (day - self.first_day).days

    def believed(self, start: int, days: int, known_days: int) -> Curves:
        """`days` of `kwh` from day number `start`: NaN after the first `known_days`, and for false zeros."""
        hidden = self.zero_runs.false(len(self.points), start, days, known_days)
        hidden[:, known_days:] = True
        return np.where(hidden, np.float32("nan"), self.kwh[:, start : start + days])

    def as_of(self, day: date) -> History:
        start = self.number(day) - DAYS
        return History(
            day,
            self.settings.lag_days,
            self.believed(start, DAYS, DAYS + 1 - self.settings.lag_days),
            self.supply.holidays[:, start : start + DAYS + 2],
            self._public("demand", start)[:DAYS],
            self._public("demand_forecast", start),
        )

    def standing(self, history: History) -> Standing:
        """Silence is measured against the other points, since whole portfolios are read late."""
        today, known = self.number(history.day), DAYS + 1 - history.lag_days
        highest = self.daily_highest[:, today - DAYS :][:, :known]
        last_read, last_used = _last(~np.isnan(highest)), _last(highest > 0)
        read, fresh = last_read >= 0, last_read >= known - MAX_STALE_DAYS
        usual = np.quantile(last_read[fresh], 0.5, method="higher") if fresh.any() else np.inf
        silent = ~self.supply.registered & (usual - last_read > self.settings.silent_days)
        supplied = self.supply.contracted[:, today] & ~silent & fresh.any()
        idle = read & ((last_used < 0) | (last_read - last_used > self.settings.silent_days))
        days_late = np.where(read, known - 1 - np.where(idle, last_read, history.latest_read[:, -1]), -1)
        return Standing(supplied, supplied & idle, silent & fresh, days_late)

    def provenance(self, last: date) -> dict[str, object]:
        """The range and a digest of the readings up to `last`, which names no supply point."""
        read = ~np.isnan(self.daily_highest[:, : self.number(last) + 1])
        days = np.flatnonzero(read.any(axis=0))
        curves = self.kwh[read.any(axis=1), days[0] : days[-1] + 1]
        return {
            "data_first_day": self.first_day + timedelta(days=int(days[0])),
            "data_last_day": self.first_day + timedelta(days=int(days[-1])),
            "data_fingerprint": hashlib.sha256(np.nan_to_num(curves, nan=-1).tobytes()).hexdigest()[:16],
        }

    @cached_property
    def daily_highest(self) -> Curves:
        return np.fmax.reduce(self.kwh, axis=2)

    def _public(self, name: str, start: int) -> Floats:
        values = self.national[name][start : start + DAYS + 1].copy()
        values[DAYS + 1 - lookup(name).publication.lag_days :] = np.nan
        return np.where(values > 0, values, np.nan)


def _last(flags: Flags) -> Indices:
    return np.where(flags, np.arange(flags.shape[1]), -1).max(axis=1, initial=-1)


def _by_clock_hour(hourly: pd.DataFrame, days: list[date]) -> Curves:
    """All points at once, with clock changes as in `day_grid`."""
    number = (delivery_days(hourly.index) - np.datetime64(days[0])).astype(np.int64)
    cells = hourly.astype(np.float32).groupby(number * 24 + clock_hours(hourly.index)).mean()
    kwh = np.full((hourly.shape[1], len(days) * 24), np.nan, dtype=np.float32)
    kwh[:, cells.index] = cells.to_numpy().T
    grid = kwh.reshape(hourly.shape[1], len(days), 24)
    short = [number for number, day in enumerate(days) if day.month == 3 and hours_in(day) == 23]
    grid[:, short, 2] = (grid[:, short, 1] + grid[:, short, 3]) / 2
    return grid
