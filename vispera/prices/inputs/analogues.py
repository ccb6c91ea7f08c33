"""What the market lately paid in hours like this one: an empirical supply curve, redrawn each day."""

import numpy as np
from numba import njit

from vispera.core.arrays import Floats

# In `paid_at`, each of these differences is a distance of 1.
DEMAND_WIDTH_GW = 2
DAY_WIDTH_GW = 3
HOUR_WIDTH = 2
NEARBY_HOURS = 3  # it looks no further from the hour

# The same for `local_curve`.
CURVE_WIDTH_GW = 2.5
CURVE_HOUR_WIDTH = 3
CURVE_DAYS, CURVE_HALF_LIFE_DAYS = 21, 7
CURVE_FREE_PRICE = 5  # EUR/MWh
SLOPE_PENALTY = 0.1  # hours that hardly differ in residual demand show no slope


@njit(cache=True, fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")
def similar_hours(
    prices: Floats, hourly: Floats, daily: Floats, hour_width: float, days: int, half_life: float
) -> Floats:
    """For each row and hour, a weighted mean of the prices of the `days` days before the row.

    A past hour weighs less the older it is, and the more it differs in three things: `hourly` (rows, 24),
    `daily` (rows,) and the hour of the day, in units of `hour_width`. `prices` lacks the last row.
    """
    result = np.full(hourly.shape, np.nan)
    for row in range(len(hourly)):
        for hour in range(24):
            total = weights = 0.0
            recency = 1.0
            for past in range(row - 1, max(row - days, 0) - 1, -1):
                recency *= 0.5 ** (1 / half_life)
                day_distance = 1 + (daily[row] - daily[past]) ** 2
                if not np.isnan(day_distance):
                    for other in range(24):
                        gap = hourly[row, hour] - hourly[past, other]
                        distance = day_distance + gap**2 + ((hour - other) / hour_width) ** 2
                        weight = recency / distance**3
                        total += weight * prices[past, other]
                        weights += weight
            if weights > 0:
                result[row, hour] = total / weights
    return result


def same_rank(prices: Floats, residual: Floats, days: int) -> Floats:
    """For each hour, the price with the same rank as its residual demand, among the last `days` days."""
    result = np.full(residual.shape, np.nan)
    for row in range(days, len(residual)):
        past = residual[row - days : row]
        if (known := ~np.isnan(past)).any():
            past_prices = prices[row - days : row]
            result[row] = np.interp(residual[row], np.sort(past[known]), np.sort(past_prices[known]))
    return result


@njit(cache=True, fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")
def paid_at(expected: Floats, prices: Floats, residual: Floats, days: int, half_life: float) -> Floats:
    """As `similar_hours`, for a residual demand that is only `expected`, and among nearby hours alone."""
    result = np.full(expected.shape, np.nan)
    daily = residual.sum(axis=1) / 24
    for row in range(len(expected)):
        total, weights = np.zeros(24), np.zeros(24)
        expected_day = expected[row].mean()
        for past in range(max(row - days, 0), row):
            day_distance = 1 + ((expected_day - daily[past]) / DAY_WIDTH_GW) ** 2
            if np.isnan(day_distance):
                continue
            recency = 0.5 ** ((row - past) / half_life)
            for shift in range(-NEARBY_HOURS, NEARBY_HOURS + 1):
                fixed_distance = day_distance + (shift / HOUR_WIDTH) ** 2
                for hour in range(max(-shift, 0), min(24 - shift, 24)):
                    gap = (expected[row, hour] - residual[past, hour + shift]) / DEMAND_WIDTH_GW
                    weight = recency / (fixed_distance + gap**2) ** 3
                    total[hour] += weight * prices[past, hour + shift]
                    weights[hour] += weight
        result[row] = total / weights
    return result


@njit(cache=True, fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")
def local_curve(prices: Floats, residual: Floats) -> Floats:
    """A line through the prices of similar hours, which unlike their mean can reach a new high or low.

    Shape (4, rows, 24): the price on the line, its slope, the prices' deviation, and the share near zero.
    """
    result = np.full((4, *residual.shape), np.nan)
    daily = residual.sum(axis=1) / 24
    for row in range(len(residual)):
        for hour in range(24):
            weights = price = price_squared = gap = gap_squared = product = free = 0.0
            recency = 1.0
            for past in range(row - 1, max(row - CURVE_DAYS, 0) - 1, -1):
                recency *= 0.5 ** (1 / CURVE_HALF_LIFE_DAYS)
                day_gap = (daily[row] - daily[past]) / DAY_WIDTH_GW
                if np.isnan(day_gap):
                    continue
                for other in range(24):
                    hour_gap = (residual[row, hour] - residual[past, other]) / CURVE_WIDTH_GW
                    distance = 1 + day_gap**2 + hour_gap**2 + ((hour - other) / CURVE_HOUR_WIDTH) ** 2
                    weight = recency / distance**3
                    paid, both_gaps = prices[past, other], hour_gap + day_gap
                    weights += weight
                    price += weight * paid
                    price_squared += weight * paid**2
                    gap += weight * both_gaps
                    gap_squared += weight * both_gaps**2
                    product += weight * both_gaps * paid
                    free += weight * (paid < CURVE_FREE_PRICE)
            if weights > 0:
                price, gap = price / weights, gap / weights
                slope = (product / weights - gap * price) / (gap_squared / weights - gap**2 + SLOPE_PENALTY)
                result[0, row, hour] = price - slope * gap
                result[1, row, hour] = slope
                result[2, row, hour] = np.sqrt(max(price_squared / weights - price**2, 0))
                result[3, row, hour] = free / weights
    return result
