from datetime import date

import numpy as np
import pytest

from tests.market.forwards.builders import quotes
from vispera.market.forwards.checks import doubtful_quotes
from vispera.market.forwards.curve import forward_curve, implied_price
from vispera.market.periods import Period

DAY = date(2025, 12, 3)
SESSION = {"2026-01": 74, "2026-02": 68, "2026-Q1": 62, "2026-Q2": 39, "2026": 58}


def test_the_rest_of_a_quarter_is_what_its_months_leave_counted_in_hours():
    monthly = forward_curve(quotes({"2025-12-02": SESSION}), DAY).monthly

    assert monthly["2026-03-01"] == pytest.approx((62 * 2159 - 74 * 744 - 68 * 672) / 743)
    assert monthly["2026-07-01"] == pytest.approx((58 * 8760 - 62 * 2159 - 39 * 2184) / 4417)
    assert np.isnan(monthly["2025-12-01"])


def test_the_month_under_way_keeps_its_last_quote():
    sessions = {"2025-11-28": {"2025-12": 80, "2026-01": 50}, "2025-12-19": {"2026-01": 74}}
    curve = forward_curve(quotes(sessions), date(2025, 12, 20))

    assert curve.monthly.tolist() == pytest.approx([80, 74])
    assert list(curve.quotes.values()) == [74]
    assert curve.notices == ()


def test_an_old_month_does_not_bend_a_new_quarter():
    sessions = {"2025-09-01": {"2026-01": 120}, "2025-12-02": {"2026-Q1": 60}}

    assert forward_curve(quotes(sessions), DAY).monthly["2026-01":].tolist() == pytest.approx([60, 60, 60])


def test_there_is_no_curve_once_every_quoted_delivery_is_over():
    assert forward_curve(quotes({"2025-12-02": SESSION}), date(2027, 1, 1)) is None


@pytest.mark.parametrize(
    ("sessions", "warning"),
    [
        ({"2025-11-03": SESSION}, "from 2025-11-03"),
        ({"2025-06-02": SESSION, "2025-12-02": {"2026-Q1": 60}}, "no quote for 2026-04, 2026-05"),
        ({"2025-12-02": SESSION | {"2026-03": 70}}, "2026-Q1 is 62.00, but its shorter quotes average 70.76"),
        ({"2025-12-02": SESSION | {"2026-02": 680}}, "2026-02 is quoted at 680 on 2025-12-02"),
    ],
)
def test_old_contradicting_and_mistyped_quotes_are_told(sessions, warning):
    (notice,) = forward_curve(quotes(sessions), DAY).notices

    assert warning in notice.text


@pytest.mark.parametrize("typo", [680, 6.8])
def test_a_mistyped_quote_gives_way_to_the_session_before(typo):
    sessions = {"2025-11-28": SESSION, "2025-12-01": SESSION, "2025-12-02": SESSION | {"2026-02": typo}}

    assert doubtful_quotes(quotes(sessions))["value"].tolist() == [typo]
    assert forward_curve(quotes(sessions), DAY).monthly["2026-02-01"] == pytest.approx(68)


def test_a_mistyped_quote_at_the_end_of_the_curve_blames_no_neighbour():
    assert doubtful_quotes(quotes({"2025-12-02": SESSION | {"2026-01": 740}}))["value"].tolist() == [740]


@pytest.mark.parametrize("mark", [0, 0.068])
def test_zeros_and_prices_by_the_kwh_are_no_prices_even_where_they_are_most_of_a_session(mark):
    session = {"2026-01": 74, "2026-02": mark, "2026-03": mark, "2026-Q2": mark}
    curve = forward_curve(quotes({"2025-12-02": session}), DAY)

    assert list(curve.quotes.values()) == [74]
    assert "no price in EUR/MWh" in curve.notices[0].text


def test_months_price_their_quarter_only_if_they_fill_it():
    months = {Period.parse(f"2026-0{month}"): price for month, price in ((1, 70), (2, 60), (3, 40))}
    assert implied_price(Period.parse("2026-Q1"), months) == pytest.approx(
        (70 * 744 + 60 * 672 + 40 * 743) / 2159
    )
    assert np.isnan(implied_price(Period.parse("2026-H1"), months))
