"""The load of customers without a curve: a year's energy on REE's profile, or else that of metered ones."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.calendar import periods
from vispera.market.day_types import SUNDAY, DayType, day_types
from vispera.market.grid import day_grid
from vispera.market.periods import Period
from vispera.market.tariffs import TARIFFS, tariff_periods
from vispera.retailer.load.curves import Curves, by_clock_hour, on_real_hours
from vispera.retailer.load.filling import WEEKS_YEAR_DAYS, fill_gaps
from vispera.retailer.register.layout import MAX_PERIODS, RegisterLayout
from vispera.store.view import AsOfView

SERIES = ("p_2_0td", "p_3_0td", "p_3_0tdve")
HOMES, BUSINESSES, CHARGERS = range(len(SERIES))  # the high-voltage tariffs follow 3.0TD's
YEARS_BORROWED_FROM = 5

HOURS_IN_A_YEAR = 365 * 24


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
    for back in range(WEEKS_YEAR_DAYS, len(span), WEEKS_YEAR_DAYS):
        alike = (types[back:] == types[:-back])[:, None]
        np.copyto(shares[back:], stored[:-back], where=alike & np.isnan(shares[back:]))
    rest_days = (types == DayType.SUNDAY_HOLIDAY) & (span.dates().day_of_week != SUNDAY)
    return fill_gaps(shares[None], span.first.weekday(), rest_days[None])[0, wanted].astype(float)


@dataclass(frozen=True)
class Peers:
    """For each of `TARIFFS`, the mean metered customer: `kwh` by day and clock hour, and `annual_kwh`.

    A tariff without one has the mean of all.
    """

    kwh: Floats
    annual_kwh: Floats

    @classmethod
    def of(cls, kwh: Curves, tariffs: Integers, active: Flags) -> "Peers | None":
        """From filled curves of shape (points, days, 24); None unless some point is `active`."""
        if not active.any():
            return None
        groups = [active & (tariffs == tariff) for tariff in range(len(TARIFFS))]
        means = np.array(
            [kwh[group if group.any() else active].mean(axis=0, dtype=float) for group in groups]
        )
        return cls(means, HOURS_IN_A_YEAR * means[:, -WEEKS_YEAR_DAYS:].mean(axis=(1, 2)))

    def on_days(self, days: Integers | slice) -> "Peers":
        return replace(self, kwh=self.kwh[:, days])


@dataclass(frozen=True)
class UnmeteredLoad:
    """`kwh` has shape (rows, days, 24). `without_profile` and `without_energy` mark what each row lacked."""

    kwh: Floats
    without_profile: Flags
    without_energy: Flags

    @classmethod
    def estimate(
        cls,
        register: RegisterLayout,
        rows: Integers,
        tariffs: Integers,
        days: Period,
        profiles: Profiles,
        peers: Peers | None,
    ) -> "UnmeteredLoad":
        """The year's energy on the profile; without the profile, on the peers' curve; else evenly.

        Without the year's energy, a point is its tariff's mean peer, or 0 if there are none.
        """
        annual_kwh = register.annual_kwh[rows]
        without_energy = np.isnan(annual_kwh)
        without_profile = ~without_energy & ~profiles.cover(register, rows, tariffs)
        kwh = np.nan_to_num(profiles.spread(register, rows, tariffs, days))
        if peers is not None:
            size = np.nan_to_num(annual_kwh / np.maximum(peers.annual_kwh[tariffs], 1), nan=1)
            like_peers = without_energy | without_profile
            kwh[like_peers] = size[like_peers, None, None] * peers.kwh[tariffs[like_peers]]
        return cls(kwh, without_profile, without_energy)
