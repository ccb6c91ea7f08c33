"""Quantiles from past out-of-sample errors: conformal prediction, scaled by each period's difficulty."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from vispera.core.arrays import Flags, Floats
from vispera.evaluation.quantiles import QUANTILE_LEVELS

MIN_DAYS = 10  # of past errors, to calibrate on
NEIGHBOUR_SHARE = 0.5  # of the past periods, those nearest in price lend their errors
# A period's difficulty is mostly the fitted size of its error, and partly the mean size: never zero.
FITTED_SHARE = 0.9
MEAN_SHARE = 0.1
MIN_DIFFICULTY = 1e-9
FLOOR_DAYS = 28  # chosen on 2024


def quantiles(forecasts: Floats, actuals: Floats, signs: Sequence[Floats], days_ahead: int = 1) -> Floats:
    """Quantiles (periods, levels) for the last row of `forecasts` (days, periods). They never cross.

    `actuals` are NaN where unknown. `signs` of difficulty, such as the members' disagreement, have the same
    shape and are known before the outcome. Each period borrows the errors of those forecast at a similar
    price, so that bands near zero, where prices pile up, are narrow and lopsided.
    """
    errors = actuals - forecasts
    known = ~np.isnan(errors)
    difficulty = _difficulty(errors, known, signs)
    by_price = np.argsort(forecasts[known], kind="stable")
    past_prices = forecasts[known][by_price]
    scaled_errors = (errors / difficulty)[known][by_price]

    count = int(len(scaled_errors) * NEIGHBOUR_SHARE)
    positions = np.searchsorted(past_prices, forecasts[-1])
    first_neighbours = np.clip(positions - count // 2, 0, len(scaled_errors) - count)
    neighbours = np.sort(scaled_errors[first_neighbours[:, None] + np.arange(count)], axis=1)

    # Forecasts made days ahead share their surprises with their neighbours, so they count as fewer days.
    levels = _conformal_levels(days=known.any(axis=1).sum() / np.sqrt(days_ahead))
    ranks = np.round(levels * (count - 1)).astype(int)
    return forecasts[-1][:, None] + difficulty[-1][:, None] * neighbours[:, ranks]


def rough_quantiles(forecast: Floats, prices: Floats, days_ahead: int) -> Floats:
    """For a model with no record yet: a band as wide as the changes of recent `prices` over `days_ahead`."""
    step = min(days_ahead, len(prices) - 1)
    changes = (prices[step:] - prices[:-step]).ravel()
    return forecast[:, None] + np.quantile(np.concatenate([changes, -changes]), QUANTILE_LEVELS)


def floored(quantiles: Floats, forecast: Floats, prices: Floats) -> Floats:
    """No lower than the least of zero, the recent `prices` and the forecast.

    A day ahead, errors are small beside the price. Later ones are not, and would put a band far below zero,
    where hardly any seller bids.
    """
    floor = np.minimum(forecast, min(prices[-FLOOR_DAYS:].min(), 0))
    return np.maximum(quantiles, floor[:, None])


def _difficulty(errors: Floats, known: Flags, signs: Sequence[Floats]) -> Floats:
    """The expected size of each error, by a non-negative regression on the signs and the time of day."""
    size = np.where(known, np.abs(errors), 0)
    mean_by_period = size.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    regressors = [1.0, mean_by_period, *map(np.nan_to_num, signs)]
    columns = np.stack([np.broadcast_to(regressor, errors.shape) for regressor in regressors], axis=-1)
    weights, _ = nnls(columns[known], size[known])
    return FITTED_SHARE * columns @ weights + MEAN_SHARE * size[known].mean() + MIN_DIFFICULTY


def _conformal_levels(days: float) -> Floats:
    """The levels, moved outwards to allow for a finite sample. A day counts once: its hours err together."""
    from_median = np.array(QUANTILE_LEVELS) - 0.5
    return np.clip(0.5 + from_median * (days + 1) / days, 0, 1)
