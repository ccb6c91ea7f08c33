"""REE's load profiles, which spread a year's energy over the hours of a customer without a curve."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.calendar import periods
from vispera.market.day_types import SUNDAY, DayType, day_types
from vispera.market.grid import day_grid
from vispera.market.periods import Period
from vispera.market.tariffs import tariff_periods
from vispera.portfolio.curves import by_clock_hour, on_real_hours
from vispera.portfolio.layout import MAX_PERIODS, TARIFFS, RegisterLayout
from vispera.portfolio.load.filling import YEAR_DAYS, fill_gaps
from vispera.store.view import AsOfView

SERIES = ("p_2_0td", "p_3_0td", "p_3_0tdve")
HOMES, BUSINESSES, CHARGERS = range(len(SERIES))  # the high-voltage tariffs follow 3.0TD's
YEARS_BORROWED_FROM = 5


@dataclass(frozen=True)
class Profiles:
    """`shares` has shape (3, days, 24): each clock hour's share of its year, for each of `SERIES`.

    `years` are whole calendar years. A profile that is not `stored` gives every hour the same share.
    """

    years: Period
    shares: Floats
    stored: Flags

    @classmethod
    def load(cls, view: AsOfView, first: date, last: date) -> "Profiles":
        """An hour takes the final profile, else the initial one, else a like day of an earlier year."""
        years = Period(date(first.year, 1, 1), date(last.year, 12, 31))
        shares = np.array([_read_profile(view, name, years) for name in SERIES])
        stored = ~np.isnan(shares[:, 0, 0])
        shares[~stored] = 1 / (24 * (365 + years.dates().is_leap_year[:, None]))
        return cls(years, shares, stored)

    def spread(self, register: RegisterLayout, rows: Integers, tariffs: Integers, days: Period) -> Floats:
        """kWh of shape (rows, days, 24), NaN for a point whose year's energy the register does not give.

        `tariffs` has an index of `TARIFFS` for each of `rows`. Where the energy is split by tariff period,
        each period's is spread over that period's hours.
        """
        wanted = days.rows(self.years.first)
        profiles = profiles_of(register, rows, tariffs)
        kwh = register.annual_kwh[rows, None, None] * self.shares[:, wanted][profiles]
        is_split = ~np.isnan(register.period_kwh[rows]).any(axis=1)
        for profile in np.unique(profiles[is_split]):
            own = np.flatnonzero(is_split & (profiles == profile))
            period, share_of_period = self._by_period[profile]
            kwh[own] = register.period_kwh[rows[own]][:, period[wanted]] * share_of_period[wanted]
        return kwh

    def cover(self, register: RegisterLayout, rows: Integers, tariffs: Integers) -> Flags:
        """For each of `rows`, whether its tariff's profile is stored."""
        return self.stored[profiles_of(register, rows, tariffs)]

    @cached_property
    def _by_period(self) -> list[tuple[Integers, Floats]]:
        """For each profile, by day and clock hour: the period from 0, and the share of its year's energy."""
        first, last = self.years.first, self.years.last
        hours = periods(first, last, 60)
        year = (self.years.dates().year.to_numpy() - first.year)[:, None]
        found = []
        for profile, shares in enumerate(self.shares):
            hourly_period = tariff_periods("2.0TD" if profile == HOMES else "3.0TD", hours) - 1
            period = by_clock_hour(hourly_period[None].astype(float), first, last)[0].astype(np.int64)
            group = year * MAX_PERIODS + period
            totals = np.bincount(on_real_hours(group, first, hours), on_real_hours(shares, first, hours))
            found.append((period, shares / totals[group]))
        return found


def profiles_of(register: RegisterLayout, rows: Integers, tariffs: Integers) -> Integers:
    """For each of `rows`, the position in `SERIES` of its profile."""
    others = np.where(register.charges_vehicles[rows], CHARGERS, BUSINESSES)
    return np.where(tariffs == TARIFFS.index("2.0TD"), HOMES, others)


def _read_profile(view: AsOfView, name: str, years: Period) -> Floats:
    """Shape (days, 24), and all NaN if none of the profile is stored."""
    span = Period(date(years.first.year - YEARS_BORROWED_FROM, 1, 1), years.last)
    parts = [view.read(series, span.first) for series in (f"{name}_final", name)]
    if all(rows.empty for rows in parts):
        return np.full((len(years), 24), np.nan)
    final, initial = (day_grid(rows, span.first, span.last) for rows in parts)
    stored = np.where(final > 0, final, np.where(initial > 0, initial, np.nan))
    wanted = years.rows(span.first)
    if np.isnan(stored).all() or not np.isnan(stored[wanted]).any():
        return stored[wanted]
    types, shares = day_types(span), stored.copy()
    for back in range(YEAR_DAYS, len(span), YEAR_DAYS):
        alike = (types[back:] == types[:-back])[:, None]
        np.copyto(shares[back:], stored[:-back], where=alike & np.isnan(shares[back:]))
    rest_days = (types == DayType.SUNDAY_HOLIDAY) & (span.dates().day_of_week != SUNDAY)
    return fill_gaps(shares[None], span.first.weekday(), rest_days[None])[0, wanted].astype(float)
