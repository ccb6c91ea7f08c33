"""Each supply point's own response to the weather, hour by hour.

A day is compared only with days of its kind in the same few weeks, so that neither the season nor the
customer's growth passes for weather. The slopes are shrunk towards zero, the more the noisier the point.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.core.arrays import Floats, Integers
from vispera.retailer.load.curves import HISTORY_DAYS, Curves

STRETCH_DAYS = 28
TRAINING_DAYS = 26 * STRETCH_DAYS
HALF_LIFE_DAYS = 365
USUAL_SLOPE = 0.006  # the prior's spread, as a share of the point's use for each degree
OUTLIER_SPREADS = 1.5  # a day whose residual is over this many times the mean one counts for less
REWEIGHTING_ROUNDS = 3
_MIN_PENALTY = 1.0  # keeps the system solvable for a point with no noise or no readings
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
        mean_kwh = values[..., -1].sum(axis=1) / days_used
        recency = usable * 0.5 ** (np.arange(TRAINING_DAYS)[::-1] / HALF_LIFE_DAYS)

        weight = recency
        for _ in range(REWEIGHTING_ROUNDS):
            departures = _less_like_days(values, weight, history.days_off[:, _TRAINING])
            x, y = departures[..., :-1], departures[..., -1:]
            if weight is recency:
                residual = abs(y[..., 0]) * usable
            spread = residual.sum(axis=1) / days_used
            penalty = _MIN_PENALTY + (spread / (USUAL_SLOPE * mean_kwh.clip(1e-9))) ** 2
            solver = _ridge_solver(x, weight, penalty)
            residual = abs(y - x @ (solver @ y))[..., 0] * usable
            weight = recency / np.maximum(1, residual / (OUTLIER_SPREADS * spread.clip(1e-9)[:, None]))

        # The solver's rows sum to zero over like days, so the hours need no centring of their own.
        slopes = solver.astype(np.float32) @ np.where(usable[..., None], kwh, np.float32(0))
        return cls(uniform_filter1d(slopes, 3, axis=2, mode="nearest"))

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
    return np.linalg.inv(weighted @ x + penalty[:, None, None] * np.eye(x.shape[2])) @ weighted
