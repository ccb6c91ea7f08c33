"""Features from the residuals of the last days read: what was unusual, and where that tends to last.

`residuals` has shape (n, days, 24), latest day first. The constants were tuned with the rest of `gbm`.
"""

import numpy as np

from vispera.consumption.models.gbm.window import row_mean, smooth
from vispera.retailer.load.curves import Curves

NIGHT, AFTERNOON, DUSK, EVENING = slice(0, 6), slice(12, 20), slice(18, 21), slice(21, 24)
SENSITIVITY_HALF_LIFE = 14  # days
_NIGHTNESS = np.cos((np.arange(24) - 2) * np.pi / 12)  # 1 at 02:00, and -1 at 14:00
_SMOOTHED_NOISE_SHARE = 0.8  # of the usual absolute residual is expected to be left after smoothing
_PRIOR_WEIGHT = 1e-3  # gives a point without residuals a sensitivity of 0


def residual_features(residuals: Curves, baseline: Curves, noise: Curves) -> dict[str, Curves]:
    """`noise` is the point's usual absolute residual, by hour."""
    last_day, day_before, last_week = residuals[:, 0], residuals[:, 1], residuals[:, :7].mean(axis=1)
    day, afternoon = row_mean(last_day), row_mean(last_day[:, AFTERNOON])
    evening = row_mean(last_day[:, EVENING])
    lasting, sensitivity = persistence(residuals), _sensitivity(residuals)
    return {
        "last_day_hour": last_day,
        "last_day_hours": smooth(last_day),
        "last_day_tempered": row_mean(noise) * np.tanh(smooth(last_day) / row_mean(noise)),
        "last_day_turmoil": abs(smooth(last_day)) - _SMOOTHED_NOISE_SHARE * noise,
        "last_day": day,
        "last_night": row_mean(last_day[:, NIGHT]),
        "last_afternoon": afternoon,
        "last_dusk": row_mean(last_day[:, DUSK]),
        "last_evening": evening,
        "last_reading": last_day[:, -1:],
        "day_before_hours": smooth(day_before),
        "day_before": row_mean(day_before),
        "last_week_hour": last_week,
        "last_week": row_mean(last_week),
        "lasting_day": day * lasting,
        "lasting_evening": evening * lasting,
        "last_day_in_proportion": day * (baseline - 1),
        "last_day_by_sensitivity": day * sensitivity,
        "last_evening_by_sensitivity": evening * sensitivity,
        "last_week_by_sensitivity": row_mean(last_week) * sensitivity,
        "last_afternoon_by_night": afternoon * _NIGHTNESS,
        "last_evening_by_night": evening * _NIGHTNESS,
    }


def persistence(residuals: Curves) -> Curves:
    """Shape (n, 1): the autocorrelation of the daily mean residual, at a lag of two days."""
    daily = residuals.mean(axis=2)
    daily -= row_mean(daily)
    return row_mean(daily[:, 2:] * daily[:, :-2]) / row_mean(daily**2)


def _sensitivity(residuals: Curves) -> Curves:
    """Shape (n, 24): the slope of each hour's residual on that of its whole day, less 1."""
    daily = residuals.mean(axis=2)[:, None]
    age = np.arange(daily.shape[2])
    weighted_daily = daily * (0.5 ** (age / SENSITIVITY_HALF_LIFE)).astype(np.float32)
    covariance = (weighted_daily @ residuals)[:, 0]
    variance = (weighted_daily * daily).sum(axis=2)
    return (covariance + _PRIOR_WEIGHT) / (variance + _PRIOR_WEIGHT) - 1
