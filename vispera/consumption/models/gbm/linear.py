"""The linear part of `gbm`: slopes on the signals, shared by all points and then adjusted for each.

The penalties were tuned with the rest of `gbm`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.retailer.load.curves import Curves

REWEIGHTING_ROUNDS = 3
# The shared penalty keeps the slope of a signal that is seldom known near zero.
SHARED_PENALTY, ROWS_PER_EXTRA_PENALTY = 3, 10_000
# A point's own penalty, relative to the signals' mean square, is heavy until it has some thousands of rows.
OWN_PENALTY, ROWS_FOR_OWN_SLOPES = 0.05, 1000
# A few weeks cannot tell fifty slopes apart, so they start from those that most customers have: a weekday is
# like itself, part of a surprise lasts, and a half holiday is partly a holiday.
USUAL_SLOPES = {
    "same_weekdays": 0.2,
    "last_day_hours": 0.15,
    "last_day": 0.15,
    "last_reading": 0.1,
    "day_before": 0.15,
    "last_week_hour": 0.1,
    "bridge": 0.15,
    "year_end": 0.25,
}
PRIOR_PENALTY_DAYS = 900  # their penalty is this over the days seen
_MIN_PENALTY = 1e-9  # keeps the system solvable when a point's signals are all zero


@dataclass(frozen=True)
class Slopes:
    """`shared` has shape (signals,), and `by_point` (points, signals)."""

    shared: Floats
    by_point: Floats

    def for_other_points(self, points: int) -> "Slopes":
        return Slopes(self.shared, np.tile(self.shared, (points, 1)))


NO_SLOPES = Slopes(np.empty(0), np.empty((0, 0)))


@dataclass(frozen=True)
class SlopePrior:
    """The `slopes` that the shared ones are pulled towards, and the `penalty` for leaving them."""

    slopes: Floats
    penalty: float

    @classmethod
    def of(cls, signals: Iterable[str], days_seen: int) -> "SlopePrior":
        return cls(
            np.array([USUAL_SLOPES.get(name, 0.0) for name in signals]), PRIOR_PENALTY_DAYS / days_seen
        )


def fit_slopes(
    x: Floats,
    y: Floats,
    weight: Floats,
    point_of_row: Integers,
    points: int,
    huber_threshold: float,
    prior: SlopePrior,
) -> Slopes:
    """Ridge regressions under Huber's loss, of all rows and then of each point's."""
    identity, huber_weight = np.eye(x.shape[1]), np.ones(len(y))
    shared_penalty = SHARED_PENALTY + len(y) / ROWS_PER_EXTRA_PENALTY + prior.penalty
    for _ in range(REWEIGHTING_ROUNDS):
        weighted = x.T * (weight * huber_weight)
        shared = np.linalg.solve(
            weighted @ x + identity * shared_penalty, weighted @ y + prior.penalty * prior.slopes
        )
        residual = y - x @ shared
        huber_weight = 1 / np.maximum(1, abs(residual) / huber_threshold)

    slopes = np.tile(shared, (points, 1))
    for point, rows in pd.Series(point_of_row).groupby(point_of_row).indices.items():
        weighted = x[rows].T * huber_weight[rows]
        squares = weighted @ x[rows]
        relative_penalty = OWN_PENALTY + (ROWS_FOR_OWN_SLOPES / len(rows)) ** 2
        penalty = relative_penalty * squares.diagonal().mean() + _MIN_PENALTY
        slopes[point] += np.linalg.solve(squares + identity * penalty, weighted @ residual[rows])
    return Slopes(shared.astype(float), slopes.astype(float))


def apply_slopes(x: Curves, slopes: Floats) -> Floats:
    """`x` has the signals in its first columns, and `slopes` a row for each of its rows."""
    signals = x[:, : slopes.shape[1]]
    return (signals * slopes).sum(axis=1).astype(np.float32)
