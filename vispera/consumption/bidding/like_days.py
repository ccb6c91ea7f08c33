"""Like days: working days, Saturdays, or Sundays and holidays, by each supply point's own calendar."""

from datetime import date

import numpy as np

from vispera.core.arrays import Flags
from vispera.market.day_types import SATURDAY, SUNDAY, DayType


def like_days(holidays: Flags, days: list[date]) -> Flags:
    """Shape (points, days), as `holidays` has: the days of the same type as the last."""
    weekdays = np.array([day.weekday() for day in days])
    without_holidays = np.where(weekdays == SATURDAY, DayType.SATURDAY, DayType.WORKING)
    types = np.where(holidays | (weekdays == SUNDAY), DayType.SUNDAY_HOLIDAY, without_holidays)
    return types == types[:, -1:]
