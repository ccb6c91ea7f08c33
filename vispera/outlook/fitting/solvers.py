"""Bounded least squares, for many targets or many starting points at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from vispera.core.arrays import Floats
from vispera.outlook.model.equation import Equation, FreeParameter, Inputs, term_argument
from vispera.outlook.model.forms import FORMS

# With no stated start, a fit takes a few steps from many points, and many steps from the best of them.
STARTS, FIRST_ITERATIONS = 48, 15
FINALISTS, FINAL_ITERATIONS = 4, 80
REFIT_ITERATIONS = 20  # from an estimate that is already close

# Levenberg-Marquardt's damping falls by the factor after a good step, and rises by it after a bad one.
FIRST_DAMPING, DAMPING_FACTOR, DAMPING_RANGE = 1e-2, 8, (1e-12, 1e8)
CONVERGED = 1e-9  # the share by which a step changes the sum of squares

NEAR_ZERO = 1e-300  # stands in for a sum of squares of zero, under a division or a logarithm
MAX_DERIVATIVE = 1e150  # the square of a larger one may overflow


@dataclass(frozen=True)
class FittingProblem:
    """An equation and the inputs of the periods that it is fitted on. Targets are on the terms' scale."""

    equation: Equation
    inputs: Inputs

    def solve(self, target: Floats) -> Floats:
        """The best estimate: exact if the equation is linear, else from its starts or from many."""
        free = self.equation.free
        if self.equation.linear:
            return self.solve_near(target[None], np.zeros(len(free)))[0]
        with np.errstate(all="ignore"):  # a wild trial is just a bad fit
            if all(parameter.linear or parameter.stated.start is not None for parameter in free):
                return self._solve_from(target, self._starts(target, 1)[0])
            return self._solve_from_many_starts(target)

    def solve_near(self, targets: Floats, estimate: Floats) -> Floats:
        """An estimate for each row of `targets`, which are like the one that gave `estimate`."""
        if not self.equation.free:
            return np.empty((len(targets), 0))
        if self.equation.linear:
            zeros = np.zeros_like(estimate)
            design = self.equation.jacobian(self.inputs, zeros)
            given_part = self.equation(self.inputs, zeros)
            return bounded_linear(design, targets - given_part, *self.bounds)
        starts = np.tile(estimate, (len(targets), 1))
        with np.errstate(all="ignore"):
            return self._descend(targets, starts, REFIT_ITERATIONS)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each free parameter."""
        low, high = np.array([self._bounds_of(parameter) for parameter in self.equation.free]).T
        return low, high

    def _bounds_of(self, parameter: FreeParameter) -> tuple[float, float]:
        """The stated bounds. A shape with no start takes any that is missing from its form's range."""
        low, high = parameter.stated.bounds
        if parameter.linear or parameter.stated.start is not None:
            return low, high
        term = self.equation.terms[parameter.term]
        seen = term_argument(term, self.inputs)
        span = np.ptp(seen) or 1
        form_low, form_high = FORMS[term.form].ranges(seen.min(), seen.min() + span)[parameter.name]
        width = form_high - form_low
        if np.isinf(low):
            low = form_low if form_low < high else high - width
        if np.isinf(high):
            high = form_high if form_high > low else low + width
        return low, high

    def _starts(self, target: Floats, count: int) -> Floats:
        """Stated starts; else shapes spread over their ranges, and the amplitudes that suit them best."""
        random = np.random.default_rng(0)
        low, high = self.bounds
        starts = np.zeros((count, len(self.equation.free)))
        amplitudes = []
        for n, parameter in enumerate(self.equation.free):
            if parameter.stated.start is not None:
                starts[:, n] = parameter.stated.start
            elif parameter.linear:
                amplitudes.append(n)
            else:
                spread = np.geomspace if low[n] > 0 else np.linspace
                starts[:, n] = random.permutation(spread(low[n], high[n], count))
        if amplitudes:
            design, norms = unit_columns(self.equation.jacobian(self.inputs, starts)[..., amplitudes])
            unexplained = np.nan_to_num(target - self.equation(self.inputs, starts))
            starts[:, amplitudes] = (np.linalg.pinv(design) @ unexplained[..., None])[..., 0] / norms
        return np.clip(starts, low, high)

    def _solve_from_many_starts(self, target: Floats) -> Floats:
        rough = self._descend(target, self._starts(target, STARTS), FIRST_ITERATIONS)
        ranking = np.argsort(self._sum_of_squares(target, rough))
        finalists = self._descend(target, rough[ranking[:FINALISTS]], FINAL_ITERATIONS)
        return finalists[np.argmin(self._sum_of_squares(target, finalists))]

    def _solve_from(self, target: Floats, start: Floats) -> Floats:
        if not np.isfinite(self._sum_of_squares(target, start)):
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
        """Levenberg-Marquardt on every row of `estimates` at once."""
        cost = self._sum_of_squares(targets, estimates)
        damping = np.full(len(estimates), FIRST_DAMPING)
        for _ in range(iterations):
            trials = self._step(targets, estimates, damping)
            trial_cost = self._sum_of_squares(targets, trials)
            converged = np.abs(trial_cost - cost) <= CONVERGED * cost
            better = trial_cost < cost
            estimates = np.where(better[:, None], trials, estimates)
            cost = np.minimum(cost, trial_cost)
            damping = np.where(better, damping / DAMPING_FACTOR, damping * DAMPING_FACTOR)
            damping = np.clip(damping, *DAMPING_RANGE)
            if converged.all():
                break
        return estimates

    def _step(self, targets: Floats, estimates: Floats, damping: Floats) -> Floats:
        """The estimates after one damped step. A parameter that pushes against its bound stays there."""
        low, high = self.bounds
        design, norms = unit_columns(self.equation.jacobian(self.inputs, estimates))
        residuals = np.nan_to_num(targets - self.equation(self.inputs, estimates))
        downhill = np.einsum("bnp,bn->bp", design, residuals)  # b rows, n periods, p parameters
        blocked = np.where(downhill < 0, estimates <= low, estimates >= high)
        design = design * ~blocked[:, None]
        downhill = downhill * ~blocked
        curvature = design.mT @ design + damping[:, None, None] * np.eye(len(low))
        steps = np.linalg.solve(curvature, downhill[..., None])[..., 0] / norms
        return np.clip(estimates + steps, low, high)

    def _sum_of_squares(self, targets: Floats, estimates: Floats) -> Floats:
        squares = ((targets - self.equation(self.inputs, estimates)) ** 2).sum(axis=-1)
        return np.where(np.isfinite(squares), squares, np.inf)


