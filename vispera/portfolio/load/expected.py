"""What the customers will use in the months ahead: each one's own past days, on the days of its contract."""

from dataclasses import dataclass, fields
from datetime import date
from functools import partial, reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.parallel import Mapper, in_process
from vispera.market.calendar import DAY
from vispera.market.periods import Period
from vispera.portfolio.curves import RECENT_DAYS, Curves
from vispera.portfolio.layout import TARIFFS
from vispera.portfolio.load.filled import FilledBlock
from vispera.portfolio.load.filling import YEAR_DAYS
from vispera.portfolio.load.growth import matched_weeks
from vispera.portfolio.load.profiles import Profiles
from vispera.portfolio.load.seasons import Seasons, extended_back, has_a_year
from vispera.portfolio.load.unmetered import Peers, UnmeteredLoad, metered_sample
from vispera.portfolio.roster import MAX_STALE_DAYS, Roster
from vispera.store.view import AsOfView

MAX_DAYS = 3 * 366 + 14  # enough for two yearly rates of growth
MIN_DAYS = YEAR_DAYS + RECENT_DAYS  # a year, and the weeks in which a like day may be looked for


@dataclass(frozen=True)
class Tally:
    """So many supply `points`, and their `kwh`."""

    points: int = 0
    kwh: float = 0.0

    @classmethod
    def of(cls, marked: Flags, kwh: Floats) -> "Tally":
        return cls(int(marked.sum()), float(kwh[marked].sum()))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.points + other.points, self.kwh + other.kwh)


@dataclass(frozen=True)
class ExpectedLoad:
    """kWh by day and clock hour, before any growth. Blocks add up.

    `surplus` is of the days ahead, and so are `metered`, `filled` and `profiled`, which have a first axis for
    `TARIFFS`. `history` is the past consumption of the points with curves that are supplied on any of those
    days, and `history_read` the part that was read. `matched_weeks` are those of the customers who stay. The
    tallies have the energy of the days ahead, which if they are `lapsed`, `idle` or were `shut` on the days
    copied is what those points would have used.
    """

    metered: Floats
    filled: Floats
    profiled: Floats
    surplus: Floats
    history: Floats
    history_read: Floats
    matched_weeks: Floats
    supplied: Tally
    lapsed: Tally
    idle: Tally
    shut: Tally
    overdue: Tally
    without_seasons: Tally
    without_profile: Tally
    without_energy: Tally

    def __add__(self, other: "ExpectedLoad") -> "ExpectedLoad":
        return ExpectedLoad(*(getattr(self, part.name) + getattr(other, part.name) for part in fields(self)))


@dataclass(frozen=True)
class PastYears:
    """The `days` from which the days `ahead` are copied. They end on the portfolio's last reading.

    What is common to all blocks comes from a sample of the metered points: the `seasons`, the `peers`, and
    `sample_kwh`, their total by day and clock hour, in which a blackout can be told from a usual day.
    """

    roster: Roster
    days: Period
    ahead: Period
    profiles: Profiles
    seasons: Seasons
    peers: Peers | None
    sample_kwh: Floats

    @classmethod
    def load(cls, roster: Roster, view: AsOfView, ahead: Period) -> "PastYears":
        """`roster` is of the last day on which any point was read."""
        last = roster.last
        days_read = (last - (roster.first_day_read or last)).days + 1
        days = Period(last - DAY * (min(max(days_read, MIN_DAYS), MAX_DAYS) - 1), last)
        profiles = Profiles.load(view, min(days.first, ahead.first), max(last, ahead.last))
        sample = FilledBlock.load(metered_sample(roster), days.first, last)
        seasons = Seasons.of(sample, profiles, days)
        kwh, _ = extended_back(sample, seasons, days)
        peers = Peers.of(kwh, sample.tariffs, ~sample.unread & ~sample.idle)
        return cls(
            roster, days, ahead, profiles, seasons, peers, kwh[~sample.unread].sum(axis=0, dtype=float)
        )

    def project(self, source_days: list[date], mapper: Mapper = in_process) -> ExpectedLoad:
        """Each day ahead is a copy of its entry in `source_days`, for the points that are supplied then."""
        sources = np.array([(day - self.days.first).days for day in source_days])
        peers = self.peers and self.peers.on_days(sources)
        project = partial(_project_block, self.days, self.ahead, sources, self.profiles, self.seasons, peers)
        return reduce(add, mapper(project, self.roster.blocks()))


