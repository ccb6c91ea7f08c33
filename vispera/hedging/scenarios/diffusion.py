"""The mean-reverting diffusion dX = (aX + c) dt + (bX + d) dW of Yunda Padilla (2010), in days.

Each hour of the day is a daily series of its own.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel

from vispera.core.arrays import Floats

# The search is over a, b / sqrt(-2a), the mean, and the volatility at the mean, for a series of mean 0 and
# standard deviation 1. The bounds then suit any market, and the second keeps the variance finite.
_BOUNDS = np.array([(-4.0, -0.002), (-0.7, 0.7), (-5.0, 5.0), (0.01, 10.0)])
_DERIVATIVE_STEP = 1e-4


@dataclass(frozen=True)
class Diffusion:
    """Each parameter is a number, or a column with a row for each hour."""

    a: float | Floats
    b: float | Floats
    c: float | Floats
    d: float | Floats

    @classmethod
    def stack(cls, hours: Sequence["Diffusion"]) -> "Diffusion":
        return cls(*np.array([astuple(hour) for hour in hours]).T[..., None])

    @property
    def mean(self) -> float | Floats:
        return -self.c / self.a

    def moments(self, x: float | Floats, days: float = 1) -> tuple[Floats, Floats]:
        """The exact mean and variance `days` after the state `x`."""
        a, b = self.a, self.b
        k = 2 * a + b**2  # the rate at which the second moment decays
        gap = x - self.mean
        volatility = b * self.mean + self.d  # at the mean
        decay = np.exp(a * days)
        variance = (
            volatility**2 * days * exprel(k * days)
            + gap * (2 * volatility * b * decay * days * exprel((k - a) * days))
            + gap**2 * (np.exp(k * days) - decay**2)
        )
        return self.mean + gap * decay, np.maximum(variance, 1e-18)

    def next_day(self, x: Floats, shocks: Floats) -> Floats:
        """A whole day's step with the exact mean and variance."""
        mean, variance = self.moments(x)
        return mean + np.sqrt(variance) * shocks

    def euler_step(self, x: Floats, shocks: Floats, days: float) -> Floats:
        return x + (self.a * x + self.c) * days + (self.b * x + self.d) * np.sqrt(days) * shocks

    def losses(self, today: Floats, tomorrow: Floats) -> Floats:
        """The negative Gaussian log-likelihood of each transition."""
        mean, variance = self.moments(today)
        return (np.log(2 * np.pi * variance) + (tomorrow - mean) ** 2 / variance) / 2

    def shocks(self, series: Floats) -> Floats:
        """The standardised surprise of each day after the first."""
        mean, variance = self.moments(series[..., :-1])
        return (series[..., 1:] - mean) / np.sqrt(variance)


@dataclass(frozen=True)
class Estimate:
    """`errors` are sandwich standard errors of a, b, c and d. `doubtful`: on a bound, or never moved."""

    diffusion: Diffusion
    errors: Floats
    loss: float
    doubtful: bool


def estimate(series: Floats) -> Estimate:
    """Quasi-maximum likelihood on a daily series with NaN in its gaps, starting from its AR(1) regression."""
    known = np.isfinite(series[:-1] + series[1:])
    today, tomorrow = series[:-1][known], series[1:][known]
    centre, spread = today.mean(), max(today.std(), 1e-6)

    def diffusion(point: Floats) -> Diffusion:
        a, mean = point[0], centre + spread * point[2]
        b = point[1] * np.sqrt(-2 * a)
        return Diffusion(a, b, -a * mean, spread * point[3] - b * mean)

    slope = np.clip(np.mean((today - centre) * (tomorrow - centre)) / spread**2, 0.03, 0.99)
    start = np.array([np.log(slope), 0, 0, np.sqrt(-2 * np.log(slope))])
    found = minimize(lambda point: diffusion(point).losses(today, tomorrow).mean(), start, bounds=_BOUNDS)
    best = diffusion(found.x)
    doubtful = np.isclose(found.x[:, None], _BOUNDS).any() or np.array_equal(found.x, start)
    return Estimate(best, _sandwich_errors(best, today, tomorrow), found.fun * len(today), bool(doubtful))


def _sandwich_errors(best: Diffusion, today: Floats, tomorrow: Floats) -> Floats:
    """Standard errors that hold when the shocks are not normal (Bollerslev and Wooldridge's form)."""
    point = np.array(astuple(best))
    mean, variance = best.moments(today)
    moved = np.array([Diffusion(*(point + step)).moments(today) for step in _DERIVATIVE_STEP * np.eye(4)])
    mean_slopes = (moved[:, 0] - mean) / _DERIVATIVE_STEP / np.sqrt(variance)
    variance_slopes = (moved[:, 1] - variance) / _DERIVATIVE_STEP / variance
    shocks = (tomorrow - mean) / np.sqrt(variance)
    scores = mean_slopes * shocks + variance_slopes * (shocks**2 - 1) / 2
    inverse_information = np.linalg.pinv(
        mean_slopes @ mean_slopes.T + variance_slopes @ variance_slopes.T / 2
    )
    return np.linalg.norm(inverse_information @ scores, axis=1)
