"""Settlement, the bid and the backtest's scores."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.consumption.builders import (
    DAY,
    LAST_READ,
    forecast,
    noisy,
    office,
    register,
    since,
    store_curves,
    store_series,
)
from vispera.consumption.backtest import backtest
from vispera.consumption.bidding.settlement import Settlement, cost
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.notices import texts
from vispera.market.calendar import periods
from vispera.store.series import SeriesStore

FIRST = date(2024, 12, 1)


def flat(kwh, first=FIRST, last=LAST_READ):
    return pd.Series(float(kwh), periods(first, last, 60))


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
    assert cost(bought, used, 50, up, down) == paid


@pytest.mark.parametrize(
    ("up", "down", "level"), [(40, 80, 0.75), (20, 60, 0.25), (55, 70, 0.95), (60, 40, 0.5)]
)
def test_the_least_cost_quantile_weighs_being_short_against_being_long(home, up, down, level):
    store_series(home, FIRST, DAY, price_es=50, imbalance_price_up=up, imbalance_price_down=down)
    assert Settlement.load(SeriesStore(home), DAY, DAY).least_cost_level(DAY) == pytest.approx(level)


def test_the_bid_adds_each_tariffs_losses_by_period_and_rounds_the_sum(home):
    store_curves(home, homes=flat(1000), plant=flat(2000))
    register(home, "supply_point,tariff\nhomes,2.0TD\nplant,6.1TD\n")
    bid = forecast(home).bid.iloc[[0, 8, 9, 10]]
    assert list(bid["unrounded_mw"]) == pytest.approx(
        [1.18 + 2.154, 1.163 + 2.136, 1.163 + 2.134, 1.167 + 2.134]
    )
    assert list(bid["mw"]) == [3.3] * 4


def test_revised_losses_apply_from_their_date(home):
    store_curves(home, a=flat(1000))
    revision = '[consumption]\ntariff = "2.0 td"\n[consumption.losses.2025-02-19]\n"2.0TD" = '
    home.settings_file.write_text(revision + "[25, 25, 25]")
    settings = ConsumptionSettings.of(home).model_dump()
    assert set(forecast(home, **settings).bid["mw"]) == {1.3}
    assert set(forecast(home, day=LAST_READ, **settings).bid["mw"]) == {1.2}
    home.settings_file.write_text(revision + "[25]")
    with pytest.raises(BadFile, match="needs 3 percentages"):
        ConsumptionSettings.of(home)


def test_quarter_hours_bid_power_and_not_energy(home):
    store_curves(home, a=flat(10_000, date(2025, 11, 1), date(2025, 11, 20)))
    result = forecast(home, day=date(2025, 11, 22))
    assert list(result.bid["mw"]) == [11.8] * 96
    assert result.bid_mwh == pytest.approx(11.8 * 24)


def test_the_least_cost_bid_buys_more_when_being_short_is_dear(home):
    store_curves(home, a=noisy(office(FIRST, size=1000), spread=0.1))
    assert "The bid is the plain forecast" in " ".join(texts(forecast(home, least_cost=True).notices))
    store_series(home, FIRST, DAY, price_es=50, imbalance_price_up=45, imbalance_price_down=95)
    plain, cheapest = forecast(home), forecast(home, least_cost=True)
    total = cheapest.totals["replica"]
    assert cheapest.level == pytest.approx(0.9)
    assert (total.drop(columns="forecast").diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    np.testing.assert_allclose(
        cheapest.bid["unrounded_mw"] / plain.bid["unrounded_mw"], total["q90"] / total["forecast"]
    )


def test_a_backtest_settles_each_quarter_hour_and_scores_each_month(home):
    curve = flat(1000)
    store_curves(home, a=curve.mask(since(curve, date(2025, 2, 1)), 1250))
    store_series(home, FIRST, DAY, price_es=50)
    store_series(home, FIRST, DAY, 15, imbalance_price_up=0, imbalance_price_down=[30, 70, 90, 170])
    result = backtest(home, ConsumptionSettings(), date(2025, 1, 30), date(2025, 2, 2), ["replica"])
    assert result.monthly["replica"]["mae_pct"].to_dict() == {"2025-01": 0, "2025-02": 20}
    scores = result.scores().loc["replica"]
    assert (scores["mae_kwh"], scores["extra_cost_eur"]) == pytest.approx((125, 48 * 0.25 * 40))
    assert scores["extra_cost_eur_mwh"] == pytest.approx(480 / 108)


def test_missing_readings_and_ended_contracts_are_not_errors(home):
    gappy = flat(500)
    store_curves(home, a=flat(1000), gappy=gappy.drop(gappy.index[-30:-20]), left=flat(70))
    register(home, "supply_point,last_day\nleft,2025-02-12\n")
    result = backtest(home, ConsumptionSettings(), date(2025, 2, 10), date(2025, 3, 1), ["replica"])
    assert result.scores().loc["replica", "mae_kwh"] == 0
    assert result.hourly["replica"]["actual"].iloc[[0, -25, -1]].tolist() == [1570, 1000, 1500]
    assert texts(result.notices)[:2] == [
        "Only 8 of the 20 days have both a forecast and readings.",
        "The scores leave out 10 missing hourly readings, and the forecasts that go with them.",
    ]
    with pytest.raises(NotEnoughData, match="run from 2024-12-01 to 2025-02-17"):
        backtest(home, ConsumptionSettings(), date(2026, 1, 1), date(2026, 1, 5))
