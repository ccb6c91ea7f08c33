from datetime import date

from vispera.market.day_types import DayType, day_type, day_types
from vispera.market.periods import Period


def test_a_holiday_counts_as_a_sunday_even_on_a_saturday():
    thursday_to_monday = Period.parse("2025-12-04/2025-12-08")  # the 6th and the 8th are holidays
    assert day_types(thursday_to_monday).tolist() == [DayType.WORKING] * 2 + [DayType.SUNDAY_HOLIDAY] * 3
    assert day_type(date(2025, 12, 13)) == DayType.SATURDAY


def test_a_regional_holiday_counts_only_in_its_calendar():
    assert day_type(date(2025, 5, 2)) == DayType.WORKING
    assert day_type(date(2025, 5, 2), "ES-MD") == DayType.SUNDAY_HOLIDAY
