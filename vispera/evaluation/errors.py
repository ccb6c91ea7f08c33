"""Error measures, as plain functions of arrays.

The actual values come first. A summary leaves out the pairs with a NaN on either side, and is NaN if none is
left. A name that ends in `_pct` is in percent.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from vispera.core.arrays import Floats


def mae(actual: ArrayLike, forecast: ArrayLike) -> float:
    """The mean absolute error, in the data's unit."""
    actual, forecast = _without_gaps(actual, forecast)
    return _mean(np.abs(forecast - actual))


def point_errors(actual: ArrayLike, forecast: ArrayLike) -> dict[str, float]:
    """MAE, MSE, RMSE and bias (forecast less actual) in the data's unit; MAPE and sMAPE in percent.

    MAPE leaves out the periods whose actual is zero, and `mape_left_out` counts them. sMAPE has the factor
    2, and is 0 for a period in which both sides are zero.
    """
    actual, forecast = _without_gaps(actual, forecast)
    absolute = np.abs(forecast - actual)
    mse = _mean(absolute**2)
    nonzero = actual != 0
    both_sides = np.abs(actual) + np.abs(forecast)
    symmetric = np.divide(absolute, both_sides, out=np.zeros_like(absolute), where=both_sides > 0)
    return {
        "mae": _mean(absolute),
        "mse": mse,
        "rmse": mse**0.5,
        "bias": _mean(forecast - actual),
        "mape": 100 * _mean(absolute[nonzero] / np.abs(actual[nonzero])),
        "mape_left_out": float((~nonzero).sum()),
        "smape": 200 * _mean(symmetric),
    }


def mae_pct(actual: ArrayLike, forecast: ArrayLike) -> float:
    """The sum of the absolute errors, in percent of the sum of the actuals."""
    actual, forecast = _without_gaps(actual, forecast)
    return pct_of_total(np.abs(forecast - actual), actual)


def bias_pct(actual: ArrayLike, forecast: ArrayLike) -> float:
    """The sum of forecast less actual, in percent of the sum of the actuals."""
    actual, forecast = _without_gaps(actual, forecast)
    return pct_of_total(forecast - actual, actual)


def pct_of_total(errors: ArrayLike, actual: ArrayLike) -> float:
    """The sum of `errors`, in percent of the sum of the actuals; NaN if that is zero."""
    errors, actual = _without_gaps(errors, actual)
    total = actual.sum()
    return float(100 * errors.sum() / total) if total else math.nan


def relative_errors(actual: Floats, forecast: Floats) -> Floats:
    """Each absolute error in percent of its actual; NaN where that is zero."""
    return 100 * np.abs(actual - forecast) / np.where(actual == 0, np.nan, np.abs(actual))


def goodness_of_fit(actual: ArrayLike, fitted: ArrayLike) -> dict[str, float]:
    """How well a model follows the data: MAE and RMSE, the mean and worst `relative_errors`, and two shares.

    `r2` is the squared correlation. `explained` is 1 - SSE/SST, so it also counts bias.
    """
    actual, fitted = _without_gaps(actual, fitted)
    mse = _mean((actual - fitted) ** 2)
    relative = relative_errors(actual, fitted)
    defined = np.count_nonzero(~np.isnan(relative))
    return {
        "r2": np.corrcoef(actual, fitted)[0, 1] ** 2 if _varies(actual) and _varies(fitted) else math.nan,
        "explained": 1 - mse / actual.var() if _varies(actual) else math.nan,
        "mae": mae(actual, fitted),
        "rmse": math.sqrt(mse),
        "mean_error_pct": np.nansum(relative) / defined if defined else math.nan,
        "worst_error_pct": np.nanmax(relative) if defined else math.nan,
    }


def pinball(actual: ArrayLike, quantiles: Mapping[float, ArrayLike]) -> float:
    """The mean pinball loss over the given levels, in the data's unit."""
    losses = []
    for level, values in quantiles.items():
        excess = np.subtract(*_without_gaps(actual, values))
        losses.append(_mean(np.maximum(level * excess, (level - 1) * excess)))
    return float(np.mean(losses))


def coverage(actual: ArrayLike, low: ArrayLike, high: ArrayLike) -> float:
    """The share of actuals inside the band, edges included: 0 to 1."""
    actual, low, high = _without_gaps(actual, low, high)
    return _mean((low <= actual) & (actual <= high))


def _without_gaps(*sides: ArrayLike) -> list[Floats]:
    """Each side as a flat array, less the positions at which any side is NaN."""
    values = np.array([np.ravel(side) for side in sides], dtype=float)
    complete = ~np.isnan(values).any(axis=0)
    return [side[complete] for side in values]


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan


def _varies(values: Floats) -> bool:
    return len(values) > 0 and bool(np.ptp(values) > 0)
