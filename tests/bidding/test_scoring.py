from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.bidding.builders import DAIRY, KW, MILL, NO_LOSSES, SHOP, morning, three_customers, write
from tests.consumption.builders import DAY, bid, flat, store_curves, store_series
from vispera.bidding.issuing import issue_bid
from vispera.bidding.scoring import BidScores, recent_days, score_record
from vispera.market.calendar import periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.reports.bidding.text import score_lines
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot
from vispera.store.meters import MeterStore

SATURDAY = date(2025, 11, 22)  # off-peak all day: losses of 18%


def scored(home, day=DAY, **settings):
    return score_record(Snapshot.of(home, ConsumptionSettings(**settings)), recent_days(day))


def test_the_score_follows_the_readings_as_they_arrive(home):
    three_customers(home)
    write(
        home, "contracts.csv", f"name,first_day,last_day,mw,price,settlement\na,{DAY},{DAY},0.5,60,physical"
    )
    morning(home)
    assert score_lines(scored(home)) == ["Bids: no readings yet for the 1 day bid."]
    store_curves(home, **{SHOP: flat(400, DAY, DAY)})
    early = scored(home, **NO_LOSSES)
    assert "error 0.0%, 20% metered, no imbalance prices" in score_lines(early)[-1] and not early.metrics
    store_curves(home, **{MILL: flat(1500, DAY, DAY), DAIRY: flat(600, DAY, DAY)})
    store_series(home, DAY, DAY, price_es=50, imbalance_price_up=20, imbalance_price_down=80)
    metrics = scored(home, **NO_LOSSES).metrics
    names = ["bid_error_pct", "bid_bias_pct", "bid_metered_pct", "bid_imbalance_eur"]
    assert [metrics[name] for name in names] == pytest.approx([20, -20, 100, 12 * 30])


def test_the_zeros_of_a_known_stoppage_are_scored_as_read_and_other_zeros_are_filled(home):
    three_customers(home)
    write(home, "adjustments.csv", f"supply_point,first_day,last_day,factor\n{MILL},{DAY},{DAY},0")
    morning(home)
    store_curves(home, **{MILL: flat(0, DAY, DAY), DAIRY: flat(600, DAY, DAY), SHOP: flat(0, DAY, DAY)})
    metrics = scored(home, **NO_LOSSES).metrics
    assert (metrics["bid_error_pct"], metrics["bid_metered_pct"]) == pytest.approx((0, 60), abs=1e-4)


def test_imbalances_are_settled_by_quarter_hour_at_busbars(home):
    three_customers(home, date(2025, 11, 1), date(2025, 11, 20))
    issue_bid(bid(home, day=SATURDAY))  # 2.36 MW, bid as 2.4
    store_curves(home, **{point: flat(KW[point], SATURDAY, SATURDAY) for point in (DAIRY, SHOP)})
    quarters = periods(SATURDAY)
    all_in_the_first = intervals(quarters, 15, np.resize([1000.0, 0.001, 0.001, 0.001], 96))
    MeterStore(home).write([Reading("consumption", all_in_the_first.assign(supply_point=MILL))])
    store_series(home, SATURDAY, SATURDAY, loss_factor=1, loss_factor_final=0.5)
    store_series(
        home, SATURDAY, SATURDAY, 15, price_es=50, imbalance_price_up=40, imbalance_price_down=[90, 0, 0, 0]
    )
    short_mwh, long_mwh = (5 * 1.09 - 2.4) / 4, 3 * (2.4 - 1.09) / 4
    day = scored(home, SATURDAY).daily.iloc[0]
    assert day["error_mwh"] == pytest.approx(24 * (short_mwh + long_mwh), rel=1e-4)
    assert day["imbalance_eur"] == pytest.approx(24 * (short_mwh * 40 + long_mwh * 10), rel=1e-4)


@pytest.mark.parametrize(
    ("saved", "least_cost", "advice"),
    [
        ([10, 30] * 14, False, "would have saved 560 EUR. To bid it, set least_cost = true"),
        ([10, 30] * 13, False, ""),
        ([*[-10] * 39, 1000], False, ""),
        ([-10, -30] * 14, False, ""),
        ([-10, -30] * 14, True, "cost 560 EUR more than the plain bid: set least_cost = false"),
    ],
)
def test_the_quantile_is_recommended_only_on_a_gain_that_is_not_chance(saved, least_cost, advice):
    days = [DAY + timedelta(days=later) for later in range(len(saved))]
    costs = {"plain_cost_eur": 100, "least_cost_eur": 100 - np.array(saved), "is_counted": True}
    notices = BidScores(pd.DataFrame(costs, days)).notices(ConsumptionSettings(least_cost=least_cost))
    assert advice in notices[0].text if advice else not notices
