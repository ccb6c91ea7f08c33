"""The outlook's time axis. A period is known by its first day, and `months` is its length: 1 or 6."""

import re
from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator

from vispera.core.arrays import Floats, Integers

_DECIMAL_YEAR = re.compile(r"\d{4}([.,]\d+)?")
_HALF_YEAR = re.compile(r"(?i)(?P<year>\d{4})[-/ ]?[hs](?P<n>[12])|[hs](?P<n2>[12])[-/ ]?(?P<year2>\d{4})")
_MONTH = re.compile(r"(\d{4})-(0?[1-9]|1[0-2])(-[0-3]\d)?")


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


def parse(text: str) -> date | None:
    """The month in which `2024-07`, `2024-H2`, `2024S2` or `2024.5` begins; None for anything else."""
    if match := _HALF_YEAR.fullmatch(text):
        year, month = int(match["year"] or match["year2"]), int(match["n"] or match["n2"]) * 6 - 5
    elif match := _MONTH.fullmatch(text):
        year, month = int(match[1]), int(match[2])
    elif _DECIMAL_YEAR.fullmatch(text):
        months = float(text.replace(",", ".")) * 12
        if abs(months - round(months)) > 0.05:
            return None
        year, month = round(months) // 12, round(months) % 12 + 1
    else:
        return None
    return date(year, month, 1) if 1950 <= year <= 2100 else None


def _month(value: Any) -> date:
    if month := parse(f"{value:%Y-%m}" if isinstance(value, date) else str(value)):
        return month
    raise ValueError(f'\'{value}\' is not a period from 1950 to 2100: write it as "2027-07" or "2027-H2"')


def _last_month(value: Any) -> date:
    """As the end of a range, a year or a half-year means its last month."""
    more = 11 if str(value).isdigit() else 5 if re.search("(?i)[hs]", str(value)) else 0
    return add_months(_month(value), more).date()


def _in_order(span: tuple[date, date]) -> tuple[date, date]:
    if span[0] > span[1]:
        raise ValueError("a range of periods must begin before it ends")
    return span


# As a model file writes them.
Month = Annotated[date, BeforeValidator(_month)]
LastMonth = Annotated[date, BeforeValidator(_last_month)]
Span = Annotated[tuple[Month, LastMonth], AfterValidator(_in_order)]
