from datetime import date

import numpy as np
import pandas as pd
import pytest

from vispera.market.forwards.hourly import PriceShape, cell_means, last_twelve_months
from vispera.market.horizon import Horizon
from vispera.market.periods import Period

PAST, DAY = Horizon(Period.parse("2024/2025")), date(2025, 12, 11)
MARCH = Horizon(Period.parse("2026-03"))


def cheap_mornings(low=20.0, high=60.0):
    return pd.Series(np.where(PAST.clock < 12, low, high), PAST.starts)


def quoted(price, days=MARCH.period):
    return pd.Series(price, days.dates())


def test_an_hour_is_the_mean_of_the_ratio_and_of_the_difference():
    april = Period.parse("2026-04")
    hourly = PriceShape.of(cheap_mornings(), DAY).spread(quoted(80.0, april), april)
    assert hourly[[0, 12]] == pytest.approx([(40 + 60) / 2, (120 + 100) / 2])


def test_a_month_with_a_mean_near_zero_goes_by_the_difference_alone():
    april = Period.parse("2026-04")
    hourly = PriceShape.of(cheap_mornings(0, 4), DAY).spread(quoted(80.0, april), april)
    assert hourly[[0, 12]] == pytest.approx([78, 82])


def test_each_quote_is_the_mean_of_its_hours_across_a_clock_change():
    daily, week = quoted(50.0), Period.parse("2026-03-02/2026-03-08")
    daily[week.dates()] = 90
    noisy = cheap_mornings() + np.random.default_rng(0).normal(0, 9, len(PAST))
    hourly = PriceShape.of(noisy, DAY).spread(daily, MARCH.period, cut=date(2026, 3, 28))
    assert hourly[MARCH.hours(week)].mean() == pytest.approx(90)
    assert hourly[MARCH.hours(Period.parse("2026-03-28/2026-03-31"))].mean() == pytest.approx(50)
    assert hourly.mean() == pytest.approx((90 * 168 + 50 * 575) / 743)


def test_the_month_under_way_and_later_ones_are_not_read_and_a_missing_month_is_the_year_befores():
    years = pd.Series(PAST.period.dates().year[PAST.day], PAST.starts, dtype=float)
    years.iloc[PAST.hours(Period.parse("2025-03"))] = np.nan
    firsts = pd.date_range("2026-01-01", periods=12, freq="MS", tz="UTC")
    expected = [2025, 2025, 2024, *[2025] * 8, 2024]
    assert cell_means(last_twelve_months(years, DAY), firsts).tolist() == expected


def test_without_past_prices_the_curve_is_flat_and_says_so():
    shape = PriceShape.of(cheap_mornings()[:0], DAY)
    assert set(shape.spread(quoted(50.0), MARCH.period)) == {50}
    assert [notice.subject for notice in shape.notices] == ["prices"]