def bounded_linear(design: Floats, targets: Floats, low: Floats, high: Floats) -> Floats:
    """The exact solution for each row of `targets`.

    Similar targets mostly rest on the same bounds. So one is solved in full, its set of bounds is tried on
    all the others, and only those for which that is not optimal go round again.
    """
    design, norms = unit_columns(design)
    low, high = low * norms, high * norms
    solutions = np.empty((len(targets), len(norms)))
    pending = np.arange(len(targets))
    while len(pending):
        first = lsq_linear(design, targets[pending[0]], (low, high), method="bvls", tol=1e-14, max_iter=200)
        at_bound = first.active_mask != 0
        trials = np.tile(np.clip(first.x, low, high), (len(pending), 1))
        unexplained = targets[pending[1:]] - design[:, at_bound] @ first.x[at_bound]
        trials[1:, ~at_bound] = unexplained @ np.linalg.pinv(design[:, ~at_bound]).T
        downhill = (targets[pending] - trials @ design.T) @ design
        within_bounds = (trials >= low) & (trials <= high)
        bound_still_binds = downhill * first.active_mask >= 0  # the mask is -1 at `low`, and 1 at `high`
        optimal = (within_bounds & bound_still_binds).all(axis=1)
        optimal[0] = True
        solutions[pending[optimal]] = trials[optimal]
        pending = pending[~optimal]
    return solutions / norms


def unit_columns(design: Floats) -> tuple[Floats, Floats]:
    """The matrices with their columns scaled to length 1, and the lengths that they had."""
    design = np.where(np.abs(design) < MAX_DERIVATIVE, design, 0)
    norms = np.linalg.norm(design, axis=-2)
    norms[norms == 0] = 1
    return design / norms[..., None, :], norms
