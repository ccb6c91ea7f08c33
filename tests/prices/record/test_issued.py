from datetime import date, timedelta

import pandas as pd
import pytest

from tests.market_builder import market, stock
from vispera.core.notices import texts
from vispera.core.parallel import in_process
from vispera.evaluation.quantiles import QUANTILE_COLUMNS
from vispera.market.calendar import days_between, gate_closure, periods
from vispera.prices.models.recipe import recipes
from vispera.prices.record.backtesting import backtest
from vispera.prices.record.issued import IssuedForecasts
from vispera.prices.record.monitoring import save_expectations, track_record

DAY = date(2025, 9, 20)


def missing_by(miss, day=DAY):
    prices = market()["prices"].set_index("timestamp")["price_es"][periods(day)].to_numpy() + miss
    return pd.DataFrame(
        {"timestamp": periods(day), "model": "lear"} | dict.fromkeys(["forecast", *QUANTILE_COLUMNS], prices)
    )


def issue_live(home, miss, days):
    for day in days_between(DAY - timedelta(days - 1), DAY):
        IssuedForecasts(home).add(day, missing_by(miss, day), now=gate_closure(day))


def test_a_rerun_adds_nothing_unless_it_differs_and_then_keeps_both(home):
    record = IssuedForecasts(home)
    assert [record.add(DAY, missing_by(miss)).revision for miss in (1, 1, 2)] == [1, 1, 2]
    first, second = record.revisions(DAY)
    assert (second.table["forecast"] - first.table["forecast"]).to_numpy() == pytest.approx(1)


def test_a_forecast_made_after_gate_closure_is_backfilled_and_never_displaces_the_live_one(home):
    issue_live(stock(home), 5, days=1)
    late = IssuedForecasts(home).add(DAY, missing_by(0), now=gate_closure(DAY) + timedelta(minutes=1))
    assert (late.revision, late.kind) == (2, "backfilled")
    assert track_record(home, DAY, recipes(home)[0]).metrics["live_mae"] == pytest.approx(5)


def test_the_track_record_covers_30_days_and_its_naive_rule_is_the_backtests(home):
    issue_live(stock(home), 3, days=40)
    record = track_record(home, DAY, recipes(home, ["lear"])[0])
    reference = backtest(home, recipes(home, ["naive"]), DAY - timedelta(29), DAY, in_process)
    assert len(record.daily) == 30
    assert record.metrics["live_naive_mae"] == pytest.approx(reference.metrics.loc["naive", "mae"])
    assert texts(record.notices) == []


def test_drift_is_an_error_well_above_the_backtests_or_above_the_naive_rules(home):
    recipe = recipes(stock(home), ["lear"])[0]
    result = backtest(home, [recipe], DAY - timedelta(14), DAY, in_process)
    naive = result.metrics.loc["naive", "mae"]
    issue_live(home, 0.95 * naive, days=15)
    assert texts(track_record(home, DAY, recipe).notices) == []
    save_expectations(home, result)
    assert "95% of the naive rule's, against" in texts(track_record(home, DAY, recipe).notices)[0]
    issue_live(home, 2 * naive, days=15)
    (home.data / "backtests.json").write_text("damaged")
    assert texts(track_record(home, DAY, recipe).notices)[0].endswith("200% of the naive rule's.")
    assert texts(track_record(home, DAY, recipes(home, ["gbm"])[0]).notices) == []  # it issued none of them
