from datetime import date

import numpy as np
import pytest

from tests.consumption.builders import (
    DAY,
    bid,
    by_point,
    dated,
    forecast,
    register,
    store_curves,
    store_series,
)
from vispera.core.notices import texts


@pytest.fixture
def calendar_home(home):
    store_curves(home, a=dated(date(2025, 3, 20), date(2025, 5, 31)))
    return home


@pytest.mark.parametrize(
    ("model", "day", "copied"),
    [
        ("replica", date(2025, 5, 21), 514),
        ("replica", date(2025, 5, 8), 424),  # a week earlier was 1 May
        ("replica", date(2025, 5, 1), 427),  # a holiday takes the last Sunday
        ("replica", date(2025, 5, 4), 501),  # a Sunday takes the last holiday
        ("scaled-profile", date(2025, 5, 22), 520),  # Thursday from Tuesday
        ("scaled-profile", date(2025, 5, 21), 515),  # Wednesday's eve is not read yet
        ("scaled-profile", date(2025, 4, 30), 425),  # the eve of a holiday is a Friday
        ("scaled-profile", date(2025, 5, 24), 517),
        ("scaled-profile", date(2025, 5, 19), 512),
    ],
)
def test_the_rules_copy_the_right_day(calendar_home, model, day, copied):
    assert set(by_point(calendar_home, model, day)["a"]) == {copied}


def test_a_longer_lag_reaches_further_back(calendar_home):
    assert set(by_point(calendar_home, day=date(2025, 5, 21), lag_days=8)["a"]) == {507}


def test_each_point_keeps_its_own_holidays(home):
    curve = dated(date(2025, 4, 1), date(2025, 5, 13))
    store_curves(home, madrid=curve, seville=curve)
    register(home, "supply_point,region,local_holidays\nmadrid,ES-MD,05-15\nseville,AN,\n")
    assert by_point(home, day=date(2025, 5, 15)).iloc[0].to_dict() == {"madrid": 511, "seville": 508}
    assert by_point(home, day=date(2025, 5, 9)).iloc[0].to_dict() == {"madrid": 425, "seville": 502}


def test_scaled_profile_follows_national_demand(home):
    store_curves(home, a=dated(date(2025, 2, 1), date(2025, 2, 17)))
    assert "no demand_forecast" in " ".join(texts(forecast(home, "scaled-profile").notices))
    store_series(home, date(2025, 2, 1), DAY, demand=20_000, demand_forecast=22_000)
    np.testing.assert_allclose(by_point(home, "scaled-profile")["a"], 213 * 1.1)


@pytest.mark.parametrize(
    ("day", "hours", "periods"), [(date(2025, 3, 30), 23, 23), (date(2025, 10, 26), 25, 100)]
)
def test_a_clock_change_has_its_real_hours_and_periods(home, day, hours, periods):
    store_curves(home, a=dated(day.replace(day=1), day))
    result = bid(home, day=day)
    assert (result.forecast.totals["replica"]["forecast"].count(), result.table["mw"].count()) == (
        hours,
        periods,
    )
