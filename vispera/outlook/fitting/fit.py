"""Fitting each variable's equation to its history, and the uncertainty of its parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.errors import VisperaError
from vispera.outlook import timeline
from vispera.outlook.fitting.search import TriedEquation, search_terms
from vispera.outlook.fitting.solvers import NEAR_ZERO, FittingProblem
from vispera.outlook.history.assembly import OutlookHistory, excluded
from vispera.outlook.model.equation import BLOWN_UP, Equation, Inputs
from vispera.outlook.model.variables import TIME

REPLICATES = 200
BURN_IN_PERIODS = 24  # simulated before each bootstrap history, so that persistent residuals have built up


class Replicates(NamedTuple):
    """A fit repeated on made-up histories: `estimates` (replicates, free), `persistences` (replicates,)."""

    estimates: Floats
    persistences: Floats


@dataclass(frozen=True)
class EquationFit:
    """An equation with its `estimate`, from the periods of `index`.

    What the equation misses is its residual. A share of that, the `persistence`, carries over to the next
    period, and the rest is a fresh shock. Both are on the scale of the terms.
    """

    name: str
    problem: FittingProblem
    index: pd.DatetimeIndex
    estimate: Floats
    candidates: list[TriedEquation]

    @property
    def equation(self) -> Equation:
        return self.problem.equation

    @property
    def sample(self) -> Inputs:
        """The values that it was fitted on: the variable, its inputs and time."""
        return self.problem.inputs

    @cached_property
    def curve(self) -> Floats:
        """The sum of the terms in each period of the sample."""
        return self.equation(self.sample, self.estimate)

    @property
    def fitted(self) -> Floats:
        """The curve in the variable's own unit."""
        return self.equation.to_own_unit(self.curve)

    @cached_property
    def residuals(self) -> Floats:
        return self.equation.to_term_scale(self.sample[self.name]) - self.curve

    @cached_property
    def persistence(self) -> float:
        return float(self._persistence_of(self.residuals[None])[0])

    @cached_property
    def shocks(self) -> pd.Series:
        """By period. Where residuals persist, a period needs the one before it to have a shock."""
        if self.persistence == 0 or not self._is_consecutive.any():
            return pd.Series(self.residuals, index=self.index)
        fresh = self.residuals[1:] - self.persistence * self.residuals[:-1]
        return pd.Series(fresh, index=self.index[1:])[self._is_consecutive]

    @cached_property
    def shock_inflation(self) -> float:
        """A fit shrinks its own residuals, so future shocks are larger, by √(n / (n - parameters))."""
        return float(np.sqrt(len(self.index) / (len(self.index) - len(self.estimate))))

    def bootstrap(self, random: np.random.Generator, count: int = REPLICATES) -> Replicates:
        """Fit again on `count` histories, each made of the curve and resampled shocks."""
        shocks = self.shocks.to_numpy()
        centred = (shocks - shocks.mean()) * self.shock_inflation
        positions = self._period_numbers - self._period_numbers[0] + BURN_IN_PERIODS
        drawn = random.choice(centred, (count, positions[-1] + 1))
        residuals = lfilter([1], [1, -self.persistence], drawn)  # r[t] = persistence × r[t - 1] + shock[t]
        targets = self.curve + residuals[:, positions]
        estimates = self.problem.solve_near(targets, self.estimate)
        persistences = self._persistence_of(targets - self.equation(self.sample, estimates))
        return Replicates(estimates, persistences)

    @cached_property
    def _period_numbers(self) -> Integers:
        return np.round(self.sample[TIME] * 12 / self.equation.months).astype(int)

    @property
    def _is_consecutive(self) -> Flags:
        """For each period but the first, whether the one just before it is in the sample too."""
        return np.diff(self._period_numbers) == 1

    def _persistence_of(self, residuals: Floats) -> Floats:
        """For each row: the stated persistence, or else the slope of each residual on the one before."""
        stated = self.equation.variable.persistence
        if stated != "fit":
            return np.full(len(residuals), stated)
        before = residuals[:, :-1][:, self._is_consecutive]
        after = residuals[:, 1:][:, self._is_consecutive]
        slope = (before * after).sum(axis=1) / np.maximum((before**2).sum(axis=1), NEAR_ZERO)
        small_sample_bias = -(1 + 3 * slope) / residuals.shape[1]  # Kendall (1954)
        return np.clip(slope - small_sample_bias, 0, 1)


def fit_all(history: OutlookHistory) -> dict[str, EquationFit]:
    """A fit for every observed variable, each on the observed values of its inputs."""
    return {name: _fit(history, name) for name in history.model.variables if name in history.observed}


@np.errstate(all="ignore")  # what overflows is refused at the end
def _fit(history: OutlookHistory, name: str) -> EquationFit:
    variable, months = history.model.variables[name], history.model.months
    index, sample = _sample(history, name)
    equation = Equation(variable, months)
    target = equation.to_term_scale(sample[name])
    candidates: list[TriedEquation] = []
    if variable.needs_search:
        equation, candidates = search_terms(variable, months, sample, target)
    problem = FittingProblem(equation, sample)
    fit = EquationFit(name, problem, index, problem.solve(target), candidates)
    if not (np.abs(fit.fitted) < BLOWN_UP).all():
        raise VisperaError(f"The equation of '{name}' blows up on its history: check its parameters.")
    return fit


def _sample(history: OutlookHistory, name: str) -> tuple[pd.DatetimeIndex, Inputs]:
    """The periods that have the variable and all its inputs and are not excluded, and their values."""
    variable, index = history.model.variables[name], history.values.index
    columns = {x: history.values[x].to_numpy() for x in (name, *variable.inputs)}
    columns[TIME] = timeline.decimal_years(index)
    complete = np.isfinite(list(columns.values())).all(axis=0)
    usable = complete & ~excluded(variable, index, history.model.months)
    return index[usable], {x: column[usable] for x, column in columns.items()}
