"""The shape of prices inside the hour."""

import numpy as np

from vispera.core.arrays import Floats
from vispera.prices.inputs.windows import hours_later, lagged, nan_where_unknown, rolling_mean

OFFSETS = np.array([-3, -1, 1, 3]) / 8  # of each quarter from the middle of its hour, in hours
RIDGE = 100.0  # how hard the coefficients are pulled towards the smooth curve's
REWEIGHTINGS = 5  # each takes least squares closer to least absolute errors
MIN_RESIDUAL = 0.5  # EUR/MWh: an exact fit must not get an endless weight
HABIT_DAYS = (2, 7, 28)


def forecast_deviations(hourly: Floats, deviations: Floats) -> Floats:
    """Each quarter's forecast less its hour's, shape (days, 24, 4). An hour's four add up to zero.

    `hourly` are the forecasts of consecutive days, and `deviations` the observed ones, NaN where unknown.
    These are explained by the slope and bend of the forecast and by the deviations of earlier days, in a
    ridge regression that starts from a smooth curve through the hours.
    """
    regressors = np.stack([*_ramps(hourly), *_habits(hourly, deviations)], axis=-1)
    regressors -= regressors.mean(axis=2, keepdims=True)
    known = ~np.isnan(deviations)
    smooth_curve = np.zeros(regressors.shape[-1])
    smooth_curve[0] = 1
    return regressors @ _least_absolute_ridge(regressors[known], deviations[known], smooth_curve)


def _least_absolute_ridge(x: Floats, y: Floats, prior: Floats) -> Floats:
    coefficients = prior
    for _ in range(REWEIGHTINGS):
        weighted = x.T / np.maximum(np.abs(y - x @ coefficients), MIN_RESIDUAL)
        gram = weighted @ x + RIDGE * np.eye(len(prior))
        coefficients = prior + np.linalg.solve(gram, weighted @ (y - x @ prior))
    return coefficients


def _ramps(hourly: Floats) -> list[Floats]:
    """The smooth curve's slope; the lesser slope, where both neighbours agree on its sign; and the bend."""
    rise = (hourly - hours_later(hourly, -1))[..., None]
    next_rise = (hours_later(hourly, 1) - hourly)[..., None]
    slope = (rise + next_rise) / 2
    steady_slope = np.where(rise * next_rise > 0, np.sign(rise) * np.minimum(abs(rise), abs(next_rise)), 0)
    bend = next_rise - rise
    return [slope * OFFSETS, steady_slope * OFFSETS, bend * OFFSETS**2]


def _habits(hourly: Floats, deviations: Floats) -> list[Floats]:
    """Means of earlier days' deviations, and of their smooth curves.

    Together they tell what those days did beyond the curve, mostly the hourly steps of bids and imports.
    """
    earlier = lagged(deviations.reshape(len(hourly), 96), 1)
    smooth_curve = _ramps(hourly)[0].reshape(len(hourly), 96)
    earlier_curve = nan_where_unknown(lagged(smooth_curve, 1), earlier)
    means = [rolling_mean(values, days) for values in (earlier, earlier_curve) for days in HABIT_DAYS]
    return [np.nan_to_num(values).reshape(-1, 24, 4) for values in means]
