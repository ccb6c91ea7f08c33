"""What the customers will use in the months ahead: each one's own past days, on the days of its contract."""

from dataclasses import dataclass, fields
from datetime import date
from functools import partial, reduce
from operator import add

import numpy as np

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.parallel import Mapper, in_process
from vispera.market.calendar import DAY
from vispera.market.periods import Period
from vispera.portfolio.curves import RECENT_DAYS, Curves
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

    `metered`, `filled`, `profiled` and `surplus` are of the days ahead. `history` is the past consumption of
    the points with curves that are supplied on any of them, and `history_read` the part that was read.
    `matched_weeks` are those of the customers who stay. The tallies have the energy of the days ahead, which
    for `lapsed` points is what they would have used.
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
    register = roster.lay_out(ahead.first, ahead.last)
    tariffs = register.latest_tariff(roster.settings.tariff)
    supplied = register.contracted & ~block.gone[:, None]
    ever_supplied = supplied.any(axis=1)
    has_curve = ~block.unread & ~block.idle
    copied = supplied & has_curve[:, None]

    history, surplus = extended_back(block, seasons, past)
    history[~has_curve] = 0
    readings = np.nan_to_num(block.readings)
    metered = _total(readings, sources, copied)
    unread = np.flatnonzero(block.unread & ever_supplied)
    unmetered = UnmeteredLoad.estimate(register, unread, tariffs[unread], ahead, profiles, peers)

    daily_kwh = history.sum(axis=2, dtype=float)[:, sources]
    daily_kwh[unread] = unmetered.kwh.sum(axis=2)
    kwh = daily_kwh.sum(axis=1, where=register.contracted)
    days_silent = len(past) - 1 - block.last_read
    in_history = copied.any(axis=1)
    return ExpectedLoad(
        metered,
        filled=_total(history, sources, copied) - metered,
        profiled=_total(unmetered.kwh, slice(None), supplied[unread]),
        surplus=_total(surplus, sources, supplied[block.portfolio.roofs]),
        history=history[in_history].sum(axis=0, dtype=float),
        history_read=readings[in_history].sum(axis=0, dtype=float),
        matched_weeks=matched_weeks(block.readings[in_history]),
        supplied=Tally.of(ever_supplied, kwh),
        lapsed=Tally.of(block.gone & has_curve & (days_silent < MAX_STALE_DAYS), kwh),
        overdue=Tally.of(in_history & (days_silent > MAX_STALE_DAYS), kwh),
        without_seasons=Tally.of(
            in_history & ~has_a_year(block.first_read, len(past)) & ~seasons.known[block.tariffs], kwh
        ),
        without_profile=Tally.of(unmetered.without_profile, kwh[unread]),
        without_energy=Tally.of(unmetered.without_energy, kwh[unread]),
    )


def _total(kwh: Curves, days: Integers | slice, supplied: Flags) -> Floats:
    """By day and clock hour, the sum over the points of `kwh` on `days`, where they are `supplied`."""
    return kwh[:, days].sum(axis=0, where=supplied[:, :, None], dtype=float)
