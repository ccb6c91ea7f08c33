"""Telling the readings that cannot be believed from real ones, by each supply point's own earlier weeks.

Solar roofs, street lights and shut workshops read zero, or one value, as a habit. A run of such readings is
false when it is more than twice as long as the point's third longest run of the eight weeks before it. A
spike is an hour far above the point's usual peak. Whatever goes on for long enough is real after all.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vispera.core.arrays import Flags, Integers
from vispera.retailer.load.curves import RECENT_DAYS, Curves

RUNS_IN_A_HABIT = 3  # so that one or two outages do not make the next look usual
MAX_TIMES_THE_HABIT = 2
MOSTLY_SHARE = 0.75  # a point that reads so for more of the time, such as a pump, has no false run
PLAUSIBLE_HOURS = 24  # of near-zeros or of one value, whatever the habit
NEAR_ZERO_SHARE = 0.01  # of the usual peak
NEAR_ZERO_DAYS = 7  # a meter that reads anything is working, so a longer run is a real shutdown
SPIKE_TIMES = 5  # the usual peak
SMALLEST_SPIKE_KWH = 15  # a home that has stood empty may use this much in any hour
SPIKE_HOURS = 24  # with more of them within `SPIKE_DAYS`, they are a new level
SPIKE_DAYS = 28
USUAL_WEEK_QUANTILE = 0.7  # of eight weeks' peaks, the third highest

_WEEK_HOURS = 7 * 24
_RECENT_HOURS = RECENT_DAYS * 24
_RECENT_RUNS = 128  # how many earlier runs are looked at: over two for each recent day
_FOR_EVER = np.iinfo(np.int32).max


class Fault(IntEnum):
    """Why readings are not believed."""

    ZEROS = 0
    NEAR_ZEROS = 1
    STUCK = 2
    SPIKE = 3


@dataclass(frozen=True)
class SuspectRuns:
    """Runs of readings that are false to someone who has seen enough of them, and not too much.

    Each array has an entry for each run. Hours are counted along the grid of (days, 24).

    Attributes:
        point: Its row.
        fault: A `Fault`.
        start: Its first hour.
        end: The hour after its last.
        false_from: How many of the grid's hours must be known for it to count as false.
        real_from: How many for it to count as real again.
    """

    point: Integers
    fault: Integers
    start: Integers
    end: Integers
    false_from: Integers
    real_from: Integers

    @classmethod
    def find(cls, kwh: Curves, first_weekday: int, stuck_days: int) -> "SuspectRuns":
        """`kwh` has shape (points, days, 24). One value that lasts over `stuck_days` is real."""
        found = [np.empty((len(fields(cls)), 0), dtype=np.int64)]
        for point, (curve, usual_peak) in enumerate(zip(kwh, _usual_peaks(kwh, first_weekday), strict=True)):
            for fault, runs in _runs_by_fault(curve, usual_peak[:, None], stuck_days):
                if runs.size:
                    found.append(np.vstack([np.tile([[point], [fault]], runs.shape[1]), runs]))
        return cls(*np.hstack(found))

    def where(self, kept: Flags) -> "SuspectRuns":
        return SuspectRuns(*(getattr(self, field.name)[kept] for field in fields(self)))

    def as_seen(self, known_days: Integers) -> "SuspectRuns":
        """Those that are false to someone who knows each point's first `known_days`, and cut off there."""
        known = 24 * known_days[self.point]
        end = np.minimum(self.end, known)
        seen = SuspectRuns(self.point, self.fault, self.start, end, self.false_from, self.real_from)
        return seen.where((self.false_from <= known) & (known < self.real_from))

    def marked(self, points: int, first_day: int, days: int) -> Flags:
        """Shape (points, days, 24), from `first_day`.

        The hours on either side of a longer run are marked too, since they were read only in part.
        """
        marked = np.zeros((points, days * 24), dtype=bool)
        margin = self.end - self.start > 1
        start, end = self.start - first_day * 24 - margin, self.end - first_day * 24 + margin
        for run in np.flatnonzero(end > 0):
            marked[self.point[run], max(start[run], 0) : end[run]] = True
        return marked.reshape(points, days, 24)


