"""Telling false zeros, which stand for missing readings, from real ones.

Solar roofs, street lights and shut workshops read zero as a habit. A run of zeros is false when it is more
than twice as long as the supply point's third longest run of the eight weeks before it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vispera.core.arrays import Flags, Integers
from vispera.retailer.load.curves import RECENT_DAYS, Curves

RUNS_IN_A_HABIT = 3  # so that one or two outages do not make the next look usual
MAX_TIMES_THE_HABIT = 2
MOSTLY_OFF_SHARE = 0.75  # a point that reads zero for more of the time, such as a pump, has no false zeros
_RECENT_HOURS = RECENT_DAYS * 24
_RECENT_RUNS = 128  # how many earlier runs are looked at: over two for each recent day


@dataclass(frozen=True)
class SuspectZeroRuns:
    """Runs of zeros that count as false once they are seen to be longer than `plausible_hours`.

    Each array has an entry for each run. `start` and `end` count hours along the grid; `end` is exclusive.
    """

    point: Integers
    start: Integers
    end: Integers
    plausible_hours: Integers

    @classmethod
    def find(cls, kwh: Curves) -> "SuspectZeroRuns":
        """`kwh` has shape (points, days, 24). Each run is judged by earlier readings alone."""
        found = [np.empty((4, 0), dtype=np.int64)]
        for point, curve in enumerate(kwh):
            runs = _suspect_runs(curve.ravel())
            found.append(np.vstack([np.full(runs.shape[1], point), runs]))
        return cls(*np.hstack(found))

    def up_to(self, days: int, known_days: int) -> "SuspectZeroRuns":
        """Without the runs that are seen in `known_days` to last longer, and so count as real."""
        kept = np.minimum(self.end, known_days * 24) - self.start <= days * 24
        return SuspectZeroRuns(self.point[kept], self.start[kept], self.end[kept], self.plausible_hours[kept])

    def false_zeros(self, points: int, first_day: int, days: int, known_days: int | Integers) -> Flags:
        """Shape (points, days, 24), from `first_day`, for someone who has seen `known_days` of each point.

        The hours on either side of an outage are marked too, since they were read only in part.
        """
        marked = np.zeros((points, days * 24), dtype=bool)
        start = self.start - first_day * 24
        end = np.minimum(self.end - first_day * 24, np.broadcast_to(known_days, points)[self.point] * 24)
        hours_seen = end - start
        for run in np.flatnonzero((hours_seen > self.plausible_hours) & (end > 0)):
            margin = 1 if hours_seen[run] > 1 else 0
            marked[self.point[run], max(start[run] - margin, 0) : end[run] + margin] = True
        return marked.reshape(points, days, 24)


def _suspect_runs(curve: Curves) -> Integers:
    """Shape (3, runs): the start, end and plausible hours of the suspect runs in one point's hours."""
    is_zero = curve == 0
    edges = np.flatnonzero(np.diff(is_zero, prepend=False, append=False))
    start, end = edges[::2], edges[1::2]
    if not len(start):
        return np.empty((3, 0), dtype=np.int64)
    length = end - start
    is_recent = _of_earlier_runs(end) > start[:, None] - _RECENT_HOURS
    recent_lengths = np.sort(_of_earlier_runs(length) * is_recent, axis=1)
    plausible_hours = MAX_TIMES_THE_HABIT * recent_lengths[:, -RUNS_IN_A_HABIT]
    mostly_off = _recent_count(is_zero, start) > MOSTLY_OFF_SHARE * _recent_count(~np.isnan(curve), start)
    suspect = (length > plausible_hours) & ~mostly_off
    return np.array([start, end, plausible_hours])[:, suspect]


def _of_earlier_runs(values: Integers) -> Integers:
    """Shape (runs, _RECENT_RUNS): for each run, the `values` of the runs before it, padded with zeros."""
    return sliding_window_view(np.pad(values, (_RECENT_RUNS, 0)), _RECENT_RUNS)[:-1]


def _recent_count(marked: Flags, hours: Integers) -> Integers:
    """How many hours are marked in the `_RECENT_HOURS` before each of `hours`."""
    running_count = np.concatenate([[0], np.cumsum(marked)])
    return running_count[hours] - running_count[(hours - _RECENT_HOURS).clip(0)]
