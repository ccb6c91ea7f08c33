"""A block of the panel with its curves read: as stored, as known at a gate closure, or filled."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from vispera.core.arrays import Flags, Integers
from vispera.market.calendar import DAY, periods
from vispera.retailer.load.curves import (
    HISTORY_DAYS,
    NEVER,
    Curves,
    KnownCurves,
    by_clock_hour,
    first_marked,
    last_marked,
)
from vispera.retailer.load.false_readings import Fault, SuspectRuns
from vispera.retailer.load.filling import fill_gaps
from vispera.retailer.load.panel import LoadPanel
from vispera.retailer.register.layout import RegisterLayout


@dataclass(frozen=True)
class PanelBlock:
    """The readings of a panel's points, from its origin to the day after its last. NaN marks a gap.

    A backtest's block has the future too, so a forecast reads it through `as_of`.

    Attributes:
        panel: The points.
        kwh: Shape (points, days, 24), by clock hour.
        hourly_kwh: Shape (points, hours): the real hours of the panel's own `days`.
        roofs: The rows of the points that have fed the grid.
        surplus: What they fed, shape (roofs, days, 24).
        hourly_surplus: The same by real hour, shape (roofs, hours).
        suspects: The runs of readings that may be false.
        register: Their contracts, day by day.
    """

    panel: LoadPanel
    kwh: Curves
    hourly_kwh: Curves
    roofs: Integers
    surplus: Curves
    hourly_surplus: Curves
    suspects: SuspectRuns
    register: RegisterLayout

    @classmethod
    def read(cls, panel: LoadPanel) -> "PanelBlock":
        origin, last = panel.origin, panel.days.last
        taken = panel.view.meters().grid(origin, last, panel.points)
        roofs, fed = _read_surplus(panel, taken)
        kwh, surplus = (_with_day_after(hourly, origin, last) for hourly in (taken, fed))
        exchanged = kwh.copy() if len(roofs) else kwh
        exchanged[roofs] += np.nan_to_num(surplus)  # an hour that fed the grid is no false zero
        own_hours = slice(-len(periods(panel.days.first, last, 60)), None)
        return cls(
            panel,
            kwh,
            hourly_kwh=taken[:, own_hours].copy(),
            roofs=roofs,
            surplus=surplus,
            hourly_surplus=fed[:, own_hours].copy(),
            suspects=SuspectRuns.find(exchanged, origin.weekday(), panel.settings.silent_days),
            register=panel.lay_out(origin, last + DAY),
        )

    @cached_property
    def daily_peak_kwh(self) -> Curves:
        """Shape (points, days): each day's highest hour as stored, NaN for a day without readings."""
        return np.fmax.reduce(self.kwh, axis=2)

    def as_of(self, day: date, days_late: Integers | int = 0) -> KnownCurves:
        """The readings known at the gate closure of `day`, if each point's are `days_late` beyond the lag."""
        lag_days, start = self.panel.settings.lag_days, self.panel.day_number(day) - HISTORY_DAYS
        known_days = HISTORY_DAYS + 1 - lag_days - days_late
        return KnownCurves(day, lag_days, self.believed(start, HISTORY_DAYS, known_days))

    def surplus_as_of(self, day: date, days_late: Integers) -> KnownCurves:
        """As `as_of`, for the `roofs`. `days_late` has an entry for every point."""
        lag_days, start = self.panel.settings.lag_days, self.panel.day_number(day) - HISTORY_DAYS
        hidden = self._hidden(start, HISTORY_DAYS, HISTORY_DAYS + 1 - lag_days - days_late)[self.roofs]
        kwh = np.where(hidden, np.float32("nan"), self.surplus[:, start : start + HISTORY_DAYS])
        return KnownCurves(day, lag_days, kwh)

    def believed(self, start: int, days: int, known_days: int | Integers) -> Curves:
        """`days` of `kwh` from day number `start`: NaN where false, and after the first `known_days`."""
        return np.where(
            self._hidden(start, days, known_days), np.float32("nan"), self.kwh[:, start : start + days]
        )

    def false_runs(self, known_days: int | Integers) -> SuspectRuns:
        """To someone who knows so many days of each point, counted from the origin."""
        return self.suspects.as_seen(np.broadcast_to(known_days, len(self.kwh)))

    def _hidden(self, start: int, days: int, known_days: int | Integers) -> Flags:
        is_false = self.false_runs(start + known_days).marked(len(self.kwh), start, days)
        return is_false | (np.arange(days) >= np.reshape(known_days, (-1, 1)))[:, :, None]

    def reads_only_zeros(self, daily_peaks: Curves) -> Flags:
        """The points whose last readings are zeros for over `silent_days`, or that never read anything else.

        A newcomer with a year's energy in the register is given a week to begin.
        """
        is_stored, last_used = ~np.isnan(daily_peaks), last_marked(daily_peaks > 0)
        days_to_begin = np.where(np.isnan(self.register.annual_kwh), 0, 7)
        has_stopped = last_marked(is_stored) - last_used > self.panel.settings.silent_days
        return np.where(last_used == NEVER, is_stored.sum(axis=1) > days_to_begin, has_stopped)

    def of_roofs(self, hourly: Curves, others: float) -> Curves:
        """With a row for every point, from one for each roof."""
        spread = np.full((len(self.kwh), *hourly.shape[1:]), others, dtype=hourly.dtype)
        spread[self.roofs] = hourly
        return spread


