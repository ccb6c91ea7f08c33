"""Error measures, as plain functions of arrays. Pairs with a NaN on either side are left out."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike


def point_errors(actual: ArrayLike, forecast: ArrayLike) -> dict[str, float]:
    """MAE, MSE, RMSE and bias (forecast less actual) in the data's unit; MAPE and sMAPE in percent.

    MAPE leaves out the periods whose actual is zero, and `mape_left_out` counts them. sMAPE has the factor
    2, and is 0 for a period in which both sides are zero.
    """
    actual, forecast = _pairs(actual, forecast)
    miss = np.abs(forecast - actual)
    size = np.abs(actual) + np.abs(forecast)
    priced = actual != 0
    return {
        "mae": _mean(miss),
        "mse": _mean(miss**2),
        "rmse": _mean(miss**2) ** 0.5,
        "bias": _mean(forecast - actual),
        "mape": 100 * _mean(miss[priced] / np.abs(actual[priced])),
        "mape_left_out": float((~priced).sum()),
        "smape": 200 * _mean(np.divide(miss, size, out=np.zeros_like(miss), where=size > 0)),
    }


def pinball(actual: ArrayLike, quantiles: Mapping[float, ArrayLike]) -> float:
    """The mean pinball loss over the given levels."""
    losses = []
    for level, values in quantiles.items():
        above = np.subtract(*_pairs(actual, values))
        losses.append(_mean(np.maximum(level * above, (level - 1) * above)))
    return float(np.mean(losses))


def coverage(actual: ArrayLike, low: ArrayLike, high: ArrayLike) -> float:
    """The share of actuals inside the band, edges included."""
    actual, low, high = _pairs(actual, low, high)
    return _mean((low <= actual) & (actual <= high))


def _pairs(*sides: ArrayLike) -> np.ndarray:
    values = np.array([np.ravel(side) for side in sides], dtype=float)
    return values[:, ~np.isnan(values).any(axis=0)]


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else float("nan")
