"""Runs of delivery days, such as a month or a quarter, and the ways in which users write them.

Plans, the outlook's model files and users' tables all read their periods here. For the hours and
quarter-hours within a day, see `calendar.periods`.
"""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from typing import Literal

import pandas as pd

Split = Literal["day", "week", "month", "quarter", "year"]

FIRST_YEAR, LAST_YEAR = 1950, 2100  # beyond these, four digits are likelier a typo than a year
SPELLINGS = "write 2026, 2026-H1, 2026-Q1, 2026-03, 2026-03-02, or a range such as 2026-03-02/2026-03-08"
DECIMAL_TOLERANCE_MONTHS = 0.05  # enough for two decimals: 2024.08 is February

_PANDAS_FREQUENCIES = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_MONTHS_BY_LETTER = {"H": 6, "S": 6, "Q": 3, "T": 3}  # half or semestre, quarter or trimestre

_YEAR = re.compile(r"\d{4}")
_DECIMAL_YEAR = re.compile(r"\d{4}[.,]\d+")
_YEAR_THEN_PART = re.compile(r"(?P<year>\d{4})[-/ ]?(?P<letter>[HSQT])(?P<number>\d)")
_PART_THEN_YEAR = re.compile(r"(?P<letter>[HSQT])(?P<number>\d)[-/ ]?(?P<year>\d{4})")
_MONTH = re.compile(r"(?P<year>\d{4})-(?P<month>\d\d?)")
_DAY = re.compile(r"(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>[0-3]\d)")


@dataclass(frozen=True, order=True)
class Period:
    """The delivery days from `first` to `last`, both included."""

    first: date
    last: date

    @classmethod
    def parse(cls, written: object) -> "Period":
        """Any spelling of `calendar_period`, or a range of two with a slash between them.

        Raises `ValueError`, with a message for the user.
        """
        text = str(written)
        if period := calendar_period(text):
            return period
        start_text, _, end_text = text.partition("/")
        start, end = calendar_period(start_text), calendar_period(end_text)
        if not (start and end):
            raise ValueError(f"'{written}' is not a period from {FIRST_YEAR} to {LAST_YEAR}: {SPELLINGS}")
        if start.first > end.last:
            raise ValueError(f"'{written}' ends before it starts: swap its ends")
        return cls(start.first, end.last)

    @classmethod
    def of_months(cls, year: int, month: int, months: int = 1) -> "Period":
        """So many whole `months`, from the start of `month`."""
        years_on, last_month_index = divmod(month - 1 + months - 1, 12)
        last_year, last_month = year + years_on, last_month_index + 1
        _, last_day = monthrange(last_year, last_month)
        return cls(date(year, month, 1), date(last_year, last_month, last_day))

    def __str__(self) -> str:
        """A day, month, quarter or year by its name, and anything else as a range of days."""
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

    def whole_months(self) -> "Period":
        """From the start of its first month to the end of its last."""
        last_month = Period.of_months(self.last.year, self.last.month)
        return Period(self.first.replace(day=1), last_month.last)

    def split(self, each: Split) -> list["Period"]:
        """Its calendar days, weeks, months...; the first and the last may be cut short."""
        return [
            Period(max(part.start_time.date(), self.first), min(part.end_time.date(), self.last))
            for part in pd.period_range(self.first, self.last, freq=_PANDAS_FREQUENCIES[each])
        ]

    def rows(self, origin: date) -> slice:
        """Where its days are in an array that has a row a day from `origin`."""
        start = (self.first - origin).days
        return slice(max(start, 0), max(start + len(self), 0))

    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first, self.last)


def next_twelve_months(day: date) -> Period:
    """The whole months after that of `day`."""
    return Period.of_months(day.year + day.month // 12, day.month % 12 + 1, months=12)


def calendar_period(text: str) -> Period | None:
    """The year, half, quarter, month or day that `text` names, in any letter case; None if it names none.

    For example `2026`, `2026-H2`, `2026S2`, `2026-Q1`, `T1 2026`, `2026-03` or `2026-03-02`. A decimal
    year is the month that starts at that point of the year: `2026.5` is July.
    """
    try:
        period = _read(text.strip().upper())
    except ValueError:  # a thirteenth month, a fifth quarter or a 30 February
        return None
    return period if period and FIRST_YEAR <= period.first.year <= LAST_YEAR else None


def first_month(written: object) -> date:
    """The first day of the month in which a period starts, for jobs that count in months."""
    return _parse_ignoring_day(written).first.replace(day=1)


def last_month(written: object) -> date:
    """The first day of the month in which a period ends: for `2026-H1`, 1 June."""
    return _parse_ignoring_day(written).last.replace(day=1)


def _parse_ignoring_day(written: object) -> Period:
    """A date stands for its month, even with a day that the month lacks, as in `2026-06-31`."""
    if isinstance(written, date):
        return Period.parse(f"{written:%Y-%m}")
    if day := _DAY.fullmatch(str(written)):
        return Period.parse(f"{day['year']}-{day['month']}")
    return Period.parse(written)


def _read(text: str) -> Period | None:
    if _YEAR.fullmatch(text):
        return Period.of_months(int(text), 1, months=12)
    if match := _YEAR_THEN_PART.fullmatch(text) or _PART_THEN_YEAR.fullmatch(text):
        months = _MONTHS_BY_LETTER[match["letter"]]
        starting_month = (int(match["number"]) - 1) * months + 1
        return Period.of_months(int(match["year"]), starting_month, months)
    if match := _MONTH.fullmatch(text):
        return Period.of_months(int(match["year"]), int(match["month"]))
    if match := _DAY.fullmatch(text):
        day = date(int(match["year"]), int(match["month"]), int(match["day"]))
        return Period(day, day)
    if _DECIMAL_YEAR.fullmatch(text):
        return _month_starting_at(float(text.replace(",", ".")))
    return None


def _month_starting_at(decimal_year: float) -> Period | None:
    months = decimal_year * 12
    if abs(months - round(months)) > DECIMAL_TOLERANCE_MONTHS:
        return None
    year, month_index = divmod(round(months), 12)
    return Period.of_months(year, month_index + 1)
