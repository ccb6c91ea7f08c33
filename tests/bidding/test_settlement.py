from datetime import date

import pytest

from tests.consumption.builders import (
    DAY,
    flat,
    since,
    store_curves,
    store_series,
)
from vispera.bidding.settlement import Settlement, imbalance_costs, settled_cost
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.retailer.snapshot import Snapshot

FIRST = date(2024, 12, 1)


@pytest.mark.parametrize(
    ("bought", "used", "up", "down", "paid"),
    [
        (5, 7, 20, 50, 350),
        (4, 3, 20, 50, 180),
        (8, 5, 20, 50, 340),
        (5, 7, 50, 70, 390),
        (4, 3, 50, 70, 150),
        (8, 11, 50, 70, 610),
    ],
)
def test_the_six_settlement_cases_of_flores_andujar(bought, used, up, down, paid):
    assert settled_cost(bought, used, 50, up, down) == paid


@pytest.mark.parametrize(
    ("up", "down", "level"), [(40, 80, 0.75), (20, 60, 0.25), (55, 70, 0.95), (60, 40, 0.5)]
)
def test_the_least_cost_quantile_weighs_being_short_against_being_long(home, up, down, level):
    store_series(home, FIRST, DAY, price_es=50, imbalance_price_up=up, imbalance_price_down=down)
    assert Settlement.load(Snapshot.of(home), DAY, DAY).least_cost_level(DAY) == pytest.approx(level)


def test_a_backtest_settles_each_quarter_hour_and_scores_each_month(home):
    curve = flat(1000)
    store_curves(home, a=curve.mask(since(curve, date(2025, 2, 1)), 1250))
    store_series(home, FIRST, DAY, price_es=50)
    store_series(home, FIRST, DAY, 15, imbalance_price_up=0, imbalance_price_down=[30, 70, 90, 170])
    result = backtest_load(Snapshot.of(home), date(2025, 1, 30), date(2025, 2, 2), ["replica"])
    assert result.monthly["replica"]["mae_pct"].to_dict() == {"2025-01": 0, "2025-02": 20}
    scores = result.scores().join(imbalance_costs(Snapshot.of(home), result).scores()).loc["replica"]
    assert (scores["mae_kwh"], scores["extra_cost_eur"]) == pytest.approx((125, 48 * 0.25 * 40))
    assert scores["extra_cost_eur_mwh"] == pytest.approx(480 / 108)
