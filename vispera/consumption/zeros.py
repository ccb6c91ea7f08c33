"""Telling false zeros, which stand for missing readings, from real ones.

Solar roofs, street lights and shut workshops read zero as a habit. A run of zeros is false when it is more
than twice as long as the supply point's third longest run of the eight weeks before it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vispera.consumption.forecasting.history import RECENT_DAYS, Curves, Flags, Indices

RUNS_MAKE_A_HABIT = 3
MOSTLY_OFF = 0.75  # a point that reads zero for this share of the time, such as a pump, is always believed
_RECENT_HOURS = RECENT_DAYS * 24
_RECENT_RUNS = 128


@dataclass(frozen=True)
class ZeroRuns:
    """Runs that turn false once they pass `believed` hours. `start` and `end` count hours along the grid."""

    point: Indices
    start: Indices
    end: Indices
    believed: Indices

    @classmethod
    def find(cls, kwh: Curves) -> "ZeroRuns":
        """`kwh` has shape (points, days, 24). Each run is judged by earlier readings alone."""
        found = [np.empty((4, 0), dtype=np.int64)]
        for point, curve in enumerate(kwh):
            runs = _suspect_runs(curve.ravel())
            found.append(np.vstack([np.full(runs.shape[1], point), runs]))
        return cls(*np.hstack(found))

    def false(self, points: int, first_day: int, days: int, known_days: int) -> Flags:
        """Shape (points, days, 24), from `first_day`, for someone who has seen only `known_days` of them."""
        flags = np.zeros((points, days * 24), dtype=bool)
        start = self.start - first_day * 24
        end = np.minimum(self.end - first_day * 24, known_days * 24)
        for run in np.flatnonzero((end - start > self.believed) & (end > 0)):
            edge = int(end[run] - start[run] > 1)  # the hours on either side of an outage are read in part
            flags[self.point[run], max(start[run] - edge, 0) : end[run] + edge] = True
        return flags.reshape(points, days, 24)


def _suspect_runs(curve: Curves) -> Indices:
    """Rows of start, end and believed length."""
    zero = curve == 0
    start, end = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2).T
    if not len(start):
        return np.empty((3, 0), dtype=np.int64)
    recent = _before_each(end) > start[:, None] - _RECENT_HOURS
    earlier_lengths = np.sort(_before_each(end - start) * recent, axis=1)
    believed = 2 * earlier_lengths[:, -RUNS_MAKE_A_HABIT]
    mostly_off = _recent_count(zero, start) > MOSTLY_OFF * _recent_count(~np.isnan(curve), start)
    return np.array([start, end, believed])[:, (end - start > believed) & ~mostly_off]


def _before_each(values: Indices) -> Indices:
    return sliding_window_view(np.pad(values, (_RECENT_RUNS, 0)), _RECENT_RUNS)[:-1]


def _recent_count(flags: Flags, hours: Indices) -> Indices:
    total = np.concatenate([[0], np.cumsum(flags)])
    return total[hours] - total[(hours - _RECENT_HOURS).clip(0)]
