"""Quantiles of the portfolio's use, from a model's own recent errors.

They are measured on the total, since the quantiles of supply points do not add up to the portfolio's.
"""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from vispera.consumption.forecasting.rolling import RollingForecast
from vispera.core.arrays import Floats
from vispera.portfolio.portfolio import Portfolio

ERROR_DAYS = 28
MIN_ERROR_DAYS = 7
POOLED_HOURS = 3  # each clock hour pools its errors with this many on either side
_POOLS = (np.arange(24)[:, None] + np.arange(-POOLED_HOURS, POOLED_HOURS + 1)) % 24


def first_error_day(day: date, lag_days: int) -> date:
    """The first of the `ERROR_DAYS` whose errors are known on the eve of `day`."""
    return day - timedelta(days=lag_days + ERROR_DAYS - 1)


def recent_totals(portfolio: Portfolio, rolling: RollingForecast, day: date) -> tuple[Floats, Floats]:
    """Forecast and metered kWh of the same points, shape (ERROR_DAYS, 24), as known on the eve of `day`.

    False zeros are left out. An hour is NaN unless half of its forecast energy has been read.
    """
    first = first_error_day(day, portfolio.settings.lag_days)
    start = rolling.day_number(first)
    forecast = rolling.kwh[:, start : start + ERROR_DAYS]
    metered = portfolio.without_false_zeros(portfolio.day_number(first), ERROR_DAYS, known_days=ERROR_DAYS)
    comparable = ~np.isnan(forecast) & ~np.isnan(metered)
    forecast_total = np.where(comparable, forecast, 0).sum(axis=0)
    metered_total = np.where(comparable, metered, 0).sum(axis=0).astype(float)
    mostly_read = forecast_total > np.nansum(forecast, axis=0) / 2
    return np.where(mostly_read, forecast_total, np.nan), np.where(mostly_read, metered_total, np.nan)


def quantile_factors(
    portfolio: Portfolio, rolling: RollingForecast, day: date, levels: Sequence[float]
) -> Floats:
    """What to multiply the forecast by, shape (24, levels); NaN when too few errors are known."""
    forecast, metered = recent_totals(portfolio, rolling, day)
    ratios = metered / forecast
    factors = np.full((24, len(levels)), np.nan)
    days_with_errors = (~np.isnan(ratios)).any(axis=1).sum()
    if days_with_errors < MIN_ERROR_DAYS:
        return factors
    for hour, pooled_hours in enumerate(_POOLS):
        pool = ratios[:, pooled_hours].ravel()
        pool = pool[~np.isnan(pool)]
        factors[hour] = np.quantile(pool, levels) if len(pool) else 1
    return factors
