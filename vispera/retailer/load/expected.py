"""What the customers will use in the months ahead: each one's own past days, on the days of its contract."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property, partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.core.parallel import Mapper, in_process
from vispera.market.calendar import DAY
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.adjustments import Adjustment
from vispera.retailer.load.block import FilledBlock
from vispera.retailer.load.curves import RECENT_DAYS, Curves
from vispera.retailer.load.filling import WEEKS_YEAR_DAYS
from vispera.retailer.load.newcomers import with_stated_energy
from vispera.retailer.load.panel import MAX_STALE_DAYS, LoadPanel, first_marked
from vispera.retailer.load.sales import sum_sales, weighted_sums
from vispera.retailer.load.unmetered import Peers, Profiles, UnmeteredLoad
from vispera.retailer.load.years import Seasons, extended_back, has_a_year, matched_weeks
from vispera.retailer.register.layout import RegisterLayout
from vispera.retailer.register.terms import TermsByDay
from vispera.sources.meters.curves import PORTFOLIO

MAX_DAYS = 3 * 366 + 14  # enough for two yearly rates of growth
MIN_DAYS = WEEKS_YEAR_DAYS + RECENT_DAYS  # a year, and the weeks in which a like day may be looked for
# An hour this many times a point's usual peak is more likely in Wh than real. The usual peak is that of a
# busy day, so that a pump or a mill that stands still for half the year is let be.
SPIKE_RATIO, BUSY_DAY_QUANTILE = 200, 0.75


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


class PointEnergy(NamedTuple):
    """kWh of the days projected: at a fixed price on all those to come, and in the next twelve months."""

    fixed_kwh: float
    year_kwh: float


@dataclass(frozen=True)
class ExpectedLoad:
    """kWh by day and clock hour. Blocks add up.

    Attributes:
        copied: The stacked `Sales` of the days ahead, of the points that repeat their own past.
        profiled: Those of the points without a curve.
        metered: Shape (days ahead,): the part of `copied` whose source was read, and not filled.
        surplus: Shape (3, days ahead, 24): the `used`, `fixed` and `unstated` of `Sales`, for the roofs.
        history: The past consumption of the points with curves that are supplied on any day ahead.
        history_read: The part of it that was read.
        matched_weeks: Those of the customers who stay.
        tallies: By a name of `_BlockAhead.tallies`, the points that are supplied, and those in some doubt.
        by_point: Each supply point's energies.
    """

    copied: Floats
    profiled: Floats
    metered: Floats
    surplus: Floats
    history: Floats
    history_read: Floats
    matched_weeks: Floats
    tallies: Mapping[str, Tally]
    by_point: dict[str, PointEnergy]

    def __add__(self, other: "ExpectedLoad") -> "ExpectedLoad":
        arrays = (getattr(self, part.name) + getattr(other, part.name) for part in fields(self)[:-2])
        tallies = {name: tally + other.tallies[name] for name, tally in self.tallies.items()}
        return ExpectedLoad(*arrays, tallies, self.by_point | other.by_point)  # type: ignore[call-arg]

    def grown(self, growth: Floats) -> "ExpectedLoad":
        """By a factor for each day ahead. Surplus and profiled energy do not grow."""
        return replace(self, copied=self.copied * growth[:, None], metered=self.metered * growth)


@dataclass(frozen=True)
class PastYears:
    """The past days, and how the days ahead are copied from them.

    Attributes:
        panel: That of the last day on which any point was read.
        days: The past ones, which end on that day.
        ahead: Those to be projected, in whole months.
        next_year: The next twelve months. The customers who stay are those supplied in them.
        adjustments: The rows that change single points, and the factors on all of them.
        profiles: REE's.
        seasons: From a sample of the metered points, as are the next two. They serve every block.
        peers: Each tariff's mean customer.
        sample_kwh: The sample's total by day and clock hour, in which a blackout can be told.
    """

    panel: LoadPanel
    days: Period
    ahead: Period
    next_year: Period
    adjustments: Sequence[Adjustment]
    profiles: Profiles
    seasons: Seasons
    peers: Peers | None
    sample_kwh: Floats

    @classmethod
    def load(
        cls, panel: LoadPanel, ahead: Period, next_year: Period, adjustments: Sequence[Adjustment]
    ) -> "PastYears":
        last = panel.days.last
        days_read = (last - (panel.first_day_read or last)).days + 1
        days = Period(last - DAY * (min(max(days_read, MIN_DAYS), MAX_DAYS) - 1), last)
        profiles = Profiles.load(panel.view, min(days.first, ahead.first), max(last, ahead.last))
        sample = FilledBlock.read(panel.metered_sample().since(days.first))
        seasons = Seasons.of(sample, profiles, days)
        kwh, _ = extended_back(sample, seasons, days)
        peers = Peers.of(kwh, sample.tariffs, ~sample.unread & ~sample.idle)
        sample_kwh = kwh[~sample.unread].sum(axis=0, dtype=float)
        panel = panel.since(days.first)
        return cls(panel, days, ahead, next_year, adjustments, profiles, seasons, peers, sample_kwh)

    @property
    def has_set_amounts(self) -> Flags:
        """The points with a fixed energy or an added power. Those do not grow with the rest of their load."""
        mixed = {held.supply_point for held in self.panel.contracts if held.terms.pricing == "mixed"}
        return self.panel.points.isin(mixed | {row.supply_point for row in self.adjustments if row.kw})

    def project(
        self,
        points: Flags,
        source_days: list[date],
        growth: Floats | None = None,
        mapper: Mapper = in_process,
    ) -> ExpectedLoad:
        """Each day ahead is a copy of its entry in `source_days`, for those of `points` supplied then."""
        sources = np.array([(day - self.days.first).days for day in source_days])
        growth = np.ones(len(sources)) if growth is None else growth
        blocks = [replace(self, panel=panel) for panel in self.panel.of_points(points).blocks()]
        return reduce(add, mapper(partial(_project_block, sources, growth), blocks))


def _project_block(sources: Integers, growth: Floats, past: PastYears) -> ExpectedLoad:
    return _BlockAhead(past, sources, growth, FilledBlock.read(past.panel)).load()


@dataclass(frozen=True)
class _BlockAhead:
    """One block over the days ahead. `sources` has the number of the past day that each of them copies."""

    past: PastYears
    sources: Integers
    growth: Floats
    block: FilledBlock

    def load(self) -> ExpectedLoad:
        past, block, sources, supplied = self.past, self.block, self.sources, self.supplied
        history, surplus = extended_back(block, past.seasons, past.days)
        history[block.unread] = 0
        readings = np.nan_to_num(block.readings)
        own, peers = history[:, sources], past.peers and past.peers.on_days(sources)
        blended = with_stated_energy(own, block, past.ahead, past.profiles, peers)
        blended[:, self.is_gone_by] = own[:, self.is_gone_by]
        kwh = blended * (self.copied * self.growth).astype(np.float32)[:, :, None]
        kwh[self.unread] = self.unmetered.kwh
        self._adjust(kwh)
        horizon, times_on_clock = Horizon(past.ahead), np.zeros(kwh.shape[1:])  # 0 or 2 on a clock change
        np.add.at(times_on_clock, (horizon.day, horizon.clock), 1)
        daily_kwh = np.einsum("pdh,dh->pd", kwh, times_on_clock) * supplied
        past_daily_kwh = history.sum(axis=2, dtype=float)
        share_read = readings.sum(axis=2, dtype=float) / np.where(past_daily_kwh > 0, past_daily_kwh, np.inf)

        terms = TermsByDay.lay_out(past.panel.points, past.ahead, past.panel.contracts)
        fixed, tariffs = terms.fixed_share(daily_kwh), self.register.tariff_or(past.panel.settings.tariff)
        roofs = block.stored.roofs
        fed = np.where(self.is_gone_by[:, None], block.surplus[:, sources], surplus[:, sources])
        shares_fed = [(supplied * share)[roofs] for share in (1.0, fixed, fixed * terms.unstated)]
        fixed_kwh = (daily_kwh * fixed).sum(axis=1, where=~self.is_gone_by)
        year_kwh = daily_kwh[:, past.next_year.rows(past.ahead.first)].sum(axis=1)
        return ExpectedLoad(
            copied=sum_sales(kwh, supplied & ~block.unread[:, None], tariffs, terms, fixed),
            profiled=sum_sales(kwh, supplied & block.unread[:, None], tariffs, terms, fixed),
            metered=(kwh.sum(axis=2, dtype=float) * supplied * share_read[:, sources]).sum(axis=0),
            surplus=weighted_sums(fed, shares_fed),
            history=history[self.staying].sum(axis=0, dtype=float),
            history_read=readings[self.staying].sum(axis=0, dtype=float),
            matched_weeks=matched_weeks(block.readings[self._stays_next_year()]),
            tallies=self.tallies(past_daily_kwh),
            by_point=dict(zip(past.panel.points, map(PointEnergy, fixed_kwh, year_kwh), strict=True)),
        )

    def _adjust(self, kwh: Curves) -> None:
        """Each point's rows, and then the portfolio's. The readings already show the days gone by."""
        past, rows_of = self.past, defaultdict(list)
        for row in past.adjustments:
            rows_of[row.supply_point].append(row)
        source_days = np.datetime64(past.days.first) + self.sources
        for point in [*past.panel.points.intersection(list(rows_of)), PORTFOLIO]:
            points = np.flatnonzero((past.panel.points == point) | (point == PORTFOLIO))
            rows, has_curve = rows_of[point], ~self.block.unread[points, None]
            for row in (row for row in rows if row.days.last > past.days.last):
                days = np.flatnonzero(row.holds_on(self.dates) & ~self.is_gone_by)
                is_copied = row.is_copied(source_days[days], rows) & has_curve
                load = kwh[np.ix_(points, days)]
                kwh[np.ix_(points, days)] = np.where(is_copied[:, :, None], load, row.applied_by_hour(load))

    def _stays_next_year(self) -> Flags:
        """Whatever the days ahead, so that the position and the hedge measure one growth."""
        block, year = self.block, self.past.next_year
        is_contracted = self.past.panel.lay_out(year.first, year.last).contracted.any(axis=1)
        return is_contracted & ~(block.gone | block.unread | block.idle)

    @cached_property
    def dates(self) -> Dates:
        return self.past.ahead.dates().to_numpy("datetime64[D]")

    @cached_property
    def register(self) -> RegisterLayout:
        return self.past.panel.lay_out(self.past.ahead.first, self.past.ahead.last)

    @cached_property
    def is_gone_by(self) -> Flags:
        """Shape (days,): a horizon may start before the last reading, and such a day is its own source."""
        return self.dates <= np.datetime64(self.past.days.last)

    @cached_property
    def supplied(self) -> Flags:
        """Shape (points, days)."""
        by_readings = self.is_gone_by & ~self.register.registered[:, None]
        by_contract = self.register.contracted & ~self.block.gone[:, None]
        return np.where(by_readings, self.block.supplied()[:, self.sources], by_contract)

    @cached_property
    def copied(self) -> Flags:
        """Shape (points, days): where the load is taken from the point's own past."""
        return self.supplied & ~self.block.unread[:, None] & (self.is_gone_by | ~self.block.idle[:, None])

    @cached_property
    def staying(self) -> Flags:
        """The points with a live curve that are supplied on any of the days."""
        return ~self.block.idle & self.copied.any(axis=1)

    @cached_property
    def unread(self) -> Integers:
        """The rows of the points without a curve that are supplied on any of the days."""
        return np.flatnonzero(self.block.unread & self.supplied.any(axis=1))

    @cached_property
    def unmetered(self) -> UnmeteredLoad:
        past = self.past
        tariffs = self.register.latest_tariff(past.panel.settings.tariff)[self.unread]
        peers = past.peers and past.peers.on_days(self.sources)
        return UnmeteredLoad.estimate(self.register, self.unread, tariffs, past.ahead, past.profiles, peers)

    def _far_behind(self) -> Flags:
        """The points outside the register that the bid leaves out, or that trail the newest curve by a month.

        The second tells of leavers who are most of the portfolio, as they are themselves its median point.
        """
        panel = self.past.panel
        behind_most = panel.trails(panel.last_read, panel.days.last, panel.settings.silent_days)
        behind_newest = panel.last_read < np.datetime64(panel.days.last - panel.gone_after_days * DAY)
        return (behind_most | behind_newest) & ~self.register.registered & ~self.block.gone

    def _spiked(self, daily_kwh: Floats) -> Tally:
        peaks = np.fmax.reduce(self.block.readings, axis=2)
        usual_peak = pd.DataFrame(peaks.T).where(peaks.T > 0).quantile(BUSY_DAY_QUANTILE).to_numpy()
        is_spike = (peaks[:, self.sources] > SPIKE_RATIO * usual_peak[:, None]) & self.copied
        return Tally.of(is_spike.sum(axis=1) > 0, daily_kwh.sum(axis=1, where=is_spike))

    def _new_roofs(self) -> Tally:
        """The points whose days ahead copy readings from before they first fed the grid."""
        block, roofs = self.block, self.block.stored.roofs
        daily_surplus = block.surplus.sum(axis=2, dtype=float)
        first_fed = first_marked(daily_surplus > 0)
        before_roof = (block.first_read[roofs, None] <= self.sources) & (self.sources < first_fed[:, None])
        days = (before_roof & self.copied[roofs] & ~self.is_gone_by).sum(axis=1)
        return Tally.of(days > 0, days * daily_surplus.sum(axis=1) / (len(self.past.days) - first_fed))

    def tallies(self, past_daily_kwh: Floats) -> dict[str, Tally]:
        """Each has the energy of the days ahead, or what the points would have used if they count as 0.

        `spiked` has that of the days with a spike alone, and `new_roofs` about the surplus that is missed.
        """
        block, past_days = self.block, len(self.past.days)
        daily_kwh = past_daily_kwh[:, self.sources]
        daily_kwh[self.unread] = self.unmetered.kwh.sum(axis=2)
        kwh = daily_kwh.sum(axis=1, where=self.register.contracted)
        open_day_kwh = past_daily_kwh.sum(axis=1) / (past_daily_kwh > 0).sum(axis=1).clip(1)
        days_shut = (block.shut_days()[:, self.sources] & self.copied).sum(axis=1)
        days_idle = (self.supplied & ~self.is_gone_by).sum(axis=1) * block.idle
        is_stale = past_days - 1 - block.last_read >= MAX_STALE_DAYS
        has_seasons = has_a_year(block.first_read, past_days) | self.past.seasons.known[block.tariffs]
        return {
            "supplied": Tally.of(self.supplied.sum(axis=1) > 0, kwh),
            "lapsed": Tally.of(block.gone & ~block.unread & ~block.idle & ~is_stale, kwh),
            "idle": Tally.of(days_idle > 0, days_idle * open_day_kwh),
            "shut": Tally.of(days_shut > 0, days_shut * open_day_kwh),
            "presumed_late": Tally.of(self.staying & self._far_behind() & ~is_stale, kwh),
            "overdue": Tally.of(self.staying & is_stale, kwh),
            "spiked": self._spiked(daily_kwh),
            "new_roofs": self._new_roofs(),
            "without_seasons": Tally.of(self.staying & ~has_seasons, kwh),
            "without_profile": Tally.of(self.unmetered.without_profile, kwh[self.unread]),
            "without_energy": Tally.of(self.unmetered.without_energy, kwh[self.unread]),
        }
