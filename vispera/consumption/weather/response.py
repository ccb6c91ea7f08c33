"""Each supply point's own response to the weather, hour by hour.

A day is compared only with days of its kind in the same few weeks, so that neither the season nor the
customer's growth passes for weather. The slopes are shrunk towards a typical customer's, the more the noisier
the point and the shorter its history. So the first heat wave of a new customer is expected to move it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.weather.degrees import IS_COOLING, TYPICAL_SLOPES
from vispera.core.arrays import Floats, Integers
from vispera.retailer.load.curves import HISTORY_DAYS, Curves

STRETCH_DAYS = 28
TRAINING_DAYS = 26 * STRETCH_DAYS
HALF_LIFE_DAYS = 365
# The prior. A point's slopes are some multiple of the typical ones, and each departs from that on its own.
MULTIPLE_SPREAD = 0.6
SLOPE_SPREAD = 0.003  # as a share of the point's use for each degree
AFTERNOON_COOLING = 0.6 * np.cos((np.arange(24) - 17) * np.pi / 12)  # beyond the day's mean
OUTLIER_SPREADS = 1.5  # a day whose residual is over this many times the mean one counts for less
REWEIGHTING_ROUNDS = 3
_MIN_NOISE = 0.001  # of its use: keeps the system solvable for a point with no noise or no readings
_TYPICAL_BY_HOUR = TYPICAL_SLOPES[:, None] * (1 + np.outer(IS_COOLING, AFTERNOON_COOLING))
_PRIOR_PRECISION = np.linalg.inv(
    SLOPE_SPREAD**2 * np.eye(len(TYPICAL_SLOPES))
    + MULTIPLE_SPREAD**2 * np.outer(TYPICAL_SLOPES, TYPICAL_SLOPES)
)
# Times the slopes' departures from the typical ones, it gives the part that is put down to the multiple.
_TO_MULTIPLE = MULTIPLE_SPREAD**2 * _PRIOR_PRECISION @ TYPICAL_SLOPES
_TRAINING = slice(HISTORY_DAYS - TRAINING_DAYS, HISTORY_DAYS)


@dataclass(frozen=True)
class WeatherResponse:
    """`slopes` has shape (points, terms, 24), in kWh for each of the weather's degrees."""

    slopes: Curves

    @classmethod
    def fit(cls, history: LoadHistory) -> "WeatherResponse":
        kwh = history.kwh[:, _TRAINING]
        degrees = history.weather.degrees[history.weather.place, _TRAINING]
        daily_kwh = kwh.mean(axis=2)  # NaN unless the whole day is read
        usable = ~np.isnan(daily_kwh + degrees[..., 0])
        values = np.where(usable[..., None], np.dstack([degrees, daily_kwh]), 0).astype(float)
        days_used = usable.sum(axis=1).clip(1)
        mean_kwh = (values[..., -1].sum(axis=1) / days_used).clip(1e-9)
        recency = usable * 0.5 ** (np.arange(TRAINING_DAYS)[::-1] / HALF_LIFE_DAYS)

        weight = recency
        for _ in range(REWEIGHTING_ROUNDS):
            departures = _less_like_days(values, weight, history.days_off[:, _TRAINING])
            x, y = departures[..., :-1], departures[..., -1:]
            if weight is recency:
                residual = abs(y[..., 0]) * usable
            y = y - (x @ TYPICAL_SLOPES * mean_kwh[:, None])[..., None]
            noise = np.maximum(residual.sum(axis=1) / days_used / mean_kwh, _MIN_NOISE)
            solver = _ridge_solver(x, weight, noise[:, None, None] ** 2 * _PRIOR_PRECISION)
            residual = abs(y - x @ (solver @ y))[..., 0] * usable
            weight = recency / np.maximum(1, residual / (OUTLIER_SPREADS * (noise * mean_kwh)[:, None]))

        by_hour = np.where(usable[..., None], kwh, np.float32(0))
        mean_by_hour = by_hour.sum(axis=1) / days_used[:, None]
        multiple = 1 + (solver @ y)[..., 0] @ _TO_MULTIPLE / mean_kwh
        typical = _TYPICAL_BY_HOUR * (multiple[:, None] * mean_by_hour)[:, None]
        # The solver's rows sum to zero over like days, so the hours need no centring of their own.
        slopes = typical + solver.astype(np.float32) @ by_hour - solver @ x @ typical
        return cls(uniform_filter1d(slopes.astype(np.float32), 3, axis=2, mode="nearest"))

    def kwh(self, points: Integers, degrees: Curves) -> Curves:
        """Shape (n, days, 24), for `degrees` of shape (n, days, terms). Unknown degrees count as 0."""
        return np.nan_to_num(degrees) @ self.slopes[points]

    def unusual_kwh(self, history: LoadHistory, days: slice = slice(TARGET_DAY, None)) -> Curves:
        """Shape (points, days, 24): what the weather adds to that of a normal year."""
        return history.weather.anomalies[history.weather.place, days] @ self.slopes


def _less_like_days(values: Floats, weight: Floats, days_off: np.ndarray) -> Floats:
    """`values`, of shape (points, days, columns), less their mean over the stretch's days of that kind."""
    stretches = (len(values), -1, STRETCH_DAYS)
    kinds = np.stack([days_off, ~days_off], axis=-1).reshape(*stretches, 2).astype(float)
    weights = (kinds * weight.reshape(*stretches, 1)).swapaxes(2, 3)
    by_stretch = values.reshape(*stretches, values.shape[2])
    means = weights @ by_stretch / weights.sum(axis=3, keepdims=True).clip(1e-12)
    return (by_stretch - kinds @ means).reshape(values.shape)


def _ridge_solver(x: Floats, weight: Floats, penalty: Floats) -> Floats:
    """Shape (points, terms, days): times each point's days, it gives the slopes of its ridge regression."""
    weighted = x.swapaxes(1, 2) * weight[:, None]
    return np.linalg.inv(weighted @ x + penalty) @ weighted