def _usual_peaks(kwh: Curves, first_weekday: int) -> Curves:
    """Shape (points, days): the highest hour of a busy week among the eight before; NaN with under two."""
    points, days, _ = kwh.shape
    week_of_day = (first_weekday + np.arange(days)) // 7
    mondays = np.flatnonzero(np.diff(week_of_day, prepend=-1))
    peaks = np.fmax.reduceat(kwh.reshape(points, days * 24), mondays * 24, axis=1)
    peaks[peaks == 0] = np.nan
    weeks = RECENT_DAYS // 7
    padded = np.pad(peaks, ((0, 0), (weeks, 0)), constant_values=np.nan)
    earlier = np.sort(sliding_window_view(padded, weeks, axis=1)[:, :-1])  # NaN goes last
    weeks_read = (~np.isnan(earlier)).sum(axis=2)
    rank = (USUAL_WEEK_QUANTILE * weeks_read).astype(np.int64)
    usual = np.take_along_axis(earlier, rank[:, :, None], axis=2)[:, :, 0]
    return np.where(weeks_read > 1, usual, np.nan)[:, week_of_day]


def _runs_by_fault(kwh: Curves, usual_peak: Curves, stuck_days: int) -> Iterator[tuple[Fault, Integers]]:
    """One point's runs, each kind with shape (4, runs): `start`, `end`, `false_from` and `real_from`."""
    curve = kwh.ravel()
    yield Fault.ZEROS, _unusual_runs(curve == 0, curve, 0)

    curve = np.where(np.isnan(curve), np.append(curve[0], curve[:-1]), curve)  # one missing hour ends no run
    is_zero, is_low = curve == 0, (curve.reshape(kwh.shape) <= NEAR_ZERO_SHARE * usual_peak).ravel()
    low = _unusual_runs(is_low, curve, PLAUSIBLE_HOURS, NEAR_ZERO_DAYS)
    yield Fault.NEAR_ZEROS, low[:, [not is_zero[start:end].all() for start, end in low[:2].T]]

    is_repeat = np.concatenate([[False], curve[1:] == curve[:-1]]) & ~is_low & ~is_zero
    stuck = _unusual_runs(is_repeat, curve, PLAUSIBLE_HOURS, stuck_days)
    yield Fault.STUCK, stuck[:, _recent_count(~np.isnan(curve), stuck[0]) >= _WEEK_HOURS]

    is_high = kwh > np.maximum(SPIKE_TIMES * usual_peak, SMALLEST_SPIKE_KWH)
    yield Fault.SPIKE, _spikes(np.flatnonzero(is_high), curve)


def _unusual_runs(marked: Flags, curve: Curves, plausible: int, real_days: int | None = None) -> Integers:
    """The runs of `marked` hours that are longer than the habit allows, and than `plausible` hours."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    start, end = edges[MAX_TIMES_THE_HABIT * (edges[:, 1] - edges[:, 0]) > plausible].T
    if not len(start):
        return np.empty((4, 0), dtype=np.int64)
    length = end - start
    is_recent = _of_earlier_runs(end) > start[:, None] - _RECENT_HOURS
    habit = np.sort(_of_earlier_runs(length) * is_recent, axis=1)[:, -RUNS_IN_A_HABIT]
    false_from = start + np.maximum(MAX_TIMES_THE_HABIT * habit, plausible) + 1
    real_from = start + 24 * real_days + 1 if real_days else np.full(len(start), _FOR_EVER)
    is_mostly_so = _recent_count(marked, start) > MOSTLY_SHARE * _recent_count(~np.isnan(curve), start)
    runs = np.array([start, end, false_from, np.where(real_from <= end, real_from, _FOR_EVER)])
    return runs[:, (false_from <= end) & ~is_mostly_so]


def _spikes(hours: Integers, curve: Curves) -> Integers:
    """Each of the high `hours` is a run, which is real once enough of the others come near it in size."""
    real_from = np.full(len(hours), _FOR_EVER)
    for run, hour in enumerate(hours if len(hours) > SPIKE_HOURS else ()):
        near = hours[slice(*np.searchsorted(hours, [hour - 24 * SPIKE_DAYS, hour + 24 * SPIKE_DAYS]))]
        alike = near[SPIKE_TIMES * curve[near] > curve[hour]]
        if len(alike) > SPIKE_HOURS:
            real_from[run] = alike[SPIKE_HOURS] + 1
    return np.array([hours, hours + 1, hours + 1, real_from])


def _of_earlier_runs(values: Integers) -> Integers:
    """Shape (runs, _RECENT_RUNS): for each run, the `values` of the runs before it, padded with zeros."""
    return sliding_window_view(np.pad(values, (_RECENT_RUNS, 0)), _RECENT_RUNS)[:-1]


def _recent_count(marked: Flags, hours: Integers) -> Integers:
    """How many hours are marked in the `_RECENT_HOURS` before each of `hours`."""
    if not len(hours):
        return hours
    running_count = np.concatenate([[0], np.cumsum(marked)])
    return running_count[hours] - running_count[(hours - _RECENT_HOURS).clip(0)]
