from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.market_builder import SMALL, days_of, market, stock, until
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Severity, texts, worst
from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import forecast, load_panel
from vispera.prices.inputs.optional import front_month
from vispera.prices.models.recipe import recipes
from vispera.prices.record.variants import swept_recipes

DAY = date(2025, 9, 17)


def tip():
    """A series that gives the price away, in another unit."""
    prices = market()["prices"]
    return pd.DataFrame({"timestamp": prices["timestamp"], "tip": 3 * prices["price_es"] + 7})


def with_tip(home, table, public="D-1 10:00", more="", tables=("prices",)):
    home.root.mkdir(exist_ok=True)
    settings = f'{SMALL}[series.tip]\nunit = "MW"\npublic = "{public}"\n{more}'
    home.settings_file.write_text(settings)
    return stock(home, {name: market()[name] for name in tables} | {"tip": table}, settings)


def run(home, model, *overrides, days=1):
    return forecast(home, recipes(home, [model], overrides), DAY, days, in_process)[0]


def error(result):
    actual = market()["prices"].set_index("timestamp")["price_es"]
    return np.abs(result.table["forecast"] - actual[result.table["timestamp"]].to_numpy()).mean()


@pytest.mark.parametrize("model", ["gbm", "mlp", "lear"])
def test_each_member_learns_from_an_own_series_unless_it_is_left_out(home, model):
    with_tip(home, tip())
    used, left_out = run(home, model), run(home, model, 'leave_out=["tip"]')
    assert "tip" in used.inputs and "tip" in used.drivers and "tip" not in left_out.inputs
    assert error(used) < error(left_out)


@pytest.mark.parametrize(("public", "last_public"), [("D-1 18:00", -1), ("D-1 10:00", 0), ("D-4 10:00", 3)])
def test_a_forecast_sees_an_own_series_up_to_its_last_public_day_and_no_further(
    tmp_path, public, last_public
):
    def inputs_with_changes_from(days_on):
        table = tip()
        table.loc[(days_of(table) >= pd.Timestamp(DAY + timedelta(days_on))).to_numpy(), "tip"] += 500
        home = with_tip(Home.at(tmp_path / str(days_on)), table, public)
        panel = load_panel(home, DAY + timedelta(10))  # as in a backtest, which loads later days
        return np.concatenate([values.ravel() for values in panel.history(DAY, panel.inputs).inputs.values()])

    unchanged = inputs_with_changes_from(40)
    assert np.array_equal(inputs_with_changes_from(last_public + 1), unchanged, equal_nan=True)
    assert not np.array_equal(inputs_with_changes_from(last_public), unchanged, equal_nan=True)


def test_the_week_uses_a_series_that_is_public_days_ahead(home):
    with_tip(home, tip(), "D-7 10:00")
    assert error(run(home, "week", days=7)) < 0.7 * error(run(home, "week", 'leave_out=["tip"]', days=7))


def test_a_late_own_series_is_named_and_the_forecast_is_the_one_without_it(home):
    with_tip(home, until(tip(), DAY - timedelta(1)))
    late = run(home, "lear")
    assert worst(late.notices) == Severity.DEGRADED
    assert any("left out" in text and "tip" in text for text in texts(late.notices))
    pd.testing.assert_frame_equal(late.table, run(home, "lear", 'leave_out=["tip"]').table)


def test_a_bought_wind_forecast_stands_in_for_rees_on_the_days_that_it_has(home):
    forecasts = market()["forecasts"]
    bought = pd.DataFrame({"timestamp": forecasts["timestamp"], "tip": forecasts["wind_forecast"] + 1000})
    with_tip(
        home,
        until(bought, DAY - timedelta(1)),
        more='replaces = "wind_forecast"',
        tables=("prices", "forecasts"),
    )
    panel = load_panel(home, DAY)
    both, untouched = (
        panel.with_own_forecasts(names).inputs["wind_solar_forecast"] for names in ([], ["tip"])
    )
    np.testing.assert_array_equal(untouched, panel.inputs["wind_solar_forecast"])
    ree = (forecasts["wind_forecast"] + forecasts["solar_forecast"]).groupby(days_of(forecasts)).mean()
    assert both[-2:].mean(axis=1) - ree[str(DAY - timedelta(1)) : str(DAY)].to_numpy() == pytest.approx(
        [1000, 0], abs=1
    )


