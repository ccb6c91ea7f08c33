from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from vispera.market import calendar
from vispera.market.calendar import MADRID

DAYS = st.dates(date(1998, 1, 1), date(2060, 12, 31))
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


@pytest.mark.parametrize(
    ("day", "count"),
    [
        ("2024-03-31", 23),
        ("2024-10-27", 25),
        ("2025-09-30", 24),
        ("2025-10-01", 96),
        ("2025-10-26", 100),
        ("2026-03-29", 92),
    ],
)
def test_a_day_has_the_periods_of_its_auction(day, count):
    assert len(calendar.periods(date.fromisoformat(day))) == count


@pytest.mark.parametrize("year", range(1998, 2061, 7))
def test_only_the_last_sundays_of_march_and_october_are_not_24_hours(year):
    days = calendar.days_between(date(year, 1, 1), date(year, 12, 31))
    odd = [(d.month, d.weekday(), d.day > 24, h) for d in days if (h := calendar.hours_in(d)) != 24]
    assert odd == [(3, 6, True, 23), (10, 6, True, 25)]


@seeded
@given(DAYS, st.integers(0, 220))
@example(date(2025, 9, 29), 40)
def test_periods_tile_any_range_of_days(first, span):
    last = first + timedelta(days=span)
    starts = calendar.periods(first, last)
    days = calendar.delivery_days(starts)
    minutes = np.where(days >= np.datetime64("2025-10-01"), 15, 60)
    ends = calendar.epoch_seconds(starts) + minutes * 60
    assert starts[0] == calendar.day_start(first)
    assert (ends[:-1] == calendar.epoch_seconds(starts)[1:]).all()
    assert ends[-1] == calendar.day_start(last + calendar.DAY).timestamp()
    assert np.unique(days).tolist() == calendar.days_between(first, last)


@seeded
@given(DAYS)
@example(date(2024, 10, 27))
@example(date(2024, 3, 31))
def test_local_times_agree_with_the_standard_library(day):
    starts = calendar.periods(day)
    local = [datetime.fromtimestamp(start.timestamp(), MADRID) for start in starts]
    assert calendar.iso_local(starts).tolist() == [moment.isoformat() for moment in local]
    assert calendar.clock_hours(starts).tolist() == [moment.hour for moment in local]


@pytest.mark.parametrize(
    ("day", "closure"),
    [
        ("2024-03-31", "2024-03-30 11:00"),
        ("2024-04-01", "2024-03-31 10:00"),
        ("2024-10-28", "2024-10-27 11:00"),
    ],
)
def test_the_gate_closes_at_noon_in_madrid_on_the_eve(day, closure):
    assert calendar.gate_closure(date.fromisoformat(day)) == pd.Timestamp(closure, tz="UTC")
