"""Working days, Saturdays, and Sundays or holidays: the three kinds of day with a shape of their own."""

from datetime import date
from enum import IntEnum

import numpy as np

from vispera.core.arrays import Integers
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
