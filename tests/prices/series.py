"""Simulated series for the tests of the theses' models."""

from datetime import date

import numpy as np
from scipy.signal import lfilter

from vispera.prices.inputs.history import PriceHistory

DAY = date(2024, 6, 3)  # a Monday


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def arma(days, ar=(), ma=(), seed=0):
    return lfilter([1, *ma], [1, *(-np.array(ar))], noise(days + 200, seed=seed))[200:]


def garch_shocks(days, alpha, gamma, beta, seed=0):
    shocks, variance = noise(days, seed=seed), 1.0
    for day in range(days):
        shocks[day] *= variance**0.5
        variance = 0.1 + (alpha + gamma * (shocks[day] < 0)) * shocks[day] ** 2 + beta * variance
    return shocks


def usual_prices(days):
    """The `days` before `DAY` and the week from it: dearer by the hour, and 20 cheaper at weekends."""
    weekend = np.arange(-days, 7) % 7 >= 5
    return 50.0 + np.arange(24) - 20 * weekend[:, None]


def weekly_history(days):
    return PriceHistory(DAY, usual_prices(days)[:days] + noise(days, 24))
