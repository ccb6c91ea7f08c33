"""The retailer's supply points: their stored curves and their register, on one grid of days."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags
from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home
from vispera.market.calendar import DAY, days_between, periods
from vispera.portfolio.curves import HISTORY_DAYS, Curves, KnownCurves, by_clock_hour, day_numbers
from vispera.portfolio.false_zeros import SuspectZeroRuns
from vispera.portfolio.layout import RegisterLayout
from vispera.portfolio.register import load_register
from vispera.portfolio.settings import PortfolioSettings
from vispera.store.meters import MeterStore

# A history, the month back to a model's fit, and the weeks by which the history's first zeros are judged.
_DAYS_LOADED_BEFORE = timedelta(days=HISTORY_DAYS + 120)


@dataclass(frozen=True)
class Portfolio:
    """Everything on record, the future included: a forecast reads it only through `as_of`.

    `kwh` has shape (points, days, 24), by clock hour, and day number 0 is `first_day`. `hourly_kwh` has the
    real hours of the days that were asked for, by supply point.
    """

    points: pd.Index
    first_day: date
    kwh: Curves
    hourly_kwh: pd.DataFrame
    zero_runs: SuspectZeroRuns
    register: RegisterLayout
    settings: PortfolioSettings

    @classmethod
    def load(cls, home: Home, settings: PortfolioSettings, first: date, last: date) -> "Portfolio":
        """The days from `first` to `last`, and the history that `as_of` needs for each of them."""
        meters = MeterStore(home)
        meters.require_summary()
        days = days_between(first - _DAYS_LOADED_BEFORE, last + DAY)
        contracts = load_register(home, settings)
        hourly = meters.hourly(days[0], last)
        registered_points = {contract.supply_point for contract in contracts}
        points = pd.Index(sorted({*hourly.columns, *registered_points}))
        hourly = hourly.reindex(columns=points)
        kwh = by_clock_hour(hourly, days)
        return cls(
            points=points,
            first_day=days[0],
            kwh=kwh,
            hourly_kwh=hourly.reindex(periods(first, last, 60)),
            zero_runs=SuspectZeroRuns.find(kwh),
            register=RegisterLayout.lay_out(points, days, contracts, settings),
            settings=settings,
        )

    def day_number(self, day: date) -> int:
        return (day - self.first_day).days

    def as_of(self, day: date) -> KnownCurves:
        """The readings that are known at the gate closure of `day`."""
        lag_days = self.settings.lag_days
        start = self.day_number(day) - HISTORY_DAYS
        kwh = self.without_false_zeros(start, HISTORY_DAYS, known_days=HISTORY_DAYS + 1 - lag_days)
        return KnownCurves(day, lag_days, kwh)

    def without_false_zeros(self, start: int, days: int, known_days: int) -> Curves:
        """`days` of `kwh` from day number `start`: NaN for false zeros, and after the first `known_days`."""
        hidden = self.zero_runs.false_zeros(len(self.points), start, days, known_days)
        hidden[:, known_days:] = True
        return np.where(hidden, np.float32("nan"), self.kwh[:, start : start + days])

    def false_zeros(self, start: int, days: int) -> Flags:
        """Shape (points, days, 24), from day number `start`: the zeros known to be false by the last day."""
        hidden = self.zero_runs.false_zeros(len(self.points), start, days, known_days=days)
        return hidden & (self.kwh[:, start : start + days] == 0)

    def contracted_readings(self, hours: pd.DatetimeIndex) -> pd.DataFrame:
        """kWh by hour and supply point, without the readings from outside a contract."""
        contracted = self.register.contracted[:, day_numbers(hours, self.first_day)]
        return self.hourly_kwh.reindex(hours).where(contracted.T)

    def provenance(self, last: date) -> dict[str, object]:
        """The range and the fingerprint of the readings up to `last`. It names no supply point."""
        has_reading = ~np.isnan(self.daily_peak_kwh[:, : self.day_number(last) + 1])
        days_read = np.flatnonzero(has_reading.any(axis=0))
        first_read, last_read = int(days_read[0]), int(days_read[-1])
        return {
            "data_first_day": self.first_day + timedelta(days=first_read),
            "data_last_day": self.first_day + timedelta(days=last_read),
            "data_fingerprint": fingerprint(self.kwh[has_reading.any(axis=1), first_read : last_read + 1]),
        }

    @cached_property
    def daily_peak_kwh(self) -> Curves:
        """Shape (points, days): each day's highest hour as stored, NaN for a day without readings."""
        return np.fmax.reduce(self.kwh, axis=2)
