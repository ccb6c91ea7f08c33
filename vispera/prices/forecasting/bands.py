"""Quantiles from past out-of-sample errors: conformal prediction, scaled by each period's difficulty."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from vispera.core.arrays import Floats

LEVELS = (0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95)
COLUMNS = tuple(f"q{round(100 * level):02d}" for level in LEVELS)
MIN_DAYS = 10
NEIGHBOUR_SHARE = 0.5


def quantiles(forecasts: Floats, actuals: Floats, signs: Sequence[Floats]) -> Floats:
    """Quantiles (periods, levels) for the last row of `forecasts` (days, periods). They never cross.

    `actuals` are NaN where unknown. `signs` of difficulty, such as the members' disagreement, have the same
    shape and are known before the outcome. Each period borrows the errors of those forecast at a similar
    price, so that bands near zero, where prices pile up, are narrow and lopsided.
    """
    errors = actuals - forecasts
    known = ~np.isnan(errors)
    difficulty = _difficulty(errors, known, signs)
    order = np.argsort(forecasts[known], kind="stable")
    prices, scores = forecasts[known][order], (errors / difficulty)[known][order]
    size = int(len(scores) * NEIGHBOUR_SHARE)
    starts = np.clip(np.searchsorted(prices, forecasts[-1]) - size // 2, 0, len(scores) - size)
    neighbours = np.sort(scores[starts[:, None] + np.arange(size)], axis=1)
    ranks = np.round(_widened(known.any(axis=1).sum()) * (size - 1)).astype(int)
    return forecasts[-1][:, None] + difficulty[-1][:, None] * neighbours[:, ranks]


def rough_quantiles(forecast: Floats, prices: Floats, days_ahead: int) -> Floats:
    """For a model with no record yet: a band as wide as the changes of recent `prices` over `days_ahead`."""
    step = min(days_ahead, len(prices) - 1)
    changes = (prices[step:] - prices[:-step]).ravel()
    return forecast[:, None] + np.quantile(np.concatenate([changes, -changes]), LEVELS)


def _difficulty(errors: Floats, known: np.ndarray, signs: Sequence[Floats]) -> Floats:
    size = np.where(known, np.abs(errors), 0)
    of_period = size.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    columns = np.stack(np.broadcast_arrays(1.0, of_period, *map(np.nan_to_num, signs), errors)[:-1], axis=-1)
    weights, _ = nnls(columns[known], size[known])
    return 0.9 * columns @ weights + 0.1 * size[known].mean() + 1e-9


def _widened(days: int) -> Floats:
    """The conformal allowance for a finite sample, in which a day counts once: its hours err together."""
    return np.clip(0.5 + (np.array(LEVELS) - 0.5) * (days + 1) / days, 0, 1)
