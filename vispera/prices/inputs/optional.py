"""Inputs that only some homes have, by delivery day: the user's own series and the forward curve."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.market.catalogue import OwnSeries
from vispera.prices.inputs.by_day import whole_days
from vispera.prices.inputs.history import WEEK_DAYS, for_later_days
from vispera.store.keyed.forwards import ForwardStore

MAX_QUOTE_AGE_DAYS = 10  # the longest pause between two sessions is nine days


def own_inputs(rows: pd.DataFrame, series: OwnSeries, first: date, last: date) -> dict[str, Floats]:
    """The series as `PriceHistory` has it and, if it is public days ahead, its later days too."""
    lag_days = series.publication.lag_days
    days_back = timedelta(days=max(lag_days, 0))
    days_ahead = min(max(-lag_days, 0), WEEK_DAYS - 1)
    grid = whole_days(rows, series, first - days_back, last - days_back + timedelta(days=days_ahead))
    if lag_days > 0:  # an outturn may be a few days old; a forecast is of no use for another day
        grid = grid.ffill(limit=series.stale_after_days)
    values = grid.to_numpy(copy=True)
    origins = len(values) - days_ahead
    inputs = {series.name: values[:origins]}
    if days_ahead:
        later = [values[days_on : days_on + origins] for days_on in range(1, days_ahead + 1)]
        inputs[for_later_days(series.name)] = np.stack(later, axis=1)
    return inputs


def front_month(quotes: pd.DataFrame, first: date, last: date) -> Floats:
    """For each delivery day, the newest price of the nearest month that had not begun when it was traded."""
    is_month = (quotes["first_day"].dt.day == 1) & (quotes["last_day"] - quotes["first_day"]).dt.days.between(
        27, 30
    )
    months = quotes[is_month & (quotes["first_day"] - quotes["trade_date"]).dt.days.between(1, 31)]
    by_session = months.sort_values("first_day").groupby("trade_date")["value"].first()
    sessions = pd.date_range(first, last, unit="s") - pd.Timedelta(days=ForwardStore.publication.lag_days)
    max_age = pd.Timedelta(days=MAX_QUOTE_AGE_DAYS)
    return by_session.reindex(sessions, method="ffill", tolerance=max_age).to_numpy(copy=True)
