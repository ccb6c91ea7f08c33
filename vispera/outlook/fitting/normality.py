"""Tests of whether shocks are normal. Each takes the shocks' probabilities under that normal."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import stats

from vispera.core.arrays import Floats

# All the coefficients of the Anderson-Darling p-value, here and in the functions, are from Marsaglia and
# Marsaglia (2004), "Evaluating the Anderson-Darling distribution". Polynomials have their lowest power first.
_LIMIT_BELOW_2 = (2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691)
_LIMIT_ABOVE_2 = (1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146)
_CORRECTION_MIDDLE = (-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864)
_CORRECTION_HIGH = (-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844)
_HIGH_FROM = 0.8

LEAST_PROBABILITY = 1e-15  # keeps the logarithms finite


def anderson_darling(probabilities: Floats) -> dict[str, float]:
    """The normal is taken as known, though its spread was estimated, so the test is lenient."""
    n = len(probabilities)
    ordered = np.clip(np.sort(probabilities), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    weights = 2 * np.arange(n) + 1
    statistic = -n - np.mean(weights * (np.log(ordered) + np.log1p(-ordered[::-1])))
    limit = _large_sample_cdf(statistic)
    cdf = limit + _small_sample_correction(limit, n)
    return {"anderson_darling": statistic, "anderson_darling_p": np.clip(1 - cdf, 0, 1)}


def chi_square(probabilities: Floats) -> dict[str, float]:
    """Pearson's test, on 2 n^0.4 equally likely bins (Moore's rule)."""
    bins = math.ceil(2 * len(probabilities) ** 0.4)
    counts, _ = np.histogram(probabilities, bins, range=(0, 1))
    test = stats.chisquare(counts)
    return {"chi_square": test.statistic, "chi_square_p": test.pvalue}


def _large_sample_cdf(statistic: float) -> float:
    if statistic < 2:
        return math.exp(-1.2337141 / statistic) / math.sqrt(statistic) * polyval(statistic, _LIMIT_BELOW_2)
    return math.exp(-math.exp(polyval(statistic, _LIMIT_ABOVE_2)))


def _small_sample_correction(limit: float, n: int) -> float:
    """What to add to the large sample's distribution function, `limit`, for a sample of `n` values."""
    middle_from = 0.01265 + 0.1757 / n
    if limit > _HIGH_FROM:
        return polyval(limit, _CORRECTION_HIGH) / n
    if limit > middle_from:
        x = (limit - middle_from) / (_HIGH_FROM - middle_from)
        return polyval(x, _CORRECTION_MIDDLE) * (0.04213 + 0.01365 / n) / n
    x = limit / middle_from
    return math.sqrt(x) * (1 - x) * (49 * x - 102) * (0.0037 / n**2 + 0.00078 / n + 0.00006) / n
