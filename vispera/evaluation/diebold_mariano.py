"""Is one forecast more accurate than another? (Diebold and Mariano, 1995)"""

from dataclasses import dataclass
from math import cbrt, floor, nan, sqrt
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

MIN_LOSSES = 5


@dataclass(frozen=True)
class Comparison:
    """`p_value` is one-sided: a small one says that the first forecast is the better. NaN if untestable."""

    statistic: float
    p_value: float


def diebold_mariano(first_losses: ArrayLike, second_losses: ArrayLike) -> Comparison:
    """Compare two series of losses in time order, with floor(N^(1/3)) autocovariances.

    Their plain sum can be negative in a short sample; Bartlett's weights are used then.
    """
    difference = np.asarray(first_losses, float) - np.asarray(second_losses, float)
    difference = difference[~np.isnan(difference)]
    n = len(difference)
    if n < MIN_LOSSES or np.ptp(difference) == 0:
        return Comparison(nan, nan)
    centred = difference - difference.mean()
    max_lag = floor(cbrt(n) + 1e-9)  # the cube root of a perfect cube can round to just under it
    lags = np.arange(1, max_lag + 1)
    covariances = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / n
    variance = centred.var() + 2 * covariances.sum()
    if variance <= 0:
        bartlett_weights = 1 - lags / (max_lag + 1)
        variance = centred.var() + 2 * covariances @ bartlett_weights
    statistic = float(difference.mean() / sqrt(variance / n))
    return Comparison(statistic, NormalDist().cdf(statistic))


def p_value_matrix(losses: pd.DataFrame) -> pd.DataFrame:
    """From one column of losses a model: a small value says that the row's model beats the column's."""
    names = list(losses.columns)
    rows = [[diebold_mariano(losses[a], losses[b]).p_value for b in names] for a in names]
    return pd.DataFrame(rows, index=names, columns=names)
