import numpy as np

from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile


def test_profiles_follow_the_madrid_clock():
    year = Horizon(Period.parse(2025))
    peak, solar = (calendar_profile(name, year) for name in ("peak", "solar"))
    assert peak.sum() == 261 * 12
    assert set(year.clock[peak > 0]) == set(range(8, 20))
    assert 1600 < solar.sum() < 1900
    assert solar.max() < 1
    assert not solar[(year.clock < 6) | (year.clock > 21)].any()
    assert year.clock[solar.argmax()] == 14


def test_a_shape_has_a_row_for_each_day_type_also_on_the_long_day():
    friday_to_sunday = Horizon(Period.parse("2025-10-24/2025-10-26"))
    shapes = {"shop": np.repeat([[3.0], [2.0], [1.0]], 24, axis=1)}
    assert calendar_profile("shop", friday_to_sunday, shapes).tolist() == [3] * 24 + [2] * 24 + [1] * 25
