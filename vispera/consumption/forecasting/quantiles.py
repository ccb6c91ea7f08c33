"""Quantiles of the portfolio's use, from a model's own recent errors.

They are measured on the total, since the quantiles of supply points do not add up to the portfolio's.
"""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from vispera.consumption.forecasting.rolling import Rolled
from vispera.consumption.portfolio import Portfolio
from vispera.core.arrays import Floats

QUANTILES = {"q05": 0.05, "q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9, "q95": 0.95}
ERROR_DAYS = 28
MIN_ERROR_DAYS = 7
_NEIGHBOURS = (np.arange(24)[:, None] + np.arange(-3, 4)) % 24  # the clock hours that pool their errors


def first_error_day(day: date, lag_days: int) -> date:
    """The first of the days whose errors are known, and used, when bidding for `day`."""
    return day - timedelta(days=lag_days + ERROR_DAYS - 1)


def recent_totals(portfolio: Portfolio, rolled: Rolled, day: date) -> tuple[Floats, Floats]:
    """Forecast and metered kWh of the same points, shape (ERROR_DAYS, 24), as known on the eve of `day`.

    False zeros are left out. An hour is NaN unless half of its forecast energy has been read.
    """
    first = first_error_day(day, portfolio.settings.lag_days)
    forecast = rolled.kwh[:, rolled.number(first) :][:, :ERROR_DAYS]
    metered = portfolio.believed(portfolio.number(first), ERROR_DAYS, ERROR_DAYS)
    both = ~np.isnan(forecast + metered)
    compared = np.where(both, forecast, 0).sum(axis=0)
    enough = np.where(compared > np.nansum(forecast, axis=0) / 2, 1, np.nan)
    return compared * enough, np.where(both, metered, 0).sum(axis=0) * enough


def quantile_factors(portfolio: Portfolio, rolled: Rolled, day: date, levels: Sequence[float]) -> Floats:
    """What to multiply the forecast by, shape (24, levels); NaN when too few errors are known."""
    forecast, metered = recent_totals(portfolio, rolled, day)
    ratios = metered / forecast
    factors = np.full((24, len(levels)), np.nan)
    if (~np.isnan(ratios)).any(axis=1).sum() >= MIN_ERROR_DAYS:
        for hour, neighbours in enumerate(_NEIGHBOURS):
            pool = ratios[:, neighbours].ravel()
            pool = pool[~np.isnan(pool)]
            factors[hour] = np.quantile(pool, levels) if len(pool) else 1
    return factors
