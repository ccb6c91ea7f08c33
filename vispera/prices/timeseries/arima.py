"""A seasonal ARIMA of one daily series, once its parameters are known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vispera.core.arrays import Floats
from vispera.prices.timeseries.kalman import WEEK, innovations, polynomials


class Orders(NamedTuple):
    """How many autoregressive (p) and moving-average (q) terms there are, in days and in weeks."""

    p: int = 0
    q: int = 0
    weekly_p: int = 0
    weekly_q: int = 0


class Differencing(NamedTuple):
    """Whether the series is replaced by its change since yesterday, and since last week: 0 or 1 each."""

    daily: int = 0
    weekly: int = 0

    @property
    def polynomial(self) -> Floats:
        daily = [1.0, -1.0] if self.daily else [1.0]
        weekly = [1.0, *[0.0] * (WEEK - 1), -1.0] if self.weekly else [1.0]
        return np.convolve(daily, weekly)

    def apply(self, series: Floats) -> Floats:
        return np.convolve(series, self.polynomial, mode="valid")


@dataclass(frozen=True)
class Arima:
    """`free` are the parameters as `kalman.polynomials` takes them. `mean` is 0 for a differenced series."""

    differencing: Differencing
    orders: Orders
    free: Floats
    mean: float = 0.0

    def __str__(self) -> str:
        (p, q, weekly_p, weekly_q), (daily, weekly) = self.orders, self.differencing
        return f"({p},{daily},{q})({weekly_p},{weekly},{weekly_q},{WEEK})"

    @property
    def polynomials(self) -> tuple[Floats, Floats]:
        """The AR and MA coefficients by lag, with the weekly terms multiplied out."""
        return polynomials(self.free, *self.orders)

    def stationary(self, series: Floats) -> Floats:
        return self.differencing.apply(series) - self.mean

    def residuals(self, series: Floats) -> Floats:
        """The one-step errors, less the days that differencing uses up."""
        errors, _, _ = innovations(self.stationary(series), *self.polynomials)
        return errors

    def forecast(self, series: Floats, steps: int) -> Floats:
        """The next `steps` days of `series`."""
        ar, ma = self.polynomials
        _, _, state = innovations(self.stationary(series), ar, ma)
        changes = _run_recursion(ar, np.zeros(0), _padded(state, steps)) + self.mean
        return _run_recursion(-self.differencing.polynomial[1:], series, changes)

    def impulse_response(self, steps: int) -> Floats:
        """What a shock of 1 adds to its own day and to the `steps - 1` days after."""
        ar, ma = self.polynomials
        changes = _run_recursion(ar, np.zeros(0), _padded(np.append(1.0, ma), steps))
        return _run_recursion(-self.differencing.polynomial[1:], np.zeros(0), changes)


def _run_recursion(feedback: Floats, past: Floats, pushes: Floats) -> Floats:
    """The values after `past` of `x[t] = pushes[t] + Σ feedback[i]·x[t-1-i]`. Before `past`, x is 0."""
    size = len(feedback)
    path = np.concatenate([_padded(past[::-1], size)[::-1], pushes])
    for step in range(len(pushes)):
        path[size + step] += feedback[::-1] @ path[step : size + step]
    return path[size:]


def _padded(values: Floats, size: int) -> Floats:
    """Cut to `size`, or extended to it with zeros."""
    return np.concatenate([values[:size], np.zeros(max(size - len(values), 0))])
