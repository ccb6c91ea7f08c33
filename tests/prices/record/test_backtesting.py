from datetime import date

import pandas as pd
import pytest

from tests.market_builder import days_of, market, stock
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import texts
from vispera.core.parallel import in_process
from vispera.ingestion.loading import load
from vispera.market.calendar import periods
from vispera.prices.models.recipe import recipe_from, recipes
from vispera.prices.record.backtesting import backtest
from vispera.prices.record.challenge import judge
from vispera.prices.record.scoring import score
from vispera.tables.document import Document


def run(home, first, last, models=("lear",)):
    return backtest(home, recipes(home, models), first, last, in_process)


def test_actuals_are_the_stored_prices_over_both_changes_of_period(home):
    result = run(stock(home), date(2025, 9, 29), date(2025, 10, 27))
    stored = market()["prices"].set_index("timestamp")["price_es"]
    assert list(result.table["actual"]) == list(stored[periods(date(2025, 9, 29), date(2025, 10, 27))])
    assert set(result.table["model"]) == {"lear"}
    assert result.metrics.loc["naive", "rmae"] == 1 > result.metrics.loc["lear", "rmae"]


def test_point_errors_are_hourly_and_quarter_hours_are_scored_apart():
    table = pd.DataFrame(
        {"timestamp": periods(date(2025, 10, 1))[:4], "forecast": [1.0, 2, 4, 5], "actual": [0.0, 2, 6, 8]}
    )
    metrics = score(table.assign(q05=0, q10=1, q25=1, q50=3, q75=5, q90=6, q95=9)).metrics
    assert (metrics["mae"], metrics["mae_quarter_hour"], metrics["mae_quarter_hour_flat"]) == (1, 1.5, 3)
    assert (metrics["coverage_50"], metrics["coverage_80"], metrics["coverage_90"]) == (25, 50, 100)


def test_days_without_prices_are_skipped_and_counted(home):
    prices = market()["prices"]
    result = run(
        stock(home, {"prices": prices[(days_of(prices) != "2025-11-05").to_numpy()]}),
        date(2025, 11, 3),
        date(2025, 11, 12),
    )
    assert len(result.scores["lear"].daily_mae) == 7
    assert "Skipped 3 days for lack of prices." in texts(result.notices)
    with pytest.raises(NotEnoughData, match="no prices from 2026-01-01"):
        run(home, date(2026, 1, 1), date(2026, 1, 9))


def test_a_challenger_wins_only_when_it_is_significantly_better(home):
    month = run(stock(home), date(2025, 9, 1), date(2025, 9, 30), ["lear", "naive"])
    assert judge(month, "naive").winner == judge(month, "lear").winner == "lear"
    few_days = run(home, date(2025, 9, 1), date(2025, 9, 4), ["lear", "naive"])
    assert few_days.metrics.loc["lear", "rmae"] < 1
    assert judge(few_days, "naive").winner == "naive"


def test_settings_come_from_the_file_then_the_command_line_and_survive_a_round_trip(home):
    recipe = recipes(stock(home), ["Ensemble"], ["gbm.leaves=7", "lear.windows=[56, 84]"])[0]
    gbm, _, lear = recipe.members
    assert (gbm.trees, gbm.leaves, lear.windows) == (25, 7, (56, 84))
    assert recipe_from(recipe.settings, "test") == recipe


@pytest.mark.parametrize(
    ("model", "override", "message"),
    [
        ("laer", "gbm.trees=1", "did you mean 'lear'"),
        ("gbm", "gbm.tres=1", "unknown key 'gbm.tres'.*'trees'"),
        ("gbm", "gbm.trees=many", "'gbm.trees'"),
        ("gbm", "gbm.trees", "has no value"),
        ("ensemble", 'ensemble.members=["ensemble"]', "cannot have 'ensemble'"),
    ],
)
def test_a_mistake_in_the_settings_is_named(home, model, override, message):
    with pytest.raises(VisperaError, match=message):
        recipes(home, [model], [override])


def test_the_naive_rule_has_its_known_error_on_the_real_2024(home, real_data):
    load(home, [Document("prices.csv.gz", (real_data / "history/prices.csv.gz").read_bytes())])
    result = run(home, date(2024, 1, 1), date(2024, 12, 31), ["naive"])
    assert len(result.table) == 8784
    assert result.metrics.loc["naive", "mae"] == pytest.approx(21.71, abs=0.02)


def test_a_backtest_from_the_first_stored_day_starts_when_it_can(home):
    result = run(stock(home), date(2025, 6, 1), date(2025, 6, 30))
    assert result.first == date(2025, 6, 22)
    assert texts(result.notices)[0].startswith("Skipped 21 days. The first: lear needs 21 days")


def test_quarter_hours_are_not_scored_against_hourly_prices(home):
    prices = market()["prices"]
    result = run(
        stock(home, {"prices": prices[prices["timestamp"].dt.minute == 0]}),
        date(2025, 10, 5),
        date(2025, 10, 6),
    )
    assert result.table["actual"].notna().sum() == 2 * 96
    assert "mae_quarter_hour" not in result.metrics