def test_a_mistyped_declaration_costs_the_series_and_not_the_forecast(home):
    with_tip(home, tip())
    home.settings_file.write_text('[series.tip]\nunit = "MW"\npublic = "early"')
    assert any(
        "own series are left out" in text for text in texts(run(home, "lear").notices, Severity.DEGRADED)
    )


def test_leaving_out_a_mistyped_input_is_refused(home):
    with pytest.raises(VisperaError, match="did you mean 'price_fr'"):
        recipes(home, overrides=['leave_out=["prices_fr"]'])


def test_a_home_without_rees_forecasts_is_told_what_the_token_is_worth_and_of_no_optional_input(home):
    said = " ".join(texts(run(stock(home, {"prices": market()["prices"]}), "mlp").notices))
    assert "ESIOS_TOKEN" in said and "price_fr" not in said


def test_the_front_month_is_that_of_the_last_session_before_the_eve():
    quotes = pd.DataFrame(
        [
            ("2025-09-15", "2025-10-01", "2025-10-31", 70.0),
            ("2025-09-15", "2025-10-01", "2025-12-31", 80.0),
            ("2025-09-15", "2025-11-01", "2025-11-30", 90.0),
            ("2025-09-16", "2025-10-01", "2025-10-31", 71.0),
        ],
        columns=["trade_date", "first_day", "last_day", "value"],
    ).astype(dict.fromkeys(["trade_date", "first_day", "last_day"], "datetime64[s]"))
    prices = front_month(quotes, DAY - timedelta(1), DAY + timedelta(12))
    np.testing.assert_array_equal(prices[[0, 1, 2, -2, -1]], [np.nan, 70, 71, 71, np.nan])


def test_the_wind_that_is_left_out_is_not_in_the_sum_either(tmp_path):
    def without_wind(folder, factor):
        forecasts = market()["forecasts"]
        noise = np.random.default_rng(0).uniform(1, factor, len(forecasts))
        tables = market() | {"forecasts": forecasts.assign(wind_forecast=forecasts["wind_forecast"] * noise)}
        return run(stock(Home.at(tmp_path / folder), tables), "lear", 'leave_out=["wind_forecast"]')

    plain, disturbed = without_wind("plain", 1), without_wind("disturbed", 1.3)
    pd.testing.assert_frame_equal(plain.table, disturbed.table)
    assert "solar_forecast" in plain.inputs and not plain.notices


def test_a_sweep_leaves_a_replacing_series_out_of_one_run_alone(home):
    wind = market()["forecasts"][["timestamp", "wind_forecast"]].rename(columns={"wind_forecast": "tip"})
    bought = wind.assign(tip=wind["tip"].to_numpy()[::-1])
    with_tip(home, bought, more='replaces = "wind_forecast"', tables=("prices", "forecasts"))
    chosen = swept_recipes(home, ["lear"], [], ['leave_out=[],["tip"]'])
    for swept, recipe in zip(forecast(home, chosen, DAY, mapper=in_process), chosen, strict=True):
        pd.testing.assert_frame_equal(swept.table, forecast(home, [recipe], DAY, mapper=in_process)[0].table)


def test_the_gas_auction_of_the_eve_is_not_used_as_it_may_come_after_the_run(home):
    days = pd.date_range(DAY - timedelta(40), DAY)
    auction = pd.DataFrame({"date": days.date, "gas_auction_price": 10.0 + days.day})
    stock(home, {"prices": market()["prices"], "auction": auction})
    known = load_panel(home, DAY).history(DAY, ["gas_auction_price"]).inputs["gas_auction_price"]
    assert known[-1] == 10 + DAY.day - 2
