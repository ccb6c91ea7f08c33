import json
from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from vispera.prices.models.recipe import default_recipe
from vispera.prices.record.monitoring import save_expectations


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
