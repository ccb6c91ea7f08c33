from datetime import date

import pytest

from vispera.market.calendar import periods
from vispera.market.tariffs import busbar_factors, tariff_named, tariff_periods


@pytest.mark.parametrize(
    ("tariff", "day", "expected"),
    [
        ("2.0TD", date(2025, 2, 19), "333333332211112222111122"),
        ("2.0TD", date(2025, 4, 18), "333333332211112222111122"),  # Good Friday is a working day
        ("2.0TD", date(2025, 1, 6), "3" * 24),
        ("3.0TD", date(2025, 7, 15), "666666662111112222111122"),
        ("6.1TD", date(2025, 11, 4), "666666663222223333222233"),
        ("6.2TD", date(2025, 8, 14), "666666664333334444333344"),
        ("6.4TD", date(2041, 5, 2), "666666665444445555444455"),
        ("3.0TD", date(2025, 8, 15), "6" * 24),
        ("3.0TD", date(2025, 8, 16), "6" * 24),
        ("3.0TD", date(2025, 10, 26), "6" * 25),
    ],
)
def test_each_hour_has_its_period(tariff, day, expected):
    assert "".join(map(str, tariff_periods(tariff, periods(day, minutes=60)))) == expected


def test_losses_follow_the_period():
    factors = busbar_factors("6.1TD", periods(date(2025, 10, 15)))
    assert factors[[31, 32, 36]] == pytest.approx([1.077, 1.043, 1.065])


def test_a_tariff_is_known_however_it_is_spelled():
    assert [tariff_named(text) for text in ("2.0 td", "30TD", "6,1TDVE")] == ["2.0TD", "3.0TD", "6.1TD"]
    with pytest.raises(ValueError, match="not an access tariff"):
        tariff_named("6.1A")
