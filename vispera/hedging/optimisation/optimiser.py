"""The exact optimum: a linear programme, with whole lots where asked, whose rows are added as they bind.

Terminal CVaR is Rockafellar and Uryasev's programme, with rows only for scenarios that have reached the tail.
The measures by hour would need a row for each scenario and hour, so they are met by cutting planes instead.
Either way the last solution is optimal for a relaxation and exact in the full problem, which proves it.
"""

from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.optimisation.cutting_planes import risk_and_slopes
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.optimisation.programme import INFINITY, Programme, ProgrammeSolution

# The search is limited by the work that it counts and not by a clock, so that a busy machine gives the same
# portfolio. The unit is that of `ProgrammeSolution.work`, and this much takes a minute or two.
SEARCH_WORK = 5e8
WORK_PER_PRICE = 0.25  # of ranking the scenarios in every hour, for a cutting plane
GAP, ROUGH_GAP = 1e-9, 1e-5  # of the risk, between the cutting planes and the measure
MWH_TOLERANCE = 1e-6
MIN_INTEGER_SHARE = 1 / 6  # of `SEARCH_WORK`: what a solve in whole lots gets even when all is spent
SCALED_PEAK, SCALED_COST = 100, 1000  # peak demand and the unhedged cost, in the programme's units


@dataclass(frozen=True)
class Solution:
    """`bound` is an objective that no portfolio can beat; `mw` meets it unless the search was cut short.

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
        lot_mw = book.column("lot_mw")
        self._has_lots = lot_mw > 0
        self._min_mw, self._max_mw = book.column("min_mw"), book.column("max_mw")
        no_purchases = np.zeros(len(lot_mw))
        spread_paid = book.resale_spread * book.surplus(no_purchases).clip(0).sum()
        self._unhedged_costs = problem.costs(no_purchases) - spread_paid  # spreads have their own columns
        self._blocks = _blocks_of_hours(book.energy) if book.resale_spread or not book.resale else []

        # The programme counts power and money in units of its own, which keep its numbers well scaled.
        peak_mw = max(book.servable_mwh.max(), MWH_TOLERANCE)
        self._mw_unit = np.where(self._has_lots, lot_mw, peak_mw / SCALED_PEAK)
        self._money_unit = max(np.abs(self._unhedged_costs).mean(), 1.0) / SCALED_COST

        self._gap, self._work_left = GAP, SEARCH_WORK
        self._seen_rows: set[object] = set()
        self._lp = Programme()
        self._add_columns()
        self._lot_counts = self._add_lot_counts()
        self._add_first_rows()
        self._tighten_risk(self._min_mw if guess is None else guess, -np.inf)

    def _add_columns(self) -> None:
        """Each offer's volume, the mean cost, the risk, the VaR, and the spread paid in each block."""
        lp = self._lp
        self._volumes = lp.add_columns(self._min_mw / self._mw_unit, self._max_mw / self._mw_unit)
        self._mean, self._risk, self._threshold = lp.add_columns([-INFINITY] * 3)
        self._spreads = lp.add_columns(np.zeros(len(self._blocks) if self.problem.book.resale_spread else 0))

    def _add_lot_counts(self) -> np.ndarray:
        """The columns that must be whole: each offer's lots, with those of the longer offers around it.

        A year can stand in for its quarters, and a quarter for its months. A search on the volumes would only
        pass a fraction of a lot among them, while one on these sums settles the power delivered.
        """
        offers, counts = self.problem.book.offers, dict[int, int]()
        in_lots: list[int] = np.flatnonzero(self._has_lots).tolist()
        for index in sorted(in_lots, key=lambda index: -len(offers[index].delivery)):
            around = [counts[longer] for longer in counts if offers[longer].can_stand_in_for(offers[index])]
            counts[index] = self._volumes[index]
            if around:
                (counts[index],) = self._lp.add_columns([0])
                terms = (counts[index], 1), (self._volumes[index], -1), (around[-1], -1)
                self._lp.add_row(*terms, lower=0, upper=0)
        return np.array([*counts.values()], dtype=np.int32)

    def _add_first_rows(self) -> None:
        """The rows that define the mean cost, hold it within its limits, and define the terminal CVaR."""
        lp = self._lp
        unhedged_mean = self._unhedged_costs.mean() / self._money_unit
        slopes = self._scaled(self.problem.marginal_costs.mean(axis=0))
        terms = (self._mean, 1), (self._volumes, -slopes), (self._spreads, -1)
        lp.add_row(*terms, lower=unhedged_mean, upper=unhedged_mean)
        self._budget_row = lp.add_row((self._mean, 1))
        if self.problem.appetite.measure == "terminal":
            self._tail_row = lp.add_row((self._risk, 1), (self._threshold, -1), (self._spreads, -1), lower=0)

    def solve(
        self, weight: float, budget: float | None = None, floor: float | None = None, *, rough: bool = False
    ) -> Solution | None:
        """Minimise (1 - weight) × mean cost + weight × risk. None if no portfolio keeps the limits.

        A `rough` solution ignores lot sizes, and stops the cutting planes at `ROUGH_GAP`.
        """
        self._gap, self._work_left = ROUGH_GAP if rough else GAP, SEARCH_WORK
        lp, lot_columns = self._lp, self._lot_counts
        low = -INFINITY if floor is None else floor
        high = INFINITY if budget is None else budget
        lp.bound_row(self._budget_row, low / self._money_unit, high / self._money_unit)
        lp.minimise((self._mean, 1 - weight), (self._risk, weight))
        best = relaxed = self._converge(weight)
        if relaxed and not rough and len(lot_columns):
            lp.require_integers(lot_columns, True)
            best = self._converge(weight)
            lp.require_integers(lot_columns, False)
        if not (best and relaxed):
            return None
        capacity_values = (-relaxed.reduced_costs[self._volumes]).clip(0) * self._money_unit / self._mw_unit
        return Solution(
            self._portfolio(best, whole_lots=not rough), best.bound * self._money_unit, capacity_values
        )

    def _converge(self, weight: float) -> ProgrammeSolution | None:
        """Once the work is spent, only what keeps the portfolio within its limits is still added."""
        integers = self._lp.has_integers
        while True:
            if not (solved := self._lp.solve(max(self._work_left, SEARCH_WORK * MIN_INTEGER_SHARE))):
                return None
            self._work_left -= solved.work
            mw = self._portfolio(solved, whole_lots=integers)
            added = self._tighten_surplus(mw)
            if weight and self._work_left > 0:
                added |= self._tighten_risk(mw, float(solved.values[self._risk]) * self._money_unit)
            if not added:
                return solved

    def _portfolio(self, solved: ProgrammeSolution, *, whole_lots: bool) -> Floats:
        units = solved.values[self._volumes]
        if whole_lots:
            units = np.where(self._has_lots, units.round(), units)
        return (units * self._mw_unit).clip(self._min_mw, self._max_mw)

    def _tighten_surplus(self, mw: Floats) -> bool:
        """In each block of hours, forbid the worst surplus or, with resale, charge the spread on it all."""
        book, added = self.problem.book, False
        surplus = book.surplus(mw)
        for block, hours in enumerate(self._blocks):
            over = hours[surplus[hours] > MWH_TOLERANCE]
            if len(over) and not book.resale:
                over = over[[surplus[over].argmax()]]
            if not len(over) or not self._is_first_use(over.tobytes()):
                continue
            added = True
            energy = book.energy[over].sum(axis=0)
            open_mwh = (book.servable_mwh - book.held_mwh)[over].sum()
            if book.resale:
                terms = (self._volumes, self._scaled(book.resale_spread * energy)), (self._spreads[block], -1)
                self._lp.add_row(*terms, upper=book.resale_spread * open_mwh / self._money_unit)
            else:
                self._lp.add_row((self._volumes, energy * self._mw_unit), upper=open_mwh)
        return added

    def _tighten_risk(self, mw: Floats, modelled: float) -> bool:
        """Add the rows that make the `modelled` risk exact at `mw`. False if it already was."""
        if self.problem.appetite.measure == "terminal":
            return self._add_tail_scenarios(mw)
        if not self._is_first_use(tuple(mw.round(7))):
            return False
        value, slopes = risk_and_slopes(self.problem, mw)
        self._work_left -= WORK_PER_PRICE * self.problem.scenarios.prices.size
        lower = float(value - slopes @ mw) / self._money_unit
        self._lp.add_row((self._risk, 1), (self._volumes, -self._scaled(slopes)), lower=lower)
        return value - modelled > self._gap * abs(value)

    def _add_tail_scenarios(self, mw: Floats) -> bool:
        marginal_costs = self.problem.marginal_costs
        tail = (1 - self.problem.appetite.confidence) * len(marginal_costs)
        worst = np.argsort(self._unhedged_costs + marginal_costs @ mw)[-int(tail) - 1 :]
        new = [scenario for scenario in worst.tolist() if self._is_first_use(scenario)]
        for scenario, excess in zip(new, self._lp.add_columns(np.zeros(len(new))), strict=True):
            terms = (
                (excess, 1),
                (self._threshold, 1),
                (self._volumes, -self._scaled(marginal_costs[scenario])),
            )
            self._lp.add_row(*terms, lower=self._unhedged_costs[scenario] / self._money_unit)
            self._lp.add_term(self._tail_row, excess, -1 / tail)
        return bool(new)

    def _scaled(self, per_mw: Floats) -> Floats:
        """From money for each MW to the programme's units."""
        return per_mw * self._mw_unit / self._money_unit

    def _is_first_use(self, row: object) -> bool:
        """Whether this row is still to be added. From now on it counts as added."""
        new = row not in self._seen_rows
        self._seen_rows.add(row)
        return new


def _blocks_of_hours(energy: Floats) -> list[np.ndarray]:
    """The hours, grouped by which offers deliver in them."""
    delivering = np.packbits(np.column_stack([energy > 0, np.ones(len(energy), bool)]), axis=1)
    _, block, sizes = np.unique(delivering, axis=0, return_inverse=True, return_counts=True)
    return np.split(np.argsort(block, kind="stable"), sizes.cumsum()[:-1])
