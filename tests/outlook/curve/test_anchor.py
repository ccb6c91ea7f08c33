"""The outlook in a home with forward quotes, on a made-up market."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.market.forwards.builders import quotes
from tests.outlook.builders import EXAMPLE, NO_BACKTEST, noise, store, store_market, write_model
from vispera.core.notices import texts
from vispera.market.catalogue.readings import Reading
from vispera.outlook.backtest import TRUE_FORECAST
from vispera.outlook.curve.record import CurveRecord
from vispera.outlook.engine import price_outlook
from vispera.outlook.model.file import load_model
from vispera.reports.outlook.page import outlook_page
from vispera.reports.page import render
from vispera.store.keyed import ForwardStore

QUICK = 'extends = "default"\nbands.draws = 200\n' + NO_BACKTEST
FLAT_PRICE = """
years = 1
bands.draws = 200
variables.price = { observed = "price_es", terms = [{ form = "constant" }] }
"""


def store_quotes(home, sessions):
    ForwardStore(home).write([Reading("forwards", quotes(sessions))])


def outlook_of(home, text=QUICK):
    return price_outlook(write_model(home.root, text), home.root)


@pytest.fixture
def market(home):
    store_market(home, first=date(2021, 1, 1), last=date(2023, 12, 31))
    return home


def test_far_years_quoted_at_one_price_each_keep_it(market):
    store_quotes(market, {"2023-12-29": {"2024": 70, "2025": 55, "2026": 55, "2027": 55}})
    outlook = outlook_of(market, f"years = 4\n{QUICK}")

    assert_allclose(outlook.yearly_prices.loc["baseline"], [70, 55, 55, 55], rtol=0.002)


def test_the_baseline_is_the_curve_and_scenarios_depart_from_it(market):
    alone = outlook_of(market, "years = 6\n" + QUICK)
    store_quotes(market, {"2023-12-29": {"2024-01": 150, "2024": 120, "2025": 110}})
    outlook = outlook_of(market, "years = 6\n" + QUICK)
    yearly, modelled = outlook.yearly_prices, alone.yearly_prices

    assert outlook.prices["price"].iloc[0] == pytest.approx(150)
    assert_allclose(yearly.loc["baseline", ["2024", "2025"]], [120, 110], rtol=0.002)
    assert yearly.loc["fundamentals"].equals(modelled.loc["baseline"])
    departure = yearly.loc["dear_gas"] / yearly.loc["baseline"]
    assert_allclose(departure, modelled.loc["dear_gas"] / modelled.loc["baseline"], rtol=0.005)
    gap = np.log(yearly.loc["baseline"] / yearly.loc["fundamentals"])
    assert gap["2029"] / gap["2027"] == pytest.approx(0.5, abs=0.02)
    assert "Forward curve" in render(outlook_page(outlook))


def test_old_quotes_the_switch_and_the_thesis_leave_the_model_alone(market):
    alone = outlook_of(market)
    store_quotes(market, {"2023-03-01": {"2024": 120}})
    with_old_quotes = outlook_of(market)
    store_quotes(market, {"2023-12-29": {"2024": 120}})

    assert with_old_quotes.prices.equals(alone.prices)
    assert any("No recent forward quote" in text for text in texts(with_old_quotes.notices))
    assert outlook_of(market, "forward_curve = false\n" + QUICK).prices.equals(alone.prices)
    assert CurveRecord.of(market, load_model(EXAMPLE)) is None


def store_dear_quotes(home):
    """Prices stay at 50, while each month's last session quotes this year and the next two at 60."""
    store(home, "price_es", "2019-01-01", 50 + noise(1826 * 24, 5), "h")
    sessions = pd.date_range("2020-01-01", "2023-12-31", freq="ME")
    store_quotes(home, {day: {str(day.year + n): 60 for n in range(3)} for day in sessions})


def test_a_premium_that_earlier_curves_had_is_taken_off(home):
    store_dear_quotes(home)
    outlook = outlook_of(home, NO_BACKTEST + FLAT_PRICE)

    assert_allclose(outlook.market.premium, 10, atol=0.2)
    assert_allclose(outlook.baseline.central["price"], 50, atol=0.2)
    assert (outlook.baseline.high["price"] > 60).all()  # the band knows how far the curve has erred


def test_later_quotes_and_prices_change_no_true_forecast(home):
    store_dear_quotes(home)
    before = outlook_of(home, "backtest.origins = 1\n" + FLAT_PRICE).backtest.runs.set_index("kind")
    store(home, "price_es", "2023-07-01", np.full(184 * 24 + 1, 300.0), "h")
    store_quotes(home, {"2023-07-01": {"2023-Q3": 90, "2023-Q4": 90}})
    after = outlook_of(home, "backtest.origins = 1\n" + FLAT_PRICE).backtest.runs.set_index("kind")

    assert after.loc[TRUE_FORECAST, ["origin", "actual", "curve"]].tolist() == [
        pd.Timestamp("2023-07"),
        300,
        60,
    ]
    assert after.loc[TRUE_FORECAST].drop("actual").equals(before.loc[TRUE_FORECAST].drop("actual"))
