"""A regression on the last month alone, fitted anew for every day, where the learners lag behind."""

from collections.abc import Sequence

import numpy as np

from vispera.core.arrays import Floats

DAYS = 30
HALF_LIFE_DAYS = 10
PENALTY = 0.1  # of each regressor's own sum of squares
TINY = 1e-6


def recent_regression(regressors: Sequence[Floats], target: Floats) -> Floats:
    """For each row, the forecast of a ridge regression on all hours of the rows before it.

    `target` is (days, 24). The regressors and the result have one more row; NaN is unknown.
    """
    shape = (len(target) + 1, 24)
    columns = np.stack([np.broadcast_to(regressor, shape) for regressor in regressors], axis=-1)
    table = np.concatenate([columns[:-1], target[..., None]], axis=-1)
    table[np.isnan(table).any(axis=-1)] = 0
    products = table.transpose(0, 2, 1) @ table
    recent = np.zeros((len(columns), *products.shape[1:]))
    for age in range(1, min(DAYS, len(products)) + 1):
        recent[age:] += 0.5 ** (age / HALF_LIFE_DAYS) * products[: len(columns) - age]
    gram, moments = recent[:, :-1, :-1], recent[:, :-1, -1:]
    ridge = np.eye(len(regressors)) * (PENALTY * gram + TINY)
    return (columns @ np.linalg.solve(gram + ridge, moments))[..., 0]
