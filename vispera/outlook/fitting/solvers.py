"""Bounded least squares, for many targets or many starting points at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from vispera.core.arrays import Floats
from vispera.outlook.model.equation import Equation, Inputs, argument
from vispera.outlook.model.forms import FORMS

STARTS = 48


@dataclass(frozen=True)
class Problem:
    """An equation and the inputs of the periods that it is fitted on. Targets are on the terms' scale."""

    equation: Equation
    inputs: Inputs

    def solve(self, target: Floats) -> Floats:
        """The best estimate: exact if the equation is linear, else from its starts or from many."""
        free = self.equation.free
        if self.equation.linear:
            return self.solve_again(target[None], np.zeros(len(free)))[0]
        with np.errstate(all="ignore"):  # a wild trial is just a bad fit
            if all(parameter.linear or parameter.stated.start is not None for parameter in free):
                return self._from_start(target, self._starts(target, 1)[0])
            rough = self._descend(target, self._starts(target, STARTS), iterations=15)
            finalists = self._descend(target, rough[np.argsort(self._cost(target, rough))[:4]], iterations=80)
            return finalists[np.argmin(self._cost(target, finalists))]

    def solve_again(self, targets: Floats, estimate: Floats) -> Floats:
        """An estimate for each row of `targets`, which are like the one that gave `estimate`."""
        if not self.equation.free:
            return np.empty((len(targets), 0))
        if self.equation.linear:
            origin = np.zeros_like(estimate)
            design, offset = self.equation.jacobian(self.inputs, origin), self.equation(self.inputs, origin)
            return bounded_linear(design, targets - offset, *self.bounds)
        with np.errstate(all="ignore"):
            return self._descend(targets, np.tile(estimate, (len(targets), 1)), iterations=20)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The stated bounds; a shape with no start is also held to its form's range."""
        low, high = np.array([parameter.stated.bounds for parameter in self.equation.free]).T
        for n, parameter in enumerate(self.equation.free):
            if not parameter.linear and parameter.stated.start is None:
                term = self.equation.terms[parameter.term]
                x = argument(term, self.inputs)
                least, most = FORMS[term.form].ranges(x.min(), x.min() + (np.ptp(x) or 1))[parameter.name]
                if np.isinf(low[n]):
                    low[n] = least if least < high[n] else high[n] - (most - least)
                if np.isinf(high[n]):
                    high[n] = most if most > low[n] else low[n] + (most - least)
        return low, high

    def _starts(self, target: Floats, count: int) -> Floats:
        """Stated starts; else shapes spread over their ranges, and the amplitudes that suit them best."""
        random = np.random.default_rng(0)
        starts = np.zeros((count, len(self.equation.free)))
        unset = []
        for n, (parameter, low, high) in enumerate(zip(self.equation.free, *self.bounds, strict=True)):
            if parameter.stated.start is not None:
                starts[:, n] = parameter.stated.start
            elif parameter.linear:
                unset.append(n)
            else:
                starts[:, n] = random.permutation(
                    (np.geomspace if low > 0 else np.linspace)(low, high, count)
                )
        if unset:
            design, norms = unit_columns(self.equation.jacobian(self.inputs, starts)[..., unset])
            left = np.nan_to_num(target - self.equation(self.inputs, starts))
            starts[:, unset] = (np.linalg.pinv(design) @ left[..., None])[..., 0] / norms
        return np.clip(starts, *self.bounds)

    def _from_start(self, target: Floats, start: Floats) -> Floats:
        if not np.isfinite(self._cost(target, start)):
            return start
        return least_squares(
            lambda estimate: self.equation(self.inputs, estimate) - target,
            start,
            jac=lambda estimate: self.equation.jacobian(self.inputs, estimate),
            bounds=self.bounds,
            method="trf" if np.isfinite(self.bounds).any() else "lm",
            x_scale="jac",
            xtol=1e-13,
            ftol=1e-13,
            max_nfev=5000,
        ).x

    def _descend(self, targets: Floats, estimates: Floats, iterations: int) -> Floats:
        """Levenberg-Marquardt on every row at once. A parameter that pushes against its bound stays there."""
        low, high = self.bounds
        cost, damping = self._cost(targets, estimates), np.full(len(estimates), 1e-2)
        for _ in range(iterations):
            design, norms = unit_columns(self.equation.jacobian(self.inputs, estimates))
            residuals = np.nan_to_num(targets - self.equation(self.inputs, estimates))
            pull = np.einsum("bnp,bn->bp", design, residuals)
            moving = ~np.where(pull < 0, estimates <= low, estimates >= high)
            design = design * moving[:, None]
            curvature = design.mT @ design + damping[:, None, None] * np.eye(len(low))
            steps = np.linalg.solve(curvature, (pull * moving)[..., None])[..., 0] / norms
            trials = np.clip(estimates + steps, low, high)
            trial_cost = self._cost(targets, trials)
            settled, better = np.abs(trial_cost - cost) <= 1e-9 * cost, trial_cost < cost
            estimates, cost = np.where(better[:, None], trials, estimates), np.minimum(cost, trial_cost)
            damping = np.clip(np.where(better, damping / 8, damping * 8), 1e-12, 1e8)
            if settled.all():
                break
        return estimates

    def _cost(self, targets: Floats, estimates: Floats) -> Floats:
        squares = ((targets - self.equation(self.inputs, estimates)) ** 2).sum(axis=-1)
        return np.where(np.isfinite(squares), squares, np.inf)


def bounded_linear(design: Floats, targets: Floats, low: Floats, high: Floats) -> Floats:
    """The exact solution for each row of `targets`.

    Similar targets mostly rest on the same bounds. So one is solved in full, its set of bounds is tried on
    all the others, and only those for which that is not optimal go round again.
    """
    design, norms = unit_columns(design)
    low, high = low * norms, high * norms
    solutions, pending = np.empty((len(targets), len(norms))), np.arange(len(targets))
    while len(pending):
        first = lsq_linear(design, targets[pending[0]], (low, high), method="bvls", tol=1e-14, max_iter=200)
        held = first.active_mask != 0
        trials = np.tile(np.clip(first.x, low, high), (len(pending), 1))
        left = targets[pending[1:]] - design[:, held] @ first.x[held]
        trials[1:, ~held] = left @ np.linalg.pinv(design[:, ~held]).T
        pull = (targets[pending] - trials @ design.T) @ design
        optimal = ((trials >= low) & (trials <= high) & (pull * first.active_mask >= 0)).all(axis=1)
        optimal[0] = True
        solutions[pending[optimal]] = trials[optimal]
        pending = pending[~optimal]
    return solutions / norms


def unit_columns(design: Floats) -> tuple[Floats, Floats]:
    """The matrices with their columns scaled to length 1, and the lengths that they had."""
    design = np.where(np.abs(design) < 1e150, design, 0)
    norms = np.linalg.norm(design, axis=-2)
    norms[norms == 0] = 1
    return design / norms[..., None, :], norms
