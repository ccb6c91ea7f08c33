"""The retailer's supply points: their stored curves and their register, on one grid of days."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Integers
from vispera.core.fingerprint import fingerprint
from vispera.market.calendar import DAY, periods
from vispera.portfolio.curves import HISTORY_DAYS, Curves, KnownCurves, by_clock_hour, day_numbers
from vispera.portfolio.false_zeros import SuspectZeroRuns
from vispera.portfolio.layout import RegisterLayout
from vispera.portfolio.roster import Roster
from vispera.portfolio.settings import PortfolioSettings
from vispera.store.meters import MeterStore


@dataclass(frozen=True)
class Portfolio:
    """Everything on record of a roster's points, the future included: a forecast reads it through `as_of`.

    `kwh` has shape (points, days, 24), by clock hour, and day number 0 is `first_day`. `hourly_kwh` has the
    real hours of the days that were asked for, by supply point. `roofs` are the rows of the points that have
    fed the grid, and `surplus`, of shape (roofs, days, 24), and `hourly_surplus` say how much.
    """

    roster: Roster
    first_day: date
    kwh: Curves
    hourly_kwh: pd.DataFrame
    roofs: Integers
    surplus: Curves
    hourly_surplus: pd.DataFrame
    zero_runs: SuspectZeroRuns
    register: RegisterLayout

    @classmethod
    def of(cls, roster: Roster, first_day: date | None = None) -> "Portfolio":
        """The curves of a roster or of a block. A later `first_day` saves time, but rules out `as_of`."""
        first_day, points = first_day or roster.first_day, roster.points
        taken = MeterStore(roster.home).grid(first_day, roster.last, points)
        roofs, fed = _read_surplus(roster, first_day, taken)
        kwh, surplus = (_with_day_after(hourly, first_day, roster.last) for hourly in (taken, fed))
        exchanged = kwh.copy() if len(roofs) else kwh
        exchanged[roofs] += np.nan_to_num(surplus)  # an hour that fed the grid is no false zero
        hours = periods(roster.first, roster.last, 60)
        return cls(
            roster,
            first_day,
            kwh,
            hourly_kwh=pd.DataFrame(taken[:, -len(hours) :].T, hours, points, copy=True),
            roofs=roofs,
            surplus=surplus,
            hourly_surplus=pd.DataFrame(fed[:, -len(hours) :].T, hours, points[roofs], copy=True),
            zero_runs=SuspectZeroRuns.find(exchanged),
            register=roster.lay_out(first_day, roster.last + DAY),
        )

    @property
    def points(self) -> pd.Index:
        return self.roster.points

    @property
    def settings(self) -> PortfolioSettings:
        return self.roster.settings

    def day_number(self, day: date) -> int:
        return (day - self.first_day).days

    def as_of(self, day: date, days_late: Integers | None = None) -> KnownCurves:
        """The readings known at the gate closure of `day`, if each point's are `days_late` beyond the lag."""
        lag_days = self.settings.lag_days
        start, due_days = self.day_number(day) - HISTORY_DAYS, HISTORY_DAYS + 1 - lag_days
        known_days = due_days if days_late is None else due_days - days_late
        return KnownCurves(day, lag_days, self.without_false_zeros(start, HISTORY_DAYS, known_days))

    def surplus_as_of(self, day: date, days_late: Integers | None = None) -> KnownCurves:
        """As `as_of`, for the `roofs`. `days_late` has an entry for every point."""
        lag_days, today = self.settings.lag_days, self.day_number(day)
        known_days = HISTORY_DAYS + 1 - lag_days - (0 if days_late is None else days_late[self.roofs, None])
        kwh = self.surplus[:, today - HISTORY_DAYS : today].copy()
        kwh[np.broadcast_to(np.arange(HISTORY_DAYS) >= known_days, kwh.shape[:2])] = np.nan
        return KnownCurves(day, lag_days, kwh)

    def without_false_zeros(self, start: int, days: int, known_days: int | Integers) -> Curves:
        """`days` of `kwh` from day number `start`: NaN for false zeros, and after the first `known_days`."""
        hidden = self.zero_runs.false_zeros(len(self.points), start, days, known_days)
        hidden |= (np.arange(days) >= np.reshape(known_days, (-1, 1)))[:, :, None]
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
        if not len(days_read):
            return {}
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


def _read_surplus(roster: Roster, first_day: date, taken: Curves) -> tuple[Integers, Curves]:
    """The rows of the points with any surplus, and its real hours, shape (roofs, hours).

    From a point's first reading of surplus, an hour that lacks one and took energy from the grid fed none,
    since the two are netted within each hour.
    """
    store = MeterStore(roster.home, "surplus")
    if not store.path.exists():
        return np.empty(0, dtype=np.int64), taken[:0]
    fed = store.grid(first_day, roster.last, roster.points)
    roofs = np.flatnonzero((fed > 0).any(axis=1))
    fed = fed[roofs]
    has_begun = np.logical_or.accumulate(~np.isnan(fed), axis=1)
    fed[has_begun & np.isnan(fed) & (taken[roofs] > 0)] = 0
    return roofs, fed


def _with_day_after(hourly: Curves, first: date, last: date) -> Curves:
    """By clock hour in single precision, and unread on the day after `last`, as the register has that day."""
    kwh = np.full((len(hourly), (last - first).days + 2, 24), np.nan, dtype=np.float32)
    kwh[:, :-1] = by_clock_hour(hourly.astype(np.float32), first, last)
    return kwh
