"""Months and half-years. A period is known by its first day, and a step by its length in months."""

import re
from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator

from vispera.core.arrays import Floats

_DECIMAL_YEAR = re.compile(r"\d{4}([.,]\d+)?")
_HALF_YEAR = re.compile(r"(?i)(?P<year>\d{4})[-/ ]?[hs](?P<n>[12])|[hs](?P<n2>[12])[-/ ]?(?P<year2>\d{4})")
_MONTH = re.compile(r"(\d{4})-(0?[1-9]|1[0-2])(-[0-3]\d)?")


def containing(days: ArrayLike, months: int) -> pd.DatetimeIndex:
    """The period that each day falls in."""
    number = np.asarray(days, "datetime64[M]").astype(np.int64)
    return pd.DatetimeIndex((number - number % months).astype("datetime64[M]").astype("datetime64[s]"))


def between(first: date, last: date, months: int) -> pd.DatetimeIndex:
    """The periods from the one that holds `first` to the one that holds `last`."""
    return containing(np.arange(np.datetime64(first, "M"), np.datetime64(last, "M") + 1), months).unique()


def later(period: date, months: int) -> pd.Timestamp:
    return pd.Timestamp((np.datetime64(period, "M") + months).astype("datetime64[s]"))


def decimal_years(periods: ArrayLike) -> Floats:
    """The variable `time`, at the start of each period: 2024.0 is January, and 2024.5 July."""
    return 1970 + np.asarray(periods, "datetime64[M]").astype(np.int64) / 12


def share_within(time: Floats, months: int, first: date, last: date) -> Floats:
    """How much of each period, given by its `time`, lies in the months from `first` to `last`."""
    start, low, high = np.round(time * 12), first.year * 12 + first.month - 1, last.year * 12 + last.month
    return np.maximum(np.minimum(start + months, high) - np.maximum(start, low), 0) / months


def label(period: date, months: int) -> str:
    return f"{period:%Y-%m}" if months == 1 else f"{period.year}-H{1 + (period.month > 6)}"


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
    return later(_month(value), more).date()


def _in_order(span: tuple[date, date]) -> tuple[date, date]:
    if span[0] > span[1]:
        raise ValueError("a range of periods must begin before it ends")
    return span


# As a model file writes them.
Month = Annotated[date, BeforeValidator(_month)]
LastMonth = Annotated[date, BeforeValidator(_last_month)]
Span = Annotated[tuple[Month, LastMonth], AfterValidator(_in_order)]
