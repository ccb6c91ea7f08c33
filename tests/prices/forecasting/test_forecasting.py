from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.market_builder import FIRST, days_of, market, stock, until
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import Severity, texts, worst
from vispera.core.parallel import in_process, on_all_cores
from vispera.market.calendar import periods
from vispera.prices.forecasting.cache import ForecastCache
from vispera.prices.forecasting.engine import forecast
from vispera.prices.models.gbm import Gbm
from vispera.prices.models.lear import Lear
from vispera.prices.models.recipe import recipes

DAY = date(2025, 9, 17)
QUANTILES = ["q05", "q10", "q25", "q50", "q75", "q90", "q95"]


def run(home, model="lear", day=DAY, days=1, mapper=in_process):
    return forecast(home, recipes(home, [model]), day, days, mapper)[0]


def width(result):
    return (result.table["q90"] - result.table["q10"]).mean()


@pytest.mark.parametrize(
    ("day", "count"),
    [
        (date(2025, 3, 30), 23),
        (date(2024, 10, 27), 25),
        (date(2025, 10, 1), 96),
        (date(2025, 10, 26), 100),
        (date(2026, 3, 29), 92),
    ],
)
def test_a_forecast_covers_the_real_periods_of_its_day(home, day, count):
    stock(home, {"prices": market(day - timedelta(45), day)["prices"]})
    table = run(home, day=day).table
    assert list(table.columns) == ["timestamp", "model", "forecast", *QUANTILES]
    assert len(table) == count
    assert list(table["timestamp"]) == list(periods(day))
    assert (np.diff(table[QUANTILES]) >= 0).all()


def test_naive_copies_by_clock_hour_across_a_clock_change(home):
    day = date(2024, 10, 27)
    starts = periods(day - timedelta(20), day)
    local = starts.tz_convert("Europe/Madrid")
    stock(home, {"prices": pd.DataFrame({"timestamp": starts, "price_es": local.day * 100.0 + local.hour})})
    sunday, monday, tuesday = np.split(run(home, "naive", day, 3).table["forecast"].to_numpy(), [25, 49])
    assert list(sunday) == [2000, 2001, 2002, *range(2002, 2024)]
    assert list(monday) == list(tuesday) == list(range(2100, 2124))


def test_a_week_runs_from_hours_into_quarter_hours_and_starts_with_the_day_ahead_forecast(home):
    stock(home)
    week, day = (run(home, day=date(2025, 9, 28), days=days).table for days in (7, 1))
    assert len(week) == 3 * 24 + 4 * 96
    pd.testing.assert_frame_equal(week[:24], day)


def test_quarter_hours_follow_a_ramp_and_keep_their_hours_mean(home):
    day, prices = date(2025, 11, 5), market()["prices"]
    quarters = run(stock(home), "naive", day).table["forecast"].to_numpy().reshape(24, 4)
    yesterday = prices["price_es"][(days_of(prices) == "2025-11-04").to_numpy()].to_numpy().reshape(24, 4)
    assert quarters.mean(axis=1) == pytest.approx(yesterday.mean(axis=1))
    steepest = np.gradient(quarters.mean(axis=1)).argmax()
    assert (np.diff(quarters[steepest]) > 0).all()


def test_a_day_without_forecasts_names_them_and_gets_a_wider_band(home):
    stock(home, market() | {"forecasts": until(market()["forecasts"], DAY - timedelta(1))})
    without = run(home, "ensemble")
    complete = run(stock(home), "ensemble")
    assert worst(without.notices) == Severity.DEGRADED
    assert "wind_forecast" in texts(without.notices)[0]
    assert "wind_forecast" in set(complete.inputs) - set(without.inputs)
    assert complete.notices == ()
    assert width(without) > 1.3 * width(complete)


def test_an_input_stale_for_months_gives_the_forecast_of_a_home_without_it(home, tmp_path):
    others = {name: table for name, table in market().items() if name != "daily"}
    never = run(stock(type(home).at(tmp_path / "other"), others), "ensemble")
    stale = run(stock(home, others | {"daily": until(market()["daily"], date(2025, 7, 10))}), "ensemble")
    pd.testing.assert_frame_equal(stale.table, never.table)
    assert "co2_price, gas_price" in texts(stale.notices)[0]
    assert worst(stale.notices) == Severity.WARNING  # it is no news


