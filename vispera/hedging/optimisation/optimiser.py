"""The exact optimum: a linear programme, with whole lots where asked, whose rows are added as they bind.

Terminal CVaR is Rockafellar and Uryasev's programme, with rows only for scenarios that have reached the tail.
The measures by hour would need a row for each scenario and hour, so they are met by cutting planes instead.
Either way the last solution is optimal for a relaxation and exact in the full problem, which proves it.
"""

import time
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.optimisation.programme import INFINITY, Programme, Solved

SEARCH_SECONDS = 60.0
GAP, ROUGH_GAP = 1e-9, 1e-5  # of the risk, between the cutting planes and the measure
MWH_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Solution:
    """`bound` is the solver's own objective, which no portfolio can beat; `mw` meets it unless time ran out.

    `capacity_values` is what one more MW of each upper bound would take off the objective, lots aside.
    """

    mw: Floats
    bound: float
    capacity_values: Floats


class Optimiser:
    """Rows found in one `solve` serve the next, so a frontier costs little more than one of its points.

    `guess` is a portfolio near the optimum. It only saves time.
    """

    def __init__(self, problem: Problem, guess: Floats | None = None) -> None:
        self.problem, book = problem, problem.book
        lots, lower, upper = (book.column(field) for field in ("lot", "lower", "upper"))
        self._has_lots = lots > 0
        self._step = np.where(self._has_lots, lots, max(book.room.max(), 1e-6) / 100)  # MW in a column's unit
        self._bounds = lower, upper
        nothing = np.zeros(len(lots))
        self._base = problem.costs(nothing) - book.spread * book.surplus(nothing).clip(0).sum()
        self._money = max(np.abs(self._base).mean(), 1.0) / 1000  # keeps the solver's numbers near 1,000

        self._lp = lp = Programme()
        self._x = lp.add_columns(lower / self._step, upper / self._step)
        self._mean, self._risk, self._threshold = lp.add_columns([-INFINITY] * 3)
        self._blocks = _blocks_of_hours(book.energy) if book.spread or not book.resale else []
        self._spreads = lp.add_columns(np.zeros(len(self._blocks) if book.spread else 0))
        mean = self._base.mean() / self._money
        slopes = self._per_column(problem.margins.mean(axis=0))
        lp.add_row((self._mean, 1), (self._x, -slopes), (self._spreads, -1), lower=mean, upper=mean)
        self._mean_limits = lp.add_row((self._mean, 1))
        self._gap = GAP
        self._seen: set[object] = set()
        if problem.appetite.measure == "terminal":
            self._tail_row = lp.add_row((self._risk, 1), (self._threshold, -1), (self._spreads, -1), lower=0)
        self._tighten_risk(lower if guess is None else guess, -np.inf)

    def solve(
        self, weight: float, budget: float | None = None, floor: float | None = None, *, rough: bool = False
    ) -> Solution | None:
        """Minimise (1 - weight) × mean cost + weight × risk. None if no portfolio keeps the limits.

        A `rough` solution ignores lot sizes, and stops the cutting planes at `ROUGH_GAP`.
        """
        self._gap = ROUGH_GAP if rough else GAP
        lp, whole = self._lp, self._x[self._has_lots]
        low, high = -INFINITY if floor is None else floor, INFINITY if budget is None else budget
        lp.bound_row(self._mean_limits, low / self._money, high / self._money)
        lp.minimise((self._mean, 1 - weight), (self._risk, weight))
        deadline = time.monotonic() + SEARCH_SECONDS
        best = relaxed = self._converge(weight, deadline)
        if relaxed and not rough and len(whole):
            lp.require_integers(whole, True)
            best = self._converge(weight, deadline)
            lp.require_integers(whole, False)
        if not (best and relaxed):
            return None
        values = (-relaxed.reduced_costs[self._x]).clip(0) * self._money / self._step
        return Solution(self._portfolio(best, whole_lots=not rough), best.bound * self._money, values)

    def _converge(self, weight: float, deadline: float) -> Solved | None:
        """Past the deadline, only what keeps the portfolio within its limits is still added."""
        integers = self._lp.has_integers
        while True:
            seconds = max(deadline - time.monotonic(), SEARCH_SECONDS / 6) if integers else INFINITY
            if not (solved := self._lp.solve(seconds)):
                return None
            mw = self._portfolio(solved, whole_lots=integers)
            added = self._tighten_surplus(mw)
            if weight and time.monotonic() < deadline:
                added |= self._tighten_risk(mw, float(solved.values[self._risk]) * self._money)
            if not added:
                return solved

    def _portfolio(self, solved: Solved, *, whole_lots: bool) -> Floats:
        units = solved.values[self._x]
        return (np.where(self._has_lots & whole_lots, units.round(), units) * self._step).clip(*self._bounds)

    def _tighten_surplus(self, mw: Floats) -> bool:
        """In each block of hours, forbid the worst surplus or, with resale, charge the spread on it all."""
        book, added = self.problem.book, False
        surplus = book.surplus(mw)
        for block, hours in enumerate(self._blocks):
            over = hours[surplus[hours] > MWH_TOLERANCE]
            if len(over) and not book.resale:
                over = over[[surplus[over].argmax()]]
            if not len(over) or not self._is_new(over.tobytes()):
                continue
            energy, room, added = book.energy[over].sum(axis=0), (book.room - book.held_mwh)[over].sum(), True
            if book.resale:
                terms = (self._x, self._per_column(book.spread * energy)), (self._spreads[block], -1)
                self._lp.add_row(*terms, upper=book.spread * room / self._money)
            else:
                self._lp.add_row((self._x, energy * self._step), upper=room)
        return added

    def _tighten_risk(self, mw: Floats, modelled: float) -> bool:
        if self.problem.appetite.measure == "terminal":
            return self._add_tail_scenarios(mw)
        if not self._is_new(tuple(mw.round(7))):
            return False
        value, slopes = risk_and_slopes(self.problem, mw)
        lower = float(value - slopes @ mw) / self._money
        self._lp.add_row((self._risk, 1), (self._x, -self._per_column(slopes)), lower=lower)
        return value - modelled > self._gap * abs(value)

    def _add_tail_scenarios(self, mw: Floats) -> bool:
        margins = self.problem.margins
        tail = (1 - self.problem.appetite.confidence) * len(margins)
        worst = np.argsort(self._base + margins @ mw)[-int(tail) - 1 :]
        new = [scenario for scenario in worst.tolist() if self._is_new(scenario)]
        for scenario, excess in zip(new, self._lp.add_columns(np.zeros(len(new))), strict=True):
            terms = (excess, 1), (self._threshold, 1), (self._x, -self._per_column(margins[scenario]))
            self._lp.add_row(*terms, lower=self._base[scenario] / self._money)
            self._lp.add_term(self._tail_row, excess, -1 / tail)
        return bool(new)

    def _per_column(self, per_mw: Floats) -> Floats:
        return per_mw * self._step / self._money

    def _is_new(self, row: object) -> bool:
        new = row not in self._seen
        self._seen.add(row)
        return new


