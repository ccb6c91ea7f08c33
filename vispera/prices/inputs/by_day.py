"""A stored series as an array with a row for each delivery day."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.market.catalogue import Series
from vispera.market.grid import day_grid
from vispera.prices.inputs.history import DAILY_LEVELS, FORECASTS

MIN_HOURS = 20  # a day counts when it has this many hours; an input's other hours are interpolated


def built_in_input(rows: pd.DataFrame, series: Series, first: date, last: date) -> Floats:
    """For each delivery day, the newest values of a series that were public at its gate closure."""
    lag = timedelta(days=series.publication.lag_days)
    grid = whole_days(rows, series, first - lag, last - lag)
    if series.name not in FORECASTS:
        grid = grid.ffill(limit=series.stale_after_days)
    elif series.name != "demand_forecast":
        grid.loc[grid.max(axis=1) <= 0] = np.nan  # no real day is without wind, or without sun
    values = grid.to_numpy(copy=True)
    return values[:, 0] if series.name in DAILY_LEVELS else values


def whole_days(rows: pd.DataFrame, series: Series, first: date, last: date) -> pd.DataFrame:
    """A column for each clock hour, or one for a daily series. A day has all its values or none."""
    grid = pd.DataFrame(day_grid(rows, first, last))
    if series.step != "intraday":
        return grid.mean(axis=1).to_frame()
    hours = grid.count(axis=1)
    holed = hours.between(MIN_HOURS, 23)
    grid.loc[holed] = grid[holed].interpolate(axis=1, limit_direction="both")
    grid.loc[hours < MIN_HOURS] = np.nan
    return grid
