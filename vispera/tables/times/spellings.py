"""The ways in which people spell a date, and telling day/month from month/day."""

import re
from datetime import date, timedelta

import numpy as np

from vispera.core.arrays import Dates, Integers
from vispera.market.periods import FIRST_YEAR, LAST_YEAR
from vispera.tables.cells import Column

LOOKS_LIKE_A_DATE = (
    r"(?i)^(?:[a-zé]{3,9}\.?,? )?"  # a weekday
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d\d|\d{4}[-/.]\d\d?[-/.]\d"
    r"|\d\d?(?: de |[-/ ])[a-z]{3,10}\.?(?: de |[-/ ])\d\d"
    r"|[a-z]{3,9} \d\d?, \d{4}|20\d\d[01]\d[0-3]\d(?:$|[t ])|1\d{9}(?:000)?(?:\.0+)?$)"
)
"""Enough to tell a column of dates from one of numbers or names."""

_MINUTES_A_DAY = 1440
_TWELVE_DAYS = np.timedelta64(12, "D")  # only the first twelve days of a month can be read either way
_MONTH_NAMES = "jan ene, feb, mar, apr abr, may, jun, jul, aug ago, sep set, oct, nov, dec dic"
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[-/. ](\d{1,2})[-/. ](\d{4}|\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d{1,2})(?:[-/.](\d{1,2}))?)?|(\d{4})(\d\d)(\d\d)")
_MONTH_AND_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})")
_QUARTER = re.compile(r"(?P<year>\d{4})[- ]?[qt](?P<n>[1-4])|[qt](?P<n2>[1-4])[-/ ]?(?P<year2>\d{4})")


def read_days(column: Column, texts: list[str], codes: Integers, day_first: bool) -> Dates:
    """The date of each of `texts`, or NaT, with one order of day and month for them all.

    `codes` give the position in `texts` of each of the column's own texts, so that a refusal names its line.
    """
    spanish = np.array([_day(text, month_first=False) for text in texts], "datetime64[s]")
    if day_first or not any(map(_DAY_AND_MONTH.fullmatch, texts)):
        return spanish
    american = np.array([_day(text, month_first=True) for text in texts], "datetime64[s]")
    if np.isnat(spanish).any() or np.isnat(american).any():
        only_spanish = (~np.isnat(spanish) & np.isnat(american)).any()
        return spanish if only_spanish else american
    if _looks_month_first(american, spanish):
        column.refuse_texts(
            (spanish != american)[codes], "could be day/month or month/day: write it as YYYY-MM-DD"
        )
    return spanish


def _looks_month_first(american: Dates, spanish: Dates) -> bool:
    """Whether dates look more like a run of days, quarters or months with the month first."""
    if len(spanish) > 1 and _all_start_quarters(spanish):
        return False
    scattered_if_day_first = np.ptp(spanish) > _TWELVE_DAYS
    run_of_days = scattered_if_day_first and np.ptp(american) < _TWELVE_DAYS
    run_of_months = scattered_if_day_first and (american == american.astype("datetime64[M]")).all()
    run_of_quarters = len(american) > 2 and _all_start_quarters(american)
    return bool(run_of_days or run_of_months or run_of_quarters)


def _all_start_quarters(days: Dates) -> bool:
    months = days.astype("datetime64[M]")
    return bool(((days == months) & (months.astype(np.int64) % 3 == 0)).all())


def _day(text: str, *, month_first: bool) -> np.datetime64:
    try:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's serial number, to the nearest minute
            minutes = round(float(text.replace(",", ".")) * _MINUTES_A_DAY)
            day, clock = _SPREADSHEET_EPOCH + timedelta(minutes // _MINUTES_A_DAY), minutes % _MINUTES_A_DAY
        else:
            day, clock = date(*_year_month_day(text, month_first)), 0
    except (ValueError, KeyError):
        return np.datetime64("NaT", "s")
    known = FIRST_YEAR <= day.year <= LAST_YEAR
    return np.datetime64(day, "s") + np.timedelta64(clock, "m") if known else np.datetime64("NaT", "s")


def _year_month_day(text: str, month_first: bool) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (*filter(None, match.groups()), "1", "1")[:3]
        return int(year), int(month), int(day)
    if match := _MONTH_AND_YEAR.fullmatch(text):
        return int(match[2]), int(match[1]), 1
    if match := _QUARTER.fullmatch(text):
        return int(match["year"] or match["year2"]), int(match["n"] or match["n2"]) * 3 - 2, 1
    if match := _DAY_AND_MONTH.fullmatch(text):
        day, month = (match[2], match[1]) if month_first else (match[1], match[2])
        return _year(match[3]), int(month), int(day)
    return _with_month_name(text)


def _with_month_name(text: str) -> tuple[int, int, int]:
    """The year, month and day of `31 ene 2024`, `jan 31, 2024` or `enero 2024`."""
    words = [word[:3] for word in re.findall(r"[^\W\d]{3,}", text) if word[:3] in _MONTHS]
    *_, name = words  # the last, since a weekday may come first, and "martes" starts like "marzo"
    figures = re.findall(r"\d+", text)
    if len(figures) == 1 and len(figures[0]) == 4:
        return int(figures[0]), _MONTHS[name], 1
    day, year = figures[::-1] if figures and len(figures[0]) == 4 else figures
    return _year(year), _MONTHS[name], int(day[:3])


def _year(text: str) -> int:
    """Two digits are a year from 1970 to 2069."""
    if len(text) != 2:
        return int(text[:5])  # five digits are already out of range
    return int(text) + (2000 if text < "70" else 1900)