@dataclass(frozen=True)
class FilledBlock:
    """A block with every gap and late day filled, whether the point is supplied or not.

    Zeros are judged with hindsight here: a run that outlasts `silent_days` was a real stoppage.

    Attributes:
        stored: The block.
        readings: Shape (points, days, 24): those that are known and believed.
        kwh: The readings, and the rest from the point's own pattern. It is NaN only for one that is `unread`.
        surplus_readings: As `readings`, for the roofs.
        surplus: As `kwh`, for the roofs. It is 0 before a roof's first reading of it.
        first_read: Each point's first day number with a reading, or `NEVER`.
        last_read: Its last.
        idle: Whether its last readings are only zeros.
        gone: Whether it is outside the register and taken to have left.
    """

    stored: PanelBlock
    readings: Curves
    kwh: Curves
    surplus_readings: Curves
    surplus: Curves
    first_read: Integers
    last_read: Integers
    idle: Flags
    gone: Flags

    @classmethod
    def read(cls, panel: LoadPanel) -> "FilledBlock":
        block, silent_days = PanelBlock.read(panel), panel.settings.silent_days
        days, known_days = panel.day_number(panel.days.last) + 1, panel.day_number(panel.known_until) + 1
        holidays, weekday = block.register.holidays[:, :days], panel.origin.weekday()
        peaks = block.daily_peak_kwh[:, :known_days]
        first_read, last_read = first_marked(~np.isnan(peaks)), last_marked(~np.isnan(peaks))
        idle = block.reads_only_zeros(peaks)

        runs = block.false_runs(known_days)
        is_stoppage = (runs.fault == Fault.ZEROS) & (
            idle[runs.point] | (runs.end - runs.start > 24 * silent_days)
        )
        hidden = runs.where(~is_stoppage).marked(len(panel.points), 0, days)
        hidden[:, known_days:] = True
        before_any_use = np.arange(days) < first_marked(peaks > 0)[:, None]
        hidden[before_any_use & ~block.register.contracted[:, :days]] = True  # not yet connected
        readings = np.where(hidden, np.float32("nan"), block.kwh[:, :days])
        kwh = fill_gaps(readings, weekday, holidays)
        kwh[idle[:, None] & (np.arange(days) > last_read[:, None])] = 0

        surplus_readings = np.where(hidden[block.roofs], np.float32("nan"), block.surplus[:, :days])
        surplus = fill_gaps(surplus_readings, weekday, holidays[block.roofs])
        has_begun = np.logical_or.accumulate(~np.isnan(surplus_readings).all(axis=2), axis=1)
        surplus[~has_begun] = 0

        gone = panel.gone(block.register.registered, panel.dates_of(last_read), panel.known_until)
        return cls(block, readings, kwh, surplus_readings, surplus, first_read, last_read, idle, gone)

    @property
    def unread(self) -> Flags:
        return np.isnan(self.kwh[:, 0, 0])

    @property
    def tariffs(self) -> Integers:
        """Each point's latest tariff, as an index of `TARIFFS`."""
        return self.stored.register.latest_tariff(self.stored.panel.settings.tariff)

    def shut_days(self) -> Flags:
        """Shape (points, days): days of zeros that are no habit, yet last too long to be false."""
        points, days, _ = self.kwh.shape
        unusual = self.stored.false_runs(days).marked(points, 0, days)
        return (unusual & (self.readings == 0)).all(axis=2)

    def supplied(self) -> Flags:
        """Shape (points, days). Outside the register, supply runs from the first reading until it is gone."""
        panel, register, day = self.stored.panel, self.stored.register, np.arange(self.kwh.shape[1])
        has_begun = panel.dates_of(day) >= panel.first_read[:, None]
        has_ended = self.gone[:, None] & (day > self.last_read[:, None])
        return np.where(
            register.registered[:, None], register.contracted[:, : len(day)], has_begun & ~has_ended
        )


def _read_surplus(panel: LoadPanel, taken: Curves) -> tuple[Integers, Curves]:
    """The rows of the points with any surplus, and its real hours, shape (roofs, hours).

    From a point's first reading of surplus, an hour that lacks one and took energy from the grid fed none,
    since the two are netted within each hour.
    """
    meters = panel.view.meters("surplus")
    if not meters.is_stored:
        return np.empty(0, dtype=np.int64), taken[:0]
    fed = meters.grid(panel.origin, panel.days.last, panel.points)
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
