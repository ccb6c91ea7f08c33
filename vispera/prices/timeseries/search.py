"""Choosing and fitting a seasonal ARIMA: differences by unit-root tests, orders by AIC."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq
from statsmodels.tsa.stattools import kpss

from vispera.core.arrays import Floats
from vispera.prices.timeseries.arima import Arima, Differencing, Orders
from vispera.prices.timeseries.kalman import WEEK, likelihood_terms

MAX_ORDERS = Orders(5, 5, 2, 2)
DAYS_PER_PARAMETER = 7  # a short series gets a small model
FLAT = 1e-8  # EUR/MWh: less variation than this is rounding
OCSB_CRITICAL = -1.85  # 5% level, for a season of 7
OCSB_LAGS = 3
AIC_TOLERANCE = 0.05
MAX_ITERATIONS = 12
START_LIMIT = 4.0  # a partial autocorrelation of 0.97: nearer to 1, the likelihood is too flat to start from

# The usual optimum has a weekly AR root near 1 that an MA root almost cancels. No fit finds it from zero.
STARTS = {
    Orders(): [],
    Orders(1, 0, 1, 0): [0.0, 0.0],
    Orders(0, 1, 0, 1): [0.0, 0.0],
    Orders(1, 1, 1, 1): [0.3, 4.0, 1.0, 2.0],
}
NEIGHBOUR_STEPS = [(0, 0, 1, 0), (0, 0, 0, 1), (0, 0, 1, 1), (1, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0)]


class FitFailed(Exception):
    """No model could be estimated; the message says why."""


class Candidate(NamedTuple):
    aic: float
    orders: Orders
    free: Floats


def auto_arima(series: Floats) -> Arima:
    """Walk from the best of a few models to a neighbour with a lower AIC, until there is none.

    The walk is Hyndman and Khandakar's (2008). Every model is fitted by exact maximum likelihood, starting
    from the parameters of the one it was reached from.
    """
    differencing = choose_differencing(series)
    values = differencing.apply(series)
    if not values.std() > FLAT:
        raise FitFailed("the prices do not vary")
    mean = 0.0 if any(differencing) else float(values.mean())
    values = values - mean
    weights = np.ones(len(values))
    max_parameters = len(values) // DAYS_PER_PARAMETER
    tried = {
        orders: _fit(values, weights, orders, np.array(start))
        for orders, start in STARTS.items()
        if sum(orders) <= max_parameters
    }
    best = min(tried.values(), key=lambda candidate: candidate.aic)
    while untried := [orders for orders in _neighbours(best.orders, max_parameters) if orders not in tried]:
        orders = untried[0]
        tried[orders] = _fit(values, weights, orders, _resized(best, orders))
        if tried[orders].aic < best.aic:
            best = tried[orders]
    return Arima(differencing, best.orders, best.free, mean)


def reweighted(model: Arima, series: Floats, variances: Floats) -> Arima:
    """The same orders, estimated again for shocks with these variances: wild days count for less."""
    weights = 1 / np.sqrt(variances)
    return replace(model, free=_fit(model.stationary(series), weights, model.orders, model.free).free)


def choose_differencing(series: Floats) -> Differencing:
    """A weekly difference unless OCSB rejects a weekly unit root; then a daily one if KPSS asks for it."""
    weekly = int(_has_weekly_unit_root(series))
    values = Differencing(0, weekly).apply(series)
    if not values.std() > FLAT:
        return Differencing(0, weekly)
    with warnings.catch_warnings(action="ignore"):  # about p-values beyond its table, which are not used
        lags = int(4 * (len(values) / 100) ** 0.25)  # Schwert's (1989) short rule
        statistic, _, _, critical = kpss(values, nlags=lags)
    return Differencing(int(statistic > critical["5%"]), weekly)


def _has_weekly_unit_root(series: Floats) -> bool:
    """The test of Osborn, Chui, Smith and Birchenhall (1988)."""
    both = Differencing(1, 1).apply(series)
    target = both[OCSB_LAGS:]
    if len(target) < 4 * WEEK:
        return False  # too short for the test to reject anything
    columns = [
        Differencing(1, 0).apply(series)[:-WEEK],
        Differencing(0, 1).apply(series)[:-1],
        *(both[:-lag] for lag in range(1, OCSB_LAGS + 1)),
    ]
    design = np.column_stack([column[-len(target) :] for column in columns])
    inverse = np.linalg.pinv(design.T @ design)
    slopes = inverse @ design.T @ target
    variance = np.sum((target - design @ slopes) ** 2) / (len(target) - len(columns))
    standard_error = math.sqrt(max(variance * inverse[0, 0], 0.0))
    return bool(slopes[0] >= OCSB_CRITICAL * standard_error)


def _fit(values: Floats, weights: Floats, orders: Orders, start: Floats) -> Candidate:
    """Maximum likelihood by Levenberg-Marquardt, to about `AIC_TOLERANCE`. The AIC omits its constants."""
    arguments = (values, weights, *orders)
    free = start
    if len(start):
        free = leastsq(
            likelihood_terms,
            np.clip(start, -START_LIMIT, START_LIMIT),
            arguments,
            full_output=True,  # running out of steps is then no warning: the AIC judges the result
            ftol=AIC_TOLERANCE / len(values),
            maxfev=MAX_ITERATIONS * (len(start) + 1),
            epsfcn=1e-12,
            factor=1.0,
            # The solver's own scaling would send a parameter far out, where the likelihood is flat.
            diag=np.ones(len(start)),
        )[0]
    terms = likelihood_terms(free, *arguments)
    return Candidate(len(values) * math.log(terms @ terms) + 2 * len(free), orders, free)


def _neighbours(orders: Orders, max_parameters: int) -> Iterator[Orders]:
    for sign in (-1, 1):
        for step in NEIGHBOUR_STEPS:
            other = Orders(*(order + sign * move for order, move in zip(orders, step, strict=True)))
            in_range = all(0 <= order <= limit for order, limit in zip(other, MAX_ORDERS, strict=True))
            if in_range and sum(other) <= max_parameters:
                yield other


def _resized(source: Candidate, orders: Orders) -> Floats:
    """The source's parameters, with its last ones dropped or new ones at zero."""
    parameters, resized = iter(source.free), []
    for name in ("p", "weekly_p", "q", "weekly_q"):
        block = [next(parameters) for _ in range(getattr(source.orders, name))]
        resized += [*block, 0.0][: getattr(orders, name)]
    return np.array(resized)
