"""A HiGHS model that grows a row or a column at a time, and is solved again from where it was."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError

INFINITY = highspy.kHighsInf
HIGHS_OPTIONS = {"threads": 1, "mip_rel_gap": 1e-8, "mip_feasibility_tolerance": 1e-7}
ROOT_NODES = 400  # what a search in whole numbers does before its first branch costs about so many nodes


@dataclass(frozen=True)
class ProgrammeSolution:
    """The columns' values and reduced costs, and an objective that no solution can beat.

    `work` is what finding it took: the programme's coefficients, counted once for each node of the search.
    """

    values: Floats
    reduced_costs: Floats
    bound: float
    work: float


class Programme:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.silent()
        self.has_integers = False
        for option, value in HIGHS_OPTIONS.items():
            self._highs.setOptionValue(option, value)

    def add_columns(self, lower: ArrayLike, upper: ArrayLike = INFINITY) -> np.ndarray:
        """A column for each of `lower`; returns their positions."""
        lower, upper = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
        first = self._highs.getNumCol()
        self._highs.addVars(len(lower), lower, upper.copy())
        return np.arange(first, first + len(lower), dtype=np.int32)

    def add_row(
        self, *terms: tuple[ArrayLike, ArrayLike], lower: float = -INFINITY, upper: float = INFINITY
    ) -> int:
        """`lower <= sum of coefficients × columns <= upper`; each term is (columns, coefficients)."""
        columns, values = _flattened(terms)
        used = values != 0
        self._highs.addRow(lower, upper, int(used.sum()), columns[used], values[used])
        return self._highs.getNumRow() - 1

    def add_term(self, row: int, column: int, coefficient: float) -> None:
        self._highs.changeCoeff(row, column, coefficient)

    def bound_row(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def minimise(self, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        columns, values = _flattened(terms)
        self._highs.changeColsCost(len(columns), columns, values)

    def require_integers(self, columns: np.ndarray, whole: bool) -> None:
        self.has_integers = whole
        self._highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), whole, np.uint8))

    def solve(self, max_work: float) -> ProgrammeSolution | None:
        """The optimum, or None if the rows leave none. In whole numbers, the best found in `max_work`."""
        coefficients = self._highs.getNumNz()
        self._highs.setOptionValue("mip_max_nodes", max(int(max_work / coefficients), 1))
        self._highs.run()
        status = self._highs.getModelStatus()
        if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
            return None
        stopped = status == highspy.HighsModelStatus.kSolutionLimit and self._highs.getSolution().value_valid
        if status != highspy.HighsModelStatus.kOptimal and not stopped:
            raise VisperaError(
                f"HiGHS found no portfolio ({self._highs.modelStatusToString(status).lower()}): "
                "try the plan with fewer products, or without lot sizes."
            )
        solution, info = self._highs.getSolution(), self._highs.getInfo()
        bound = info.mip_dual_bound if self.has_integers else info.objective_function_value
        nodes = ROOT_NODES + info.mip_node_count if self.has_integers else 1
        values, reduced_costs = np.array(solution.col_value), np.array(solution.col_dual)
        return ProgrammeSolution(values, reduced_costs, bound, work=nodes * coefficients)


def _flattened(terms: tuple[tuple[ArrayLike, ArrayLike], ...]) -> tuple[np.ndarray, Floats]:
    columns = [np.atleast_1d(columns) for columns, _ in terms]
    values = [np.broadcast_to(values, each.shape) for (_, values), each in zip(terms, columns, strict=True)]
    return np.concatenate(columns).astype(np.int32), np.concatenate(values).astype(float)
