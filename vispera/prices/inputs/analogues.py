"""What the market lately paid in hours like this one: an empirical supply curve, redrawn each day."""

import numpy as np
from numba import njit

from vispera.core.arrays import Floats


@njit(cache=True, fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")
def similar_hours(
    prices: Floats, hourly: Floats, daily: Floats, hour_width: float, days: int, half_life: float
) -> Floats:
    """A weighted mean of the prices of the `days` days before each row.

    An hour weighs less the further it is in `hourly` (rows, 24), `daily` (rows,), the hour of the day over
    `hour_width`, and age. `prices` has one row fewer than the rest.
    """
    result = np.full(hourly.shape, np.nan)
    for row in range(len(hourly)):
        for hour in range(24):
            total = weights = 0.0
            recency = 1.0
            for past in range(row - 1, max(row - days, 0) - 1, -1):
                recency *= 0.5 ** (1 / half_life)
                apart = 1 + (daily[row] - daily[past]) ** 2
                if not np.isnan(apart):
                    for other in range(24):
                        gap = hourly[row, hour] - hourly[past, other]
                        weight = recency / (apart + gap**2 + ((hour - other) / hour_width) ** 2) ** 3
                        total += weight * prices[past, other]
                        weights += weight
            if weights > 0:
                result[row, hour] = total / weights
    return result


def same_rank(prices: Floats, residual: Floats, days: int) -> Floats:
    """The price that ranks in the last `days` days as each hour's residual demand does."""
    result = np.full(residual.shape, np.nan)
    for row in range(days, len(residual)):
        past = residual[row - days : row]
        if (known := ~np.isnan(past)).any():
            result[row] = np.interp(
                residual[row], np.sort(past[known]), np.sort(prices[row - days : row][known])
            )
    return result
