"""Fitting each variable's equation to its history, and the uncertainty of its parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.outlook import periods
from vispera.outlook.fitting.search import Candidate, search
from vispera.outlook.fitting.solvers import Problem
from vispera.outlook.history.assembly import History, excluded
from vispera.outlook.model.equation import Equation, Inputs
from vispera.outlook.model.variables import TIME

REPLICATES = 200


@dataclass(frozen=True)
class Fit:
    """An equation with its `estimate`, from the periods of `index`.

    What the equation misses is its residual. A share of that, the `persistence`, carries over to the next
    period, and the rest is a fresh shock. Both are on the scale of the terms.
    """

    name: str
    problem: Problem
    index: pd.DatetimeIndex
    estimate: Floats
    candidates: list[Candidate]

    @property
    def equation(self) -> Equation:
        return self.problem.equation

    @property
    def sample(self) -> Inputs:
        """The variable, its inputs and time."""
        return self.problem.inputs

    @cached_property
    def curve(self) -> Floats:
        return self.equation(self.sample, self.estimate)

    @property
    def fitted(self) -> Floats:
        """In the variable's own unit."""
        return self.equation.natural(self.curve)

    @cached_property
    def residuals(self) -> Floats:
        return self.equation.response(self.sample[self.name]) - self.curve

    @cached_property
    def persistence(self) -> float:
        return float(self._persistence_of(self.residuals[None])[0])

    @cached_property
    def shocks(self) -> pd.Series:
        """By period. Where residuals persist, a period needs the one before it to have a shock."""
        if self.persistence == 0 or not self._follows.any():
            return pd.Series(self.residuals, index=self.index)
        fresh = self.residuals[1:] - self.persistence * self.residuals[:-1]
        return pd.Series(fresh, index=self.index[1:])[self._follows]

    @cached_property
    def inflation(self) -> float:
        """How much larger new shocks are than those that the fit has been able to shrink."""
        return float(np.sqrt(len(self.index) / (len(self.index) - len(self.estimate))))

    def bootstrap(self, random: np.random.Generator, count: int = REPLICATES) -> tuple[Floats, Floats]:
        """Estimates (count, free) and persistences (count,) from histories made of resampled shocks."""
        shocks, settling = self.shocks.to_numpy(), 24
        position = self._positions - self._positions[0] + settling
        drawn = random.choice((shocks - shocks.mean()) * self.inflation, (count, position[-1] + 1))
        targets = self.curve + lfilter([1], [1, -self.persistence], drawn)[:, position]
        estimates = self.problem.solve_again(targets, self.estimate)
        return estimates, self._persistence_of(targets - self.equation(self.sample, estimates))

    @cached_property
    def _positions(self) -> np.ndarray:
        return np.round(self.sample[TIME] * 12 / self.equation.months).astype(int)

    @property
    def _follows(self) -> np.ndarray:
        return np.diff(self._positions) == 1

    def _persistence_of(self, residuals: Floats) -> Floats:
        """Stated, or the lag-one regression of each row, less its small-sample bias of -(1 + 3r) / n."""
        if (stated := self.equation.variable.persistence) != "fit":
            return np.full(len(residuals), stated)
        before, after = residuals[:, :-1][:, self._follows], residuals[:, 1:][:, self._follows]
        slope = (before * after).sum(axis=1) / np.maximum((before**2).sum(axis=1), 1e-300)
        return np.clip(slope + (1 + 3 * slope) / residuals.shape[1], 0, 1)


def fit_all(history: History) -> dict[str, Fit]:
    """A fit for every observed variable, each on the observed values of its inputs."""
    return {name: _fit(history, name) for name in history.model.variables if name in history.observed}


@np.errstate(all="ignore")  # what overflows is refused at the end
def _fit(history: History, name: str) -> Fit:
    variable, months, values = history.model.variables[name], history.model.months, history.values
    columns = {x: values[x].to_numpy() for x in (name, *variable.inputs)}
    usable = np.isfinite(list(columns.values())).all(axis=0) & ~excluded(variable, values.index, months)
    inputs = {
        x: column[usable] for x, column in (columns | {TIME: periods.decimal_years(values.index)}).items()
    }
    equation = Equation(variable, months)
    target = equation.response(inputs[name])
    candidates: list[Candidate] = []
    if variable.searched:
        equation, candidates = search(variable, months, inputs, target)
    problem = Problem(equation, inputs)
    fit = Fit(name, problem, values.index[usable], problem.solve(target), candidates)
    if not (np.abs(fit.fitted) < 1e100).all():
        raise VisperaError(f"The equation of '{name}' blows up on its history: check its parameters.")
    return fit
