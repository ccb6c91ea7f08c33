import json
from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from tests.market_builder import market, stock
from vispera.core.notices import Severity
from vispera.prices.forecasting.engine import forecast
from vispera.prices.models.recipe import default_recipe
from vispera.prices.record.backtesting import backtest
from vispera.prices.record.issued import IssuedForecasts
from vispera.prices.record.monitoring import save_expectations, track_record

DAY = date(2025, 9, 17)
NAIVE = default_recipe("naive")


def backtest_of(days, last):
    scored = SimpleNamespace(daily_mae=range(days), metrics={"mae": 10.0, "coverage_80": 80.0})
    return SimpleNamespace(
        first=last - timedelta(days - 1),
        last=last,
        forecasts=[SimpleNamespace(recipe=default_recipe("lear"))],
        scores={"lear": scored, "naive": scored},
    )


@pytest.mark.parametrize(
    ("first_days", "then_days", "days_later", "kept_days"),
    [(91, 10, 7, 91), (10, 91, -7, 91), (365, 90, 7, 90), (91, 365, -7, 91), (28, 14, 7, 28)],
)
def test_the_drift_baseline_gives_way_only_to_a_backtest_that_is_long_enough(
    home, first_days, then_days, days_later, kept_days
):
    last = date(2025, 9, 20)
    save_expectations(home, backtest_of(first_days, last))
    save_expectations(home, backtest_of(then_days, last + timedelta(days_later)))
    (kept,) = json.loads((home.data / "backtests.json").read_text()).values()
    assert kept["days"] == kept_days


def issue_naive(home, prices, *days):
    stock(home, {"prices": prices})
    for day in days:
        IssuedForecasts(home).add(day, forecast(home, [NAIVE], day)[0].table)


def test_an_impossible_price_is_left_out_of_the_live_score_as_of_the_backtests(home):
    prices = market()["prices"].copy()
    prices.loc[prices["timestamp"] == "2025-09-17T10:00Z", "price_es"] = 79_000
    assert prices["price_es"].max() == 79_000
    issue_naive(home, prices, DAY)
    tested = backtest(home, [NAIVE], DAY, DAY).metrics.loc["naive", "mae"]
    assert track_record(home, DAY, NAIVE).mae_by_day[DAY] == pytest.approx(tested) and tested < 50


def test_a_damaged_forecast_is_named_and_costs_only_its_own_day(home):
    issue_naive(home, market()["prices"], DAY - timedelta(1), DAY)
    damaged = home.data / f"forecasts/{DAY}/0001.parquet"
    damaged.write_bytes(b"PAR1")
    record = track_record(home, DAY, NAIVE)
    assert list(record.mae_by_day) == [DAY - timedelta(1)]
    (notice,) = record.notices
    assert notice.severity == Severity.WARNING and str(damaged) in notice.text