def test_missing_prices_are_bridged_for_a_month_and_no_longer(home):
    stock(home, market() | {"prices": until(market()["prices"], DAY - timedelta(3))})
    assert tuple(texts(run(home).notices)) == ("Prices are 2 days late, and the gap was forecast first.",)
    with pytest.raises(NotEnoughData, match=r"newest prices .* 2025-09-14"):
        run(home, day=DAY + timedelta(40))


def test_filled_hours_are_counted(home):
    stock(home, market() | {"prices": market()["prices"].drop(range(500, 530))})
    assert texts(run(home).notices)[0].startswith("30 missing hours")


def test_too_little_history_says_how_much_is_needed(home):
    with pytest.raises(NotEnoughData, match="no prices"):
        run(home)
    with pytest.raises(NotEnoughData, match=r"lear needs 21 days .* has 9"):
        run(stock(home), day=FIRST + timedelta(9))


@pytest.mark.parametrize(("days", "members"), [(7, {"naive"}), (25, {"lear"}), (36, {"gbm", "mlp", "lear"})])
def test_the_ensemble_uses_the_members_that_a_short_history_allows(home, days, members):
    result = run(stock(home), "ensemble", FIRST + timedelta(days))
    assert set(result.weights) == members
    assert np.isfinite(result.table[QUANTILES]).all(axis=None)
    assert width(result) > 0


@pytest.mark.parametrize("price", [0.0, -5.0, 80.0])
def test_a_flat_market_is_forecast_flat(home, price):
    stock(home, {"prices": market()["prices"].assign(price_es=price)})
    assert run(home, "ensemble").table["forecast"].to_numpy() == pytest.approx(price, abs=0.01)


def test_a_failing_member_is_left_out_but_fails_a_forecast_of_its_own(home, monkeypatch):
    monkeypatch.setattr(Gbm, "fit", lambda *_: 1 / 0)
    result = run(stock(home), "ensemble")
    assert set(result.weights) == {"mlp", "lear"}
    assert texts(result.notices)[0].startswith("gbm failed (ZeroDivisionError")
    with pytest.raises(VisperaError, match="gbm failed"):
        run(home, "gbm")


def test_more_wind_shows_as_a_driver_of_lower_prices(home):
    windy = market()["forecasts"].copy()
    windy.loc[(days_of(windy) == pd.Timestamp(DAY)).to_numpy(), "wind_forecast"] = 17_000.0
    drivers = run(stock(home, market() | {"forecasts": windy})).drivers
    assert drivers["Wind"].mean() < -10
    assert min(drivers, key=lambda name: drivers[name].mean()) == "Wind"


def test_the_cache_spares_the_replay_until_the_data_changes(home, monkeypatch):
    first = run(stock(home))
    fits = []
    monkeypatch.setattr(Lear, "_fit", lambda *arguments, fit=Lear._fit: fits.append(1) or fit(*arguments))
    pd.testing.assert_frame_equal(run(home).table, first.table, atol=1e-9)
    assert len(fits) == 1
    stock(home, {"prices": market()["prices"][:48].assign(price_es=300.0)})
    assert not np.allclose(run(home).table["q95"], first.table["q95"])
    assert len(fits) == 16


def test_neither_a_damaged_cache_nor_worker_processes_change_a_forecast(home):
    first = run(stock(home), "ensemble")
    ForecastCache(home).path.write_bytes(b"not a database" * 100)
    pd.testing.assert_frame_equal(run(home, "ensemble", mapper=on_all_cores).table, first.table, atol=1e-9)


def test_a_damaged_input_and_a_day_of_zeros_are_left_out_and_named(home):
    calm = market()["forecasts"].copy()
    calm.loc[(days_of(calm) == pd.Timestamp(DAY)).to_numpy(), "wind_forecast"] = 0.0
    (stock(home, market() | {"forecasts": calm}).data / "series/co2_price.parquet").write_text("junk")
    result = run(home)
    assert set(result.inputs) == {"demand_forecast", "solar_forecast", "gas_price"}
    assert "co2_price.parquet: damaged" in texts(result.notices)[-1]
    assert worst(result.notices) == Severity.DEGRADED


def test_a_stray_day_years_earlier_changes_nothing(home):
    before = run(stock(home), "ensemble").table
    stock(home, {"stray": pd.DataFrame({"timestamp": periods(date(2020, 3, 3)), "price_es": 30.0})})
    pd.testing.assert_frame_equal(run(home, "ensemble").table[["forecast"]], before[["forecast"]], atol=1e-6)