def risk_and_slopes(problem: Problem, mw: Floats) -> tuple[float, Floats]:
    """A measure by hour at `mw`, and its subgradient: from the weight it puts on each scenario and hour."""
    book, measure = problem.book, problem.appetite.measure
    costs = problem.hourly_costs(mw).T
    if measure == "cumulative":
        _running_sums(costs)
    elif measure == "weighted_hourly":
        costs *= (hours_left := np.arange(len(costs), 0, -1)[:, None])
    tail = (1 - problem.appetite.confidence) * costs.shape[1]
    edge = costs.shape[1] - int(tail) - 1  # the scenario that is in the tail only in part
    worst = np.argpartition(costs, edge, axis=1)[:, edge:]
    shares = np.append(tail % 1, np.ones(int(tail))) / tail
    value = float((np.take_along_axis(costs, worst, axis=1) @ shares).sum())

    weights = np.zeros(costs.shape)
    np.put_along_axis(weights, worst, shares, axis=1)
    if measure == "cumulative":
        _running_sums(weights[::-1])
    elif measure == "weighted_hourly":
        weights *= hours_left
    counts, spot = weights.sum(axis=1), np.einsum("tn,nt->t", weights, problem.scenarios.prices)
    spread = book.spread * (book.surplus(mw) > 0) * counts
    return value, counts @ book.energy * book.column("price") + (spread - spot) @ book.energy


def _running_sums(rows: Floats) -> Floats:
    """In place, down the rows: several times faster than `cumsum` along the first axis."""
    for before, row in pairwise(rows):
        row += before
    return rows


def _blocks_of_hours(energy: Floats) -> list[np.ndarray]:
    """The hours, grouped by which offers deliver in them."""
    delivering = np.packbits(np.column_stack([energy > 0, np.ones(len(energy), bool)]), axis=1)
    _, block, sizes = np.unique(delivering, axis=0, return_inverse=True, return_counts=True)
    return np.split(np.argsort(block, kind="stable"), sizes.cumsum()[:-1])
