"""Runs of delivery days, as a plan writes them, and the hours of the horizon."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.market.calendar import clock_hours, days_between, delivery_days, periods
from vispera.market.holidays import holidays_of

Split = Literal["day", "week", "month", "quarter", "year"]
DAY_TYPES = ("working", "saturday", "sunday_holiday")

_FREQUENCIES = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_CALENDAR = re.compile(r"(199\d|20\d\d)(-Q[1-4]|-\d\d(-\d\d)?)?")
_SPELLINGS = "write 2026, 2026-Q1, 2026-03, 2026-03-02, or a range such as 2026-03-02/2026-03-08"


@dataclass(frozen=True, order=True)
class Period:
    """The delivery days from `first` to `last`, both included."""

    first: date
    last: date

    @classmethod
    def parse(cls, written: object) -> "Period":
        ends = [re.sub(r"(?<=\d) ?[QT]|-T", "-Q", end.strip()) for end in str(written).upper().split("/")]
        try:
            if len(ends) > 2 or not all(map(_CALENDAR.fullmatch, ends)):
                raise ValueError
            first, last = (_calendar_period(end) for end in (ends[0], ends[-1]))
        except ValueError:
            raise ValueError(f"'{written}' is not a period: {_SPELLINGS}") from None
        if first.start_time > last.end_time:
            raise ValueError(f"'{written}' ends before it starts: swap its ends")
        return cls(first.start_time.date(), last.end_time.date())

    def __str__(self) -> str:
        for frequency in "DMQY":
            whole = pd.Period(self.first, frequency)
            if (whole.start_time.date(), whole.end_time.date()) == (self.first, self.last):
                return str(whole).replace("Q", "-Q")
        return f"{self.first}/{self.last}"

    def __len__(self) -> int:
        return (self.last - self.first).days + 1

    def covers(self, other: "Period") -> bool:
        return self.first <= other.first and other.last <= self.last

    def overlaps(self, other: "Period") -> bool:
        return self.first <= other.last and other.first <= self.last

    def split(self, each: Split) -> list["Period"]:
        """Its calendar days, weeks, months...; the first and the last may be cut short."""
        return [
            Period(max(part.start_time.date(), self.first), min(part.end_time.date(), self.last))
            for part in pd.period_range(self.first, self.last, freq=_FREQUENCIES[each])
        ]

    def rows(self, origin: date) -> slice:
        """Where its days are in an array that has a row a day from `origin`."""
        return slice(max((self.first - origin).days, 0), max((self.last - origin).days + 1, 0))

    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first, self.last)

    def day_types(self, calendar: str) -> NDArray[np.int64]:
        """The position in `DAY_TYPES` of each day."""
        days = days_between(self.first, self.last)
        return np.array(
            [2 if day in holidays_of(calendar, day.year) else max(day.weekday() - 4, 0) for day in days]
        )


@dataclass(frozen=True)
class Horizon:
    """The real hours of a period: 23, 24 or 25 a day. `calendar` is the code of its holidays."""

    period: Period
    calendar: str = "ES"

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        return periods(self.period.first, self.period.last, 60)

    @cached_property
    def day(self) -> NDArray[np.int64]:
        """Each hour's day, counted from 0."""
        return (delivery_days(self.starts) - np.datetime64(self.period.first)).astype(np.int64)

    @cached_property
    def clock(self) -> NDArray[np.int64]:
        return clock_hours(self.starts)

    def __len__(self) -> int:
        return len(self.starts)

    def hours(self, period: Period) -> slice:
        """The positions of the hours that fall in `period`."""
        days = period.rows(self.period.first)
        return slice(*map(int, np.searchsorted(self.day, [days.start, days.stop])))

    def daily_means(self, hourly: NDArray[np.float64]) -> NDArray[np.float64]:
        """From hours to days, along the last axis."""
        hours_a_day = np.bincount(self.day)
        return np.add.reduceat(hourly, hours_a_day.cumsum() - hours_a_day, axis=-1) / hours_a_day


def _calendar_period(text: str) -> pd.Period:
    if len(text) == len("2026-03-02"):
        return pd.Period(date.fromisoformat(text), "D")
    return pd.Period(text, "Q" if "Q" in text else "M" if "-" in text else "Y")
