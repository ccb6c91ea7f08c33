from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.outlook.builders import NO_BACKTEST, store, store_market, write_model
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import texts
from vispera.outlook.engine import price_outlook
from vispera.store.series import SeriesStore

QUICK = 'extends = "default"\nbands.draws = 200\n' + NO_BACKTEST
EXTREMES = """
years = 10
[scenarios]
gas_down.shift.gas = -100
gas_up.shift.gas = 1000
renewable_down.shift.renewable = -100
renewable_up.shift.renewable = 20
renewable_flood.growth.renewable = 50
collapse.ramp = { demand = -30, gas = -30, co2 = -30, renewable = -30 }
"""


def outlook_of(home, text=""):
    return price_outlook(write_model(home.root, QUICK + text), home.root)


@pytest.fixture(scope="module", params=["usual", "perverse"])
def stressed(request, tmp_path_factory):
    """In the perverse market the price is mirrored, so that history argues for the wrong signs."""
    home = Home.at(tmp_path_factory.mktemp("home"))
    store_market(home)
    if request.param == "perverse":
        prices = SeriesStore(home).read("price_es")["value"]
        store(home, "price_es", "2019-01-01", 1.1 * prices.max() - prices, "h")
    return outlook_of(home, EXTREMES)


@pytest.mark.parametrize(
    "rising",
    [("gas_down", "baseline", "gas_up"), ("renewable_flood", "renewable_up", "baseline", "renewable_down")],
)
def test_dearer_gas_never_lowers_the_price_and_more_renewables_never_raise_it(stressed, rising):
    for column in ("price", "low", "high"):
        prices = stressed.prices.pivot(index="period", columns="scenario", values=column)[list(rising)]
        assert (np.diff(prices.iloc[24:], axis=1) >= -1e-9).all()


def test_generation_balances_demand(stressed):
    for name, projection in stressed.scenarios.items():
        path = projection.central
        supply = path["renewable"] - path["curtailed"] + path["nonrenewable"]
        needed = (path["demand"] + path["net_exports"]).clip(lower=0)  # in a collapse, imports exceed demand
        assert_allclose(supply, needed, atol=1e-6, err_msg=name)
    assert stressed.scenarios["renewable_flood"].central["curtailed"].iloc[-1] > 0


def test_no_quantity_turns_negative_even_at_the_edge_of_its_band(stressed):
    for projection in stressed.scenarios.values():
        assert (projection.low.drop(columns="net_exports") >= 0).all(axis=None)


def test_extrapolation_is_flagged(stressed):
    flagged = stressed.extrapolations.groupby("scenario")["variable"].agg(set)
    assert "gas_plant_cost" in flagged["gas_up"] - flagged["baseline"]
    assert any(warning.startswith("Extrapolation") for warning in texts(stressed.notices))


def test_the_outlook_starts_after_the_last_whole_month_and_says_that_it_is_old(stressed):
    assert stressed.prices["period"].iloc[0].date() == date(2023, 12, 1)
    assert "The stored prices end with 2023-11" in texts(stressed.notices)[0]


@pytest.mark.parametrize(
    ("without", "warning", "inputs"),
    [
        (
            ["co2_price"],
            "Left out co2: co2_price has 0 whole months in the store",
            {"gas", "renewable"},
        ),
        (["demand"], "nonrenewable_generation stands in for demand", {"gas", "co2", "renewable"}),
        (["renewable_generation", "gdp"], "fast_renewables (needs renewable)", {"gas", "co2"}),
        (["gas_price", "demand", "nonrenewable_generation"], "Left out gas, gas_plant_cost", set()),
    ],
)
def test_a_missing_series_is_left_out_and_named(home, without, warning, inputs):
    store_market(home, first=date(2021, 1, 1), without=without)
    outlook = outlook_of(home)
    assert any(warning in text for text in texts(outlook.notices))
    assert outlook.model.with_ancestors("price") & {"gas", "co2", "renewable"} == inputs
    assert (outlook.prices["low"] > 0).all()


def test_a_series_that_stops_early_is_carried_on_and_named(home):
    store_market(home, without=["co2_price"])
    store(home, "co2_price", "2019-01-01", np.linspace(20, 80, 1096))
    outlook = outlook_of(home)
    assert any("history of co2 ends with 2021-12" in warning for warning in texts(outlook.notices))
    assert_allclose(outlook.baseline.central["co2"], 79.18, atol=0.01)


def test_too_little_history_says_how_much_is_needed(home):
    with pytest.raises(NotEnoughData, match="price_es has 0 whole months in the store, and needs 24"):
        price_outlook(home=home.root)
    store_market(home, first=date(2023, 1, 1))
    with pytest.raises(NotEnoughData, match=r"has 11 whole months.*vispera ingest"):
        price_outlook(home=home.root)
