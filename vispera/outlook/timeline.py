"""The outlook's time axis. A period is known by its first day, and `months` is its length: 1 or 6."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vispera.core.arrays import Floats, Integers


def containing(days: ArrayLike, months: int) -> pd.DatetimeIndex:
    """The period that each day falls in."""
    month_numbers = _months_since_1970(days)
    first_months = month_numbers - month_numbers % months
    return pd.DatetimeIndex(first_months.astype("datetime64[M]").astype("datetime64[s]"))


def between(first: date, last: date, months: int) -> pd.DatetimeIndex:
    """The periods from the one that holds `first` to the one that holds `last`."""
    every_month = np.arange(np.datetime64(first, "M"), np.datetime64(last, "M") + 1)
    return containing(every_month, months).unique()


def add_months(period: date, months: int) -> pd.Timestamp:
    """The first day of the month that is so many months later, or earlier if negative."""
    return pd.Timestamp((np.datetime64(period, "M") + months).astype("datetime64[s]"))


def decimal_years(periods: ArrayLike) -> Floats:
    """The variable `time`, at the start of each period: 2024.0 is January, and 2024.5 July."""
    return 1970 + _months_since_1970(periods) / 12


def share_within(time: Floats, months: int, first: date, last: date) -> Floats:
    """How much of each period, given by its `time`, lies in the months from `first` to `last`."""
    period_starts = np.round(time * 12)
    range_start = first.year * 12 + first.month - 1
    range_end = last.year * 12 + last.month
    overlap = np.minimum(period_starts + months, range_end) - np.maximum(period_starts, range_start)
    return np.maximum(overlap, 0) / months


def label(period: date, months: int) -> str:
    """`2027-07` for a month, and `2027-H2` for a half-year."""
    if months == 1:
        return f"{period:%Y-%m}"
    return f"{period.year}-H{1 if period.month <= 6 else 2}"


def _months_since_1970(days: ArrayLike) -> Integers:
    return np.asarray(days, "datetime64[M]").astype(np.int64)
