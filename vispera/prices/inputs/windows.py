"""Backward-looking arithmetic on arrays with one row a day. NaN marks what is unknown."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided

from vispera.core.arrays import Floats


def lagged(values: Floats, days: int) -> Floats:
    """Each row holds the row `days` earlier."""
    shifted = np.full(values.shape, np.nan)
    shifted[days:] = values[: max(len(values) - days, 0)]
    return shifted


def rolling_mean(values: Floats, days: int) -> Floats:
    """The mean of the known values in each row and the `days - 1` before it."""
    known = ~np.isnan(values)
    total = _windows(np.where(known, values, 0), days, 0).sum(axis=0)
    count = _windows(known, days, 0).sum(axis=0)
    return total / np.where(count, count, np.nan)


def rolling_statistic(statistic: Callable[..., Floats], values: Floats, days: int) -> Floats:
    """A `statistic` of each row and the `days - 1` before it; NaN unless all are known."""
    return statistic(_windows(values, days, np.nan), axis=0)


def rolling_std(values: Floats, days: int) -> Floats:
    """The standard deviation of all hours in each row and the `days - 1` before it, shape (rows, 1)."""
    mean_square = rolling_mean(day_mean(values**2), days)
    mean = rolling_mean(day_mean(values), days)
    return np.sqrt(np.maximum(mean_square - mean**2, 0))


def day_mean(values: Floats) -> Floats:
    return values.mean(axis=1, keepdims=True)


def hours_later(values: Floats, hours: int) -> Floats:
    """Each hour holds the value `hours` later on the same day, or the day's first or last."""
    return values[..., np.clip(np.arange(24) + hours, 0, 23)]


def nan_where_unknown(values: np.ndarray, other: Floats) -> Floats:
    """`values`, with NaN wherever `other` has one."""
    return np.where(np.isnan(other), np.nan, values)


def _windows(values: np.ndarray, days: int, padding: float) -> Floats:
    """A view of shape (days, rows, columns)."""
    padded = np.concatenate([np.full((days - 1, values.shape[1]), padding), values])
    return as_strided(padded, (days, *values.shape), (padded.strides[0], *padded.strides), writeable=False)
