"""An exact LASSO solver for many targets that share one Gram matrix.

It is an active-set method (feature-sign search; Lee, Battle, Raina and Ng, 2007) with an updated Cholesky
factor. It ends on a linear solve, so the answer does not depend on the starting weights, and from
yesterday's weights it needs only a few steps.
"""

import numpy as np
from numba import njit

from vispera.core.arrays import Floats

RIDGE = 1e-4  # makes the solution unique when columns repeat, as hours priced at zero do
MAX_STEPS_PER_FEATURE = 20  # a guard against cycling through rounding
_FAST_MATH = {"reassoc", "contract"}


@njit(cache=True, fastmath=_FAST_MATH)
def solve_lasso(gram: Floats, moments: Floats, penalties: Floats, start: Floats) -> Floats:
    """Minimise w'(gram + RIDGE)w / 2 - moments'w + penalty |w| for each row of `moments`.

    The first `size` entries of `active` are the features in use, and `upper` is the Cholesky factor of their
    Gram matrix. `goal` is the best their weights could be if none changed its sign.
    """
    features = len(gram)
    weights = start.copy()
    upper = np.empty((features, features))
    active = np.empty(features, np.int64)
    signs, goal, gradient = np.empty(features), np.empty(features), np.empty(features)
    for target in range(len(moments)):
        w, moment, penalty = weights[target], moments[target], penalties[target]
        size = 0
        for feature in range(features):
            if w[feature] != 0:
                signs[feature] = 1.0 if w[feature] > 0 else -1.0
                size = _add_to_factor(upper, active, size, gram, feature)
        for _ in range(MAX_STEPS_PER_FEATURE * features):
            for i in range(size):
                goal[i] = moment[active[i]] - penalty * signs[active[i]]
            _solve(upper, size, goal)
            leaving = _step_towards(w, goal, signs, active, size)
            if leaving >= 0:
                size = _remove_from_factor(upper, active, size, leaving)
                continue
            entering = _worst_violation(gram, moment, w, active, size, penalty, gradient)
            if entering < 0:
                break
            signs[entering] = 1.0 if gradient[entering] > 0 else -1.0
            size = _add_to_factor(upper, active, size, gram, entering)
    return weights


@njit(cache=True, fastmath=_FAST_MATH)
def _step_towards(w: Floats, goal: Floats, signs: Floats, active: np.ndarray, size: int) -> int:
    """Move the active weights towards `goal` until one reaches zero; gives its position, or -1."""
    step, leaving = 1.0, -1
    for i in range(size):
        now = w[active[i]]
        if goal[i] * signs[active[i]] < 0 and now / (now - goal[i]) < step:
            step, leaving = now / (now - goal[i]), i
    for i in range(size):
        w[active[i]] += step * (goal[i] - w[active[i]])
    if leaving >= 0:
        w[active[leaving]] = 0.0
    return leaving


@njit(cache=True, fastmath=_FAST_MATH)
def _worst_violation(
    gram: Floats, moment: Floats, w: Floats, active: np.ndarray, size: int, penalty: float, gradient: Floats
) -> int:
    """The idle feature whose correlation with the residual most exceeds the penalty, or -1."""
    for j in range(len(gram)):
        gradient[j] = moment[j]
    for i in range(size):
        row, weight = gram[active[i]], w[active[i]]
        for j in range(len(gram)):
            gradient[j] -= weight * row[j]
    for i in range(size):
        gradient[active[i]] = 0.0
    worst, entering = penalty * (1 + 1e-9) + 1e-12, -1
    for j in range(len(gram)):
        if abs(gradient[j]) > worst:
            worst, entering = abs(gradient[j]), j
    return entering


@njit(cache=True, fastmath=_FAST_MATH)
def _forward_substitute(upper: Floats, size: int, x: Floats) -> None:
    for i in range(size):
        x[i] /= upper[i, i]
        pivot, rest, row = x[i], x[i + 1 : size], upper[i, i + 1 : size]
        for j in range(len(rest)):
            rest[j] -= pivot * row[j]


@njit(cache=True, fastmath=_FAST_MATH)
def _solve(upper: Floats, size: int, x: Floats) -> None:
    """Overwrite x with the solution of U'U y = x."""
    _forward_substitute(upper, size, x)
    for i in range(size - 1, -1, -1):
        total, rest, row = x[i], x[i + 1 : size], upper[i, i + 1 : size]
        for j in range(len(rest)):
            total -= row[j] * rest[j]
        x[i] = total / upper[i, i]


@njit(cache=True, fastmath=_FAST_MATH)
def _add_to_factor(upper: Floats, active: np.ndarray, size: int, gram: Floats, feature: int) -> int:
    """Make a feature active, and extend the triangle by its column. Returns the new size."""
    column = np.empty(size)
    for i in range(size):
        column[i] = gram[feature, active[i]]
    _forward_substitute(upper, size, column)
    pivot = gram[feature, feature] + RIDGE
    for i in range(size):
        upper[i, size] = column[i]
        pivot -= column[i] ** 2
    upper[size, size] = max(pivot, RIDGE / 2) ** 0.5
    active[size] = feature
    return size + 1


@njit(cache=True, fastmath=_FAST_MATH)
def _remove_from_factor(upper: Floats, active: np.ndarray, size: int, position: int) -> int:
    """Drop a column, and restore the triangle with Givens rotations."""
    for i in range(size):
        for j in range(max(position, i - 1), size - 1):
            upper[i, j] = upper[i, j + 1]
    for i in range(position, size - 1):
        active[i] = active[i + 1]
        length = (upper[i, i] ** 2 + upper[i + 1, i] ** 2) ** 0.5
        cosine, sine = upper[i, i] / length, upper[i + 1, i] / length
        top, bottom = upper[i, i : size - 1], upper[i + 1, i : size - 1]
        for j in range(len(top)):
            top[j], bottom[j] = cosine * top[j] + sine * bottom[j], cosine * bottom[j] - sine * top[j]
    return size - 1
