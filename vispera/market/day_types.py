"""Working days, Saturdays, and Sundays or holidays: the three kinds of day with a shape of their own."""

from datetime import date
from enum import IntEnum

import numpy as np

from vispera.core.arrays import Flags, Integers
from vispera.market.calendar import days_between
from vispera.market.holidays import holidays_of
from vispera.market.periods import Period

MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6  # as `date.weekday` counts


class DayType(IntEnum):
    """The value is the row in an array that has one for each type."""

    WORKING = 0
    SATURDAY = 1
    SUNDAY_HOLIDAY = 2


def day_type(day: date, calendar: str = "ES") -> DayType:
    """`calendar` is the code of a country's or a region's holidays, such as `ES-MD`."""
    if day in holidays_of(calendar, day.year) or day.weekday() == SUNDAY:
        return DayType.SUNDAY_HOLIDAY
    return DayType.SATURDAY if day.weekday() == SATURDAY else DayType.WORKING


def day_types(period: Period, calendar: str = "ES") -> Integers:
    """The `DayType` of each day of the period."""
    return np.array([day_type(day, calendar) for day in days_between(period.first, period.last)], np.int64)


def types_by_calendar(holidays: Flags, first_day: date) -> Integers:
    """The `DayType` of each entry of `holidays`, which has shape (calendars, days from `first_day`)."""
    weekdays = (first_day.weekday() + np.arange(holidays.shape[1])) % 7
    without_holidays = np.where(weekdays == SATURDAY, DayType.SATURDAY, DayType.WORKING)
    return np.where(holidays | (weekdays == SUNDAY), DayType.SUNDAY_HOLIDAY, without_holidays)
