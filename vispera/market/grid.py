"""Views of a series at a coarser step. All take rows of `start`, `minutes` and `value`."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.market.calendar import clock_hours, days_between, delivery_days, epoch_seconds, hours_in


def hourly_means(rows: pd.DataFrame) -> pd.Series:
    """The mean of each real hour that has values, indexed by its UTC start."""
    hours, position = np.unique(epoch_seconds(rows["start"]) // 3600, return_inverse=True)
    index = pd.to_datetime(hours * 3600, unit="s", utc=True)
    return pd.Series(_weighted_means(rows, position, len(hours)), index=index)


def day_grid(rows: pd.DataFrame, first: date, last: date) -> Floats:
    """Means by day and clock hour, shape (days, 24), NaN in gaps.

    The long day's two hours at 02:00 are averaged. The short day's missing hour is the mean of its
    neighbours. No day borrows from another. Index a row with `clock_hours` to get real periods back.
    """
    days = max((last - first).days + 1, 0)
    row = (delivery_days(rows["start"]) - np.datetime64(first)).astype(np.int64)
    inside = (row >= 0) & (row < days)
    cell = row * 24 + clock_hours(rows["start"])
    grid = _weighted_means(rows[inside], cell[inside], days * 24).reshape(days, 24)
    calendar = days_between(first, last)
    lacks_two_oclock = np.isnan(grid[:, 2]) & ~np.isnan(grid[:, 1])
    for index in np.flatnonzero(lacks_two_oclock):
        if hours_in(calendar[index]) == 23:
            grid[index, 2] = (grid[index, 1] + grid[index, 3]) / 2
    return grid


def _weighted_means(rows: pd.DataFrame, cell: Integers, size: int) -> Floats:
    share = rows["minutes"].to_numpy(float) / 60
    total = np.bincount(cell, share * rows["value"].to_numpy(), size)
    weight = np.bincount(cell, share, size)
    return np.divide(total, weight, out=np.full(size, np.nan), where=weight > 0)
