"""The exact one-step errors of a stationary ARMA process, compiled.

`ar` and `ma` hold the coefficients of `w[t] = Σ ar[i]·w[t-1-i] + e[t] + Σ ma[i]·e[t-1-i]`, padded with zeros
to one length r. The Kalman filter is in its Chandrasekhar form (Morf, Sidhu and Kailath, 1974), which
carries two vectors instead of a covariance matrix: a day costs O(r), not O(r³).

The kernels are plain loops because array expressions take several times longer to compile.
"""

import math

import numpy as np
from numba import njit

from vispera.core.arrays import Floats

WEEK = 7
MAX_CORRELATION = 0.9999  # keeps every root off the unit circle
MIN_VARIANCE = 1 - 1e-4  # the filter's variance cannot truly be under 1: less means that rounding broke it
BROKEN_TERM = 1e50  # steers the optimiser away from parameters that break the filter
SETTLED = 1e-10  # the filter's gain stops changing once its variance is this close to 1


@njit(cache=True)
def coefficients(free: Floats, lags: int, weeks: int) -> Floats:
    """The c of `1 - Σ c[i]·B^(i+1)`, the product of a polynomial in days and one in weeks.

    `free` has `lags + weeks` real numbers. Each maps to a partial autocorrelation, so any values give a
    polynomial whose roots are outside the unit circle (Monahan, 1984).
    """
    factors = np.zeros(lags + weeks)
    for k in range(lags + weeks):
        first = 0 if k < lags else lags
        factors[k] = partial = MAX_CORRELATION * free[k] / math.sqrt(1 + free[k] * free[k])
        for i in range((k - first + 1) // 2):
            low, high = factors[first + i], factors[k - 1 - i]
            factors[first + i], factors[k - 1 - i] = low - partial * high, high - partial * low
    product = np.zeros(lags + WEEK * weeks)
    for i in range(lags):
        product[i] = factors[i]
    for week in range(1, weeks + 1):
        product[WEEK * week - 1] += factors[lags + week - 1]
        for i in range(lags):
            product[WEEK * week + i] -= factors[lags + week - 1] * factors[i]
    return product


@njit(cache=True)
def polynomials(free: Floats, p: int, q: int, weekly_p: int, weekly_q: int) -> tuple[Floats, Floats]:
    """`ar` and `ma` from free parameters in the order p, weekly p, q, weekly q."""
    left, right = coefficients(free, p, weekly_p), coefficients(free[p + weekly_p :], q, weekly_q)
    size = max(len(left), len(right), 1)
    ar, ma = np.zeros(size), np.zeros(size)
    for i in range(len(left)):
        ar[i] = left[i]
    for i in range(len(right)):
        ma[i] = -right[i]
    return ar, ma


@njit(cache=True, error_model="numpy")
def autocovariances(ar: Floats, ma: Floats) -> Floats:
    """At lags 0 to r, for shocks of variance 1: those of the AR part, smoothed by the MA part."""
    size = len(ar)
    # Row k is the best predictor from k lags, by Levinson's recursion run backwards.
    predictors = np.zeros((size + 1, size))
    for i in range(size):
        predictors[size, i] = ar[i]
    of_ar_part = np.zeros(2 * size + 1)
    of_ar_part[0] = 1.0
    for k in range(size, 0, -1):
        partial = predictors[k, k - 1]
        growth = 1 / (1 - partial * partial)
        of_ar_part[0] *= growth
        for i in range(k - 1):
            predictors[k - 1, i] = (predictors[k, i] + partial * predictors[k, k - 2 - i]) * growth
    for lag in range(1, 2 * size + 1):
        k = min(lag, size)
        for i in range(k):
            of_ar_part[lag] += predictors[k, i] * of_ar_part[lag - 1 - i]
    of_process = np.zeros(size + 1)
    for shift in range(size + 1):
        overlap = ma[shift - 1] if shift else 1.0
        for i in range(size - shift):
            overlap += ma[i] * ma[i + shift]
        for lag in range(size + 1):
            mirrored = of_ar_part[abs(lag - shift)] if shift else 0.0
            of_process[lag] += overlap * (of_ar_part[lag + shift] + mirrored)
    return of_process


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def innovations(values: Floats, ar: Floats, ma: Floats) -> tuple[Floats, float, Floats]:
    """Filter `values`. Returns the one-step errors, scaled to the variance of the shocks; the sum of the
    logarithms of their variances before that scaling (NaN if rounding broke the filter); and the state.

    Element i of the state is what the past adds to the forecast i + 1 days ahead.
    """
    size = len(ar)
    covariance = autocovariances(ar, ma)
    state, gain, change = np.zeros(size + 1), np.zeros(size), np.zeros(size + 1)
    for i in range(size):
        gain[i] = covariance[i + 1]
        for j in range(i):
            gain[i] -= ar[j] * covariance[i - j]
        change[i] = gain[i]
    errors = np.zeros(len(values))
    variance, determinant = covariance[0], 1.0
    precision, shrink = 1 / variance, 1 / math.sqrt(variance)
    for t in range(len(values)):
        expected = state[0]
        errors[t] = (values[t] - expected) * shrink
        surprise = (values[t] - expected) * precision
        for i in range(size):
            state[i] = state[i + 1] + ar[i] * expected + gain[i] * surprise
        if variance > 1 + SETTLED:
            determinant *= variance
            head = change[0]
            turn = head * precision
            for i in range(size):
                moved = change[i + 1] + ar[i] * head
                change[i] = moved - turn * gain[i]
                gain[i] -= turn * moved
            variance -= turn * head
            precision, shrink = 1 / variance, 1 / math.sqrt(variance)
    return errors, math.log(determinant) if variance > MIN_VARIANCE else math.nan, state


@njit(cache=True, error_model="numpy")
def likelihood_terms(
    free: Floats, values: Floats, weights: Floats, p: int, q: int, weekly_p: int, weekly_q: int
) -> Floats:
    """Terms whose sum of squares is least where the exact likelihood is greatest (Ansley, 1979)."""
    ar, ma = polynomials(free, p, q, weekly_p, weekly_q)
    errors, log_determinant, _ = innovations(values, ar, ma)
    factor = math.exp(log_determinant / (2 * len(values)))
    for t in range(len(errors)):
        errors[t] = errors[t] * weights[t] * factor if math.isfinite(factor) else BROKEN_TERM
    return errors
