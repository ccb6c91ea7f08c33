from datetime import date, timedelta

import pandas as pd
import pytest

from tests.market_builder import SMALL, days_of, market, stock
from vispera.core.home import Home
from vispera.core.notices import texts
from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import forecast
from vispera.prices.models import MODELS
from vispera.prices.models.recipe import recipes
from vispera.prices.record.backtesting import backtest

DAY = date(2025, 10, 26)
LAST_PUBLIC = {
    "prices": 1,
    "forecasts": 0,
    "actuals": 2,
    "daily": 2,
}  # days before DAY; not from the catalogue
SETTINGS = SMALL + "".join(
    f"[prices.{name}]\nrefit_days = 60\n" for name in MODELS if "sarima" in name or "net" in name
)


def rewritten(table, after):
    late = (days_of(table) > pd.Timestamp(after)).to_numpy()
    table = table.copy()
    table.loc[late, table.columns[1:]] = table.loc[late, table.columns[1:]] * 1.7 + 40
    return table


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    changed = {name: rewritten(table, DAY - timedelta(LAST_PUBLIC[name])) for name, table in market().items()}
    return [
        stock(Home.at(tmp_path_factory.mktemp("home")), tables, SETTINGS) for tables in (market(), changed)
    ]


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_ignores_what_came_after_noon_on_its_eve_and_equals_the_backtests(homes, model):
    original, changed = homes
    issued = forecast(original, recipes(original, [model]), DAY, mapper=in_process)[0]
    assert not [warning for warning in texts(issued.notices) if "failed" in warning]
    # The backtest loads the rewritten days, as it goes on past DAY; the homes share no cache.
    tested = backtest(
        changed, recipes(changed, [model]), DAY - timedelta(2), DAY + timedelta(2), in_process
    ).table
    same_day = tested[tested["timestamp"].isin(issued.table["timestamp"])].drop(columns="actual")
    pd.testing.assert_frame_equal(same_day.reset_index(drop=True), issued.table, rtol=0, atol=1e-8)


def test_a_week_ahead_ignores_it_too(homes):
    first, second = (forecast(home, recipes(home), DAY, 7, in_process)[0].table for home in homes)
    pd.testing.assert_frame_equal(first, second, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", LAST_PUBLIC)
def test_the_last_public_day_of_each_table_does_move_the_forecast(homes, home, name):
    stock(home, market() | {name: rewritten(market()[name], DAY - timedelta(LAST_PUBLIC[name] + 1))})
    first, second = (
        forecast(h, recipes(h, ["mlp"]), DAY, mapper=in_process)[0].table for h in (homes[0], home)
    )
    assert (first["forecast"] - second["forecast"]).abs().max() > 0.01
