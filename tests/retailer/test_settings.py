from datetime import date

import pytest

from tests.bidding.builders import three_customers
from tests.consumption.builders import bid
from vispera.core.notices import Severity
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot


@pytest.mark.parametrize(
    ("settings", "doubts"),
    [
        ({"limit_price": 1.000}, 1),
        ({"limit_price": 9999.999, "sale_limit_price": -501}, 2),
        ({"losses": {date(2025, 1, 1): {"3.0TD": (0.167,) * 6}}}, 1),
        ({"losses": {date(2025, 1, 1): {"3.0TD": (1.167,) * 6}}}, 1),
        (
            {
                "limit_price": 4000,
                "sale_limit_price": -500,
                "losses": {date(2025, 1, 1): {"3.0TD": (0,) * 6}},
            },
            0,
        ),
    ],
)
def test_a_slip_in_the_settings_puts_the_bid_in_doubt(home, settings, doubts):
    three_customers(home)
    notices = [each for each in bid(home, **settings).notices if each.subject == "settings"]
    assert [each.severity for each in notices] == [Severity.DEGRADED] * doubts


def test_a_limit_price_is_held_to_the_auction_s_limits_of_that_day(home):
    snapshot = Snapshot.of(home, ConsumptionSettings(sale_limit_price=-600))
    assert [len(snapshot.limit_price_notices(date(2026, 5, day))) for day in (28, 29)] == [1, 0]
