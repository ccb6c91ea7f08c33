from datetime import date, timedelta

import pandas as pd
import pytest

from tests.consumption.builders import DAY, LAST_READ, noisy, office, since, store_curves, store_series
from vispera.bidding.bid import make_bid
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.consumption.forecasting.engine import forecast_day
from vispera.consumption.models import MODELS
from vispera.consumption.models.regression import model as regression
from vispera.core.home import Home
from vispera.core.parallel import on_all_cores
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

FIRST, EVE, END = date(2023, 12, 1), DAY - timedelta(days=1), date(2025, 4, 1)
SETTINGS = ConsumptionSettings(least_cost=True)


def known_at_noon(home):
    ending_in_zeros = noisy(office(FIRST), 1)
    store_curves(home, a=noisy(office(FIRST)), b=ending_in_zeros.mask(since(ending_in_zeros, LAST_READ), 0))
    demand = noisy(office(FIRST, DAY, 15_000), 2).to_numpy()
    store_series(home, FIRST, DAY, demand_forecast=demand)
    store_series(home, FIRST, LAST_READ, demand=demand * 1.01, imbalance_price_up=40, imbalance_price_down=80)
    store_series(home, FIRST, EVE, price_es=50)
    return home


@pytest.fixture(scope="module")
def noon_home(tmp_path_factory):
    return known_at_noon(Home(tmp_path_factory.mktemp("noon")))


@pytest.fixture(scope="module")
def at_noon(noon_home):
    return forecast_day(Snapshot.of(noon_home, SETTINGS), DAY, list(MODELS))


@pytest.fixture(scope="module")
def later_home(tmp_path_factory):
    home = known_at_noon(Home(tmp_path_factory.mktemp("later")))
    store_curves(home, a=office(EVE, END, 9000), b=office(EVE, END, 0), a_newcomer=office(EVE, END))
    store_series(home, EVE, END, demand=1, imbalance_price_up=-900, imbalance_price_down=5000)
    store_series(home, DAY + timedelta(days=1), END, demand_forecast=1)
    store_series(home, DAY, END, price_es=3000)
    return home


def assert_same_forecasts(forecasts, expected):
    for model in forecasts.by_model:
        hours = expected.by_point(model)
        pd.testing.assert_frame_equal(
            forecasts.by_point(model).loc[hours.index, ["a", "b"]], hours, check_exact=True
        )
        pd.testing.assert_frame_equal(
            forecasts.quantile_factors(model).loc[hours.index], expected.quantile_factors(model)
        )


def test_nothing_published_after_noon_changes_a_forecast_or_the_bid(at_noon, noon_home, later_home):
    later = forecast_day(Snapshot.of(later_home, SETTINGS), DAY, list(MODELS))
    noon_bid, later_bid = (
        make_bid(Snapshot.of(noon_home, SETTINGS), at_noon),
        make_bid(Snapshot.of(later_home, SETTINGS), later),
    )
    assert noon_bid.is_least_cost
    assert not at_noon.results.days[0].used_replica.any()
    assert_same_forecasts(later, at_noon)
    pd.testing.assert_frame_equal(later_bid.table, noon_bid.table)
    assert (later.notices, later_bid.notices) == (at_noon.notices, noon_bid.notices)


def test_a_backtest_on_any_workers_repeats_the_live_forecast(at_noon, later_home, monkeypatch):
    monkeypatch.setattr(regression, "POINTS_PER_BLOCK", 1)
    result = backtest_load(
        Snapshot.of(later_home, SETTINGS), EVE, DAY + timedelta(days=3), mapper=on_all_cores
    )
    assert_same_forecasts(result.forecasts, at_noon)


def test_the_last_readings_known_at_noon_do_count(at_noon, home):
    store_curves(known_at_noon(home), a=office(LAST_READ, LAST_READ, 150))
    assert forecast_day(Snapshot.of(home, SETTINGS), DAY, ["gbm"]).kwh() != at_noon.kwh("gbm")
