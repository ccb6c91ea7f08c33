"""The shape of prices inside the hour."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.market.calendar import DAY, epoch_seconds
from vispera.market.grid import day_grid
from vispera.prices.inputs.windows import hours_later, lagged, rolling

OFFSETS = np.array([-3, -1, 1, 3]) / 8  # of each quarter from the middle of its hour, in hours
RIDGE = 100.0


def quarter_deviations(rows: pd.DataFrame, first: date, hourly: Floats) -> Floats:
    """Each quarter-hour's price less its hour's, shape (days, 24, 4); NaN on hourly days."""
    quarterly = rows[rows["minutes"] == 15]
    quarter = epoch_seconds(quarterly["start"]) % 3600 // 900
    last = first + (len(hourly) - 1) * DAY
    grids = [day_grid(quarterly[quarter == q], first, last) for q in range(4)]
    return np.stack(grids, axis=2) - hourly[:, :, None]


def shapes(hourly: Floats, deviations: Floats) -> Floats:
    """Forecast deviations (days, 24, 4) for consecutive days of `hourly` forecasts; each hour's sum to zero.

    `deviations` are the observed ones, NaN where unknown. They are explained by the slope and bend of the
    forecast and by the deviations of earlier days, in a ridge regression that starts from a smooth curve.
    """
    regressors = np.stack([*_ramps(hourly), *_habits(hourly, deviations)], axis=-1)
    regressors -= regressors.mean(axis=2, keepdims=True)
    known = ~np.isnan(deviations)
    x, y = regressors[known], deviations[known]
    prior = np.zeros(regressors.shape[-1])
    prior[0] = 1
    coefficients = prior
    for _ in range(5):  # reweighting turns least squares into least absolute errors
        weighted = x.T / np.maximum(np.abs(y - x @ coefficients), 0.5)
        coefficients = prior + np.linalg.solve(
            weighted @ x + RIDGE * np.eye(len(prior)), weighted @ (y - x @ prior)
        )
    return regressors @ coefficients


def _ramps(hourly: Floats) -> list[Floats]:
    rise = (hourly - hours_later(hourly, -1))[..., None]
    next_rise = (hours_later(hourly, 1) - hourly)[..., None]
    steady = np.where(rise * next_rise > 0, np.sign(rise) * np.minimum(abs(rise), abs(next_rise)), 0)
    return [(rise + next_rise) / 2 * OFFSETS, steady * OFFSETS, (next_rise - rise) * OFFSETS**2]


def _habits(hourly: Floats, deviations: Floats) -> list[Floats]:
    """What earlier days did beyond the smooth curve, which is mostly the hourly steps of bids and imports."""
    earlier = lagged(deviations.reshape(len(hourly), 96), 1)
    smooth = lagged(_ramps(hourly)[0].reshape(len(hourly), 96), 1) + 0 * earlier
    means = [rolling(values, days) for values in (earlier, smooth) for days in (2, 7, 28)]
    return [np.nan_to_num(values).reshape(-1, 24, 4) for values in means]
