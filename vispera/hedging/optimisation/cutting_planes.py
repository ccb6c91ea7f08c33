"""The measures of risk by hour, with the slopes that bound them from below."""

from itertools import pairwise

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.optimisation.problem import Problem


def risk_and_slopes(problem: Problem, mw: Floats) -> tuple[float, Floats]:
    """A measure by hour at `mw`, and its subgradient: from the weight it puts on each scenario and hour."""
    book, measure = problem.book, problem.appetite.measure
    costs = problem.hourly_costs(mw).T  # (hours, scenarios)
    hours_left = np.arange(len(costs), 0, -1)[:, None]
    if measure == "cumulative":
        _accumulate(costs)
    elif measure == "weighted_hourly":
        costs *= hours_left
    tail = (1 - problem.appetite.confidence) * costs.shape[1]
    edge = costs.shape[1] - int(tail) - 1  # the scenario that is in the tail only in part
    worst = np.argpartition(costs, edge, axis=1)[:, edge:]
    shares = np.append(tail % 1, np.ones(int(tail))) / tail
    value = float((np.take_along_axis(costs, worst, axis=1) @ shares).sum())

    weights = np.zeros(costs.shape)
    np.put_along_axis(weights, worst, shares, axis=1)
    if measure == "cumulative":
        _accumulate(weights[::-1])
    elif measure == "weighted_hourly":
        weights *= hours_left
    hour_weights = weights.sum(axis=1)
    weighted_spot = np.einsum("tn,nt->t", weights, problem.scenarios.prices)
    weighted_spread = book.resale_spread * (book.surplus(mw) > 0) * hour_weights
    paid = hour_weights @ book.energy * book.column("price")
    return value, paid + (weighted_spread - weighted_spot) @ book.energy


def _accumulate(rows: Floats) -> None:
    """Running sums down the rows, in place: several times faster than `cumsum` along the first axis."""
    for before, row in pairwise(rows):
        row += before