def _project_block(
    past: Period,
    ahead: Period,
    sources: Integers,
    profiles: Profiles,
    seasons: Seasons,
    peers: Peers | None,
    roster: Roster,
) -> ExpectedLoad:
    block = FilledBlock.load(roster, past.first, past.last)
    register, roofs = roster.lay_out(ahead.first, ahead.last), block.portfolio.roofs
    is_past = ahead.dates().date <= past.last
    supplied = register.contracted & ~block.gone[:, None]
    supplied = np.where(is_past & ~register.registered[:, None], block.supplied()[:, sources], supplied)
    copied = supplied & ~block.unread[:, None] & (is_past | ~block.idle[:, None])
    unread = np.flatnonzero(block.unread & supplied.any(axis=1))

    history, surplus = extended_back(block, seasons, past)
    history[block.unread] = 0
    readings = np.nan_to_num(block.readings)
    last_tariffs = register.latest_tariff(roster.settings.tariff)[unread]
    unmetered = UnmeteredLoad.estimate(register, unread, last_tariffs, ahead, profiles, peers)
    tariffs = register.tariff_or(roster.settings.tariff)
    metered = _by_tariff(readings[:, sources], copied, tariffs)
    fed = np.where(is_past[:, None], block.surplus[:, sources], surplus[:, sources])

    past_daily_kwh = history.sum(axis=2, dtype=float)
    daily_kwh = past_daily_kwh[:, sources]
    daily_kwh[unread] = unmetered.kwh.sum(axis=2)
    kwh = daily_kwh.sum(axis=1, where=register.contracted)
    open_day_kwh = past_daily_kwh.sum(axis=1) / (past_daily_kwh > 0).sum(axis=1).clip(1)
    days_shut = (block.shut_days()[:, sources] & copied).sum(axis=1)
    days_idle = (supplied & ~is_past).sum(axis=1) * block.idle
    days_silent = len(past) - 1 - block.last_read
    has_curve = ~block.unread & ~block.idle
    in_history = has_curve & copied.any(axis=1)
    return ExpectedLoad(
        metered,
        filled=_by_tariff(history[:, sources], copied, tariffs) - metered,
        profiled=_by_tariff(unmetered.kwh, supplied[unread], tariffs[unread]),
        surplus=fed.sum(axis=0, where=supplied[roofs, :, None], dtype=float),
        history=history[in_history].sum(axis=0, dtype=float),
        history_read=readings[in_history].sum(axis=0, dtype=float),
        matched_weeks=matched_weeks(block.readings[in_history]),
        supplied=Tally.of(np.asarray(supplied.any(axis=1)), kwh),
        lapsed=Tally.of(block.gone & has_curve & (days_silent < MAX_STALE_DAYS), kwh),
        idle=Tally.of(days_idle > 0, days_idle * open_day_kwh),
        shut=Tally.of(days_shut > 0, days_shut * open_day_kwh),
        overdue=Tally.of(in_history & (days_silent > MAX_STALE_DAYS), kwh),
        without_seasons=Tally.of(
            in_history & ~has_a_year(block.first_read, len(past)) & ~seasons.known[block.tariffs], kwh
        ),
        without_profile=Tally.of(unmetered.without_profile, kwh[unread]),
        without_energy=Tally.of(unmetered.without_energy, kwh[unread]),
    )


def _by_tariff(kwh: Curves, supplied: Flags, tariffs: NDArray[np.signedinteger]) -> Floats:
    """Shape (tariffs, days, 24): the sum of the points that are `supplied` on each tariff on each day."""
    totals = np.zeros((len(TARIFFS), *kwh.shape[1:]))
    for tariff in np.flatnonzero(np.bincount(tariffs[supplied])):
        totals[tariff] = kwh.sum(axis=0, where=(supplied & (tariffs == tariff))[:, :, None], dtype=float)
    return totals
