from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.outlook.builders import GAS_MODEL, noise, store, store_market, write_model
from vispera.core.notices import texts
from vispera.outlook.backtest import GIVEN_DRIVERS, TRUE_FORECAST
from vispera.outlook.engine import price_outlook
from vispera.reports.outlook.page import outlook_page
from vispera.reports.page import render


def test_true_forecasts_and_runs_given_the_drivers_are_kept_apart(tmp_path):
    gas = 20.0 + np.arange(60)  # the model wrongly holds it still
    outlook = price_outlook(write_model(tmp_path, GAS_MODEL, gas=gas, price=10 + 2 * gas))
    scores = outlook.backtest.scores.set_index(["kind", "horizon"])
    assert_allclose(scores.loc[GIVEN_DRIVERS, "mae"], 0, atol=1e-9)
    assert_allclose(scores.loc[TRUE_FORECAST, "mae"], [7, 19, 43])
    assert_allclose(scores.loc[TRUE_FORECAST, "last_period_mae"], [7, 19, 43])
    assert_allclose(scores.loc[TRUE_FORECAST, "last_half_year_mae"], [12, 24, 48])
    assert scores.loc[TRUE_FORECAST, "origins"].tolist() == [9, 8, 6]


@pytest.mark.parametrize(
    ("term", "verdict"),
    [
        ('{ form = "linear", of = "time" }', "does not show that the baseline can forecast"),
        ("", "do not beat &#34;the last price stays&#34; at 6, 12 and 24"),
    ],
)
def test_the_report_says_whether_the_naive_rule_was_beaten(tmp_path, term, verdict):
    text = f'variables.price.terms = [{{ form = "constant" }}, {term}]'
    outlook = price_outlook(write_model(tmp_path, text, price=50 + np.arange(60) + noise(60, 0.1)))
    assert verdict in render(outlook_page(outlook))
    assert any("do not beat" in warning for warning in texts(outlook.notices)) == (not term)


def test_rewriting_what_was_not_yet_public_changes_no_true_forecast(home):
    store_market(home, first=date(2020, 1, 1), last=date(2023, 12, 31))
    model = write_model(
        home.root, 'extends = "default"\nbacktest.origins = 1\nbands.draws = 200\nscenarios = {}'
    )
    before = price_outlook(model, home.root).backtest.runs.set_index("kind")
    store(home, "price_es", "2023-07-01", np.full(184 * 24 + 1, 300.0), "h")
    store(home, "gas_price", "2023-07-01", np.full(184, 200.0))
    store(home, "gdp", "2023-04-01", [9e5], "QS")  # over by the origin, but published a month after it
    after = price_outlook(model, home.root).backtest.runs.set_index("kind")
    assert set(after["origin"]) == {pd.Timestamp("2023-07-01")}
    assert after.loc[TRUE_FORECAST].drop("actual").equals(before.loc[TRUE_FORECAST].drop("actual"))
    assert after.loc[TRUE_FORECAST, "actual"] == 300
    assert after.loc[GIVEN_DRIVERS, "price"] > 2 * before.loc[GIVEN_DRIVERS, "price"]
