"""A block of supply points with every gap and late day filled."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from vispera.core.arrays import Flags, Integers
from vispera.portfolio.curves import NEVER, Curves
from vispera.portfolio.load.filling import fill_gaps
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.roster import Roster, first_marked, last_marked
from vispera.portfolio.status import reads_only_zeros


@dataclass(frozen=True)
class FilledBlock:
    """Curves of shape (points, days, 24) from the portfolio's `first_day`, whether supplied or not.

    `readings` are those known and trusted. `kwh` has them and fills the rest; it is NaN only for the points
    that are `unread`. `surplus` is filled likewise, for the portfolio's `roofs`, and is 0 before a roof's
    first reading of it. `first_read` and `last_read` are day numbers, or `NEVER`.
    """

    portfolio: Portfolio
    readings: Curves
    kwh: Curves
    surplus_readings: Curves
    surplus: Curves
    first_read: Integers
    last_read: Integers
    idle: Flags
    gone: Flags

    @classmethod
    def load(cls, roster: Roster, first_day: date, known_until: date) -> "FilledBlock":
        """The days from `first_day` to the roster's last, from the readings up to `known_until`."""
        portfolio, silent_days = Portfolio.of(roster, first_day), roster.settings.silent_days
        days, known_days = portfolio.day_number(roster.last) + 1, portfolio.day_number(known_until) + 1
        holidays = portfolio.register.holidays[:, :days]
        peaks = portfolio.daily_peak_kwh[:, :known_days]
        first_read, last_read = first_marked(~np.isnan(peaks)), last_marked(~np.isnan(peaks))
        idle = reads_only_zeros(peaks, silent_days)

        outages = portfolio.zero_runs.up_to(silent_days, known_days)
        hidden = outages.false_zeros(len(roster.points), 0, days, known_days) & ~idle[:, None, None]
        hidden[:, known_days:] = True
        before_any_use = np.arange(days) < first_marked(peaks > 0)[:, None]
        hidden[before_any_use & ~portfolio.register.contracted[:, :days]] = True  # not yet connected
        readings = np.where(hidden, np.float32("nan"), portfolio.kwh[:, :days])
        kwh = fill_gaps(readings, first_day.weekday(), holidays)
        kwh[idle[:, None] & (np.arange(days) > last_read[:, None])] = 0

        surplus_readings = np.where(hidden[portfolio.roofs], np.float32("nan"), portfolio.surplus[:, :days])
        surplus = fill_gaps(surplus_readings, first_day.weekday(), holidays[portfolio.roofs])
        surplus[~np.logical_or.accumulate(~np.isnan(surplus_readings).all(axis=2), axis=1)] = 0

        last_read_in_roster = np.where(last_read == NEVER, NEVER, last_read + roster.day_number(first_day))
        gone = roster.gone(portfolio.register.registered, last_read_in_roster, known_until)
        return cls(portfolio, readings, kwh, surplus_readings, surplus, first_read, last_read, idle, gone)

    @property
    def unread(self) -> Flags:
        return np.isnan(self.kwh[:, 0, 0])

    @property
    def tariffs(self) -> Integers:
        """Each point's latest tariff, as an index of `TARIFFS`."""
        return self.portfolio.register.latest_tariff(self.portfolio.settings.tariff)

    def shut_days(self) -> Flags:
        """Shape (points, days): days of zeros that are no habit, yet last too long to be false."""
        unusual_zeros = self.portfolio.false_zeros(0, self.kwh.shape[1])
        return (unusual_zeros & (self.readings == 0)).all(axis=2)

    def supplied(self) -> Flags:
        """Shape (points, days). Outside the register, supply runs from the first reading until it is gone."""
        roster, register, day = self.portfolio.roster, self.portfolio.register, np.arange(self.kwh.shape[1])
        first_read = roster.first_read - roster.day_number(self.portfolio.first_day)
        by_readings = (day >= first_read[:, None]) & (~self.gone[:, None] | (day <= self.last_read[:, None]))
        return np.where(register.registered[:, None], register.contracted[:, : len(day)], by_readings)
