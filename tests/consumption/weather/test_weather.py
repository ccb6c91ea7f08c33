from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.consumption.builders import (
    DAY,
    LAST_READ,
    flat,
    forecast,
    heated,
    live_history,
    noisy,
    register,
    store_curves,
    store_series,
    store_weather,
    temperatures,
)
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.consumption.forecasting.engine import forecast_day, forecast_days
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.notices import Severity, texts
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot
from vispera.store.keyed.weather import WeatherStore

SETTINGS = ConsumptionSettings()
AUTUMN = date(2024, 11, 1)


def cold_snap(first=AUTUMN):
    """A mean of -2 °C on the day, which is far colder than the days before."""
    celsius = temperatures(first)
    celsius.iloc[-1] = -2
    return celsius


def weather_notices(result):
    return {notice.text: notice.severity for notice in result.notices if notice.subject == "weather"}


def test_each_customer_responds_to_a_cold_snap_in_its_own_way(home):
    celsius = cold_snap(date(2024, 1, 1))
    store_weather(home, celsius, celsius)
    steady = heated(celsius, per_degree=0)
    store_curves(home, heated=noisy(heated(celsius), spread=0.02), steady=noisy(steady, 1, spread=0.02))
    result = forecast_day(Snapshot.of(home, SETTINGS), DAY, ["gbm", "regression", "replica"])
    hourly = {model: result.by_point(model).mean() for model in result.totals}
    for model in ("gbm", "regression"):
        assert hourly[model].to_dict() == pytest.approx({"heated": 190, "steady": 100}, rel=0.04), model
    assert hourly["replica"]["heated"] < 170
    assert not weather_notices(result)


def test_a_customer_that_grows_as_winter_comes_is_not_taken_for_a_heated_one(home):
    celsius = temperatures(date(2024, 8, 1))
    store_weather(home, celsius, celsius)
    curve = flat(100, date(2024, 8, 1))
    store_curves(home, growing=curve * np.linspace(1, 2, len(curve)))
    heating = WeatherResponse.fit(live_history(home)).slopes[:, :3]
    assert abs(heating.sum(axis=1)).max() < 0.5  # a fit across the seasons would give about 5 kWh a degree


def test_a_missing_forecast_degrades_to_the_forecast_without_weather(home):
    celsius = cold_snap()
    store_curves(home, a=noisy(heated(celsius)))
    without_weather = forecast(home, "gbm")
    store_weather(home, celsius, celsius[:-1])
    result = forecast(home, "gbm")
    pd.testing.assert_frame_equal(result.totals["gbm"], without_weather.totals["gbm"])
    text = f"There is no weather forecast for {DAY}, so the forecast of 1 supply point does without weather."
    assert weather_notices(result) == {text: Severity.DEGRADED}
    assert not weather_notices(forecast(home, "replica"))


def test_forecasts_without_a_past_are_left_out_and_a_damaged_file_only_degrades(home):
    store_curves(home, a=flat(100, date(2025, 2, 1)))
    store_weather(home, forecast=cold_snap()[-3:])
    [text] = weather_notices(forecast(home, "gbm"))
    assert "under 14 days of it are stored" in text
    WeatherStore(home).path.write_text("?")
    result = forecast(home, "gbm")
    assert list(weather_notices(result).values()) == [Severity.DEGRADED]
    assert result.kwh() == pytest.approx(2400)


def test_weather_published_after_noon_changes_nothing_and_a_backtest_agrees(home):
    celsius = cold_snap()
    store_curves(home, a=noisy(heated(celsius, last=DAY)))
    store_weather(home, celsius[:-6], celsius)
    at_noon = forecast(home, "gbm").totals["gbm"]
    store_weather(home, observed=celsius[-6:] + 20, forecast=celsius + 20, days_ahead=0)
    pd.testing.assert_frame_equal(forecast(home, "gbm").totals["gbm"], at_noon)
    backtest = backtest_load(Snapshot.of(home, SETTINGS), DAY, DAY, ["gbm"])
    np.testing.assert_allclose(backtest.hourly["gbm"]["forecast"], at_noon["forecast"])
    assert not weather_notices(backtest)


def test_a_backtest_on_observations_alone_says_that_it_is_optimistic(home):
    celsius = cold_snap()
    store_curves(home, a=heated(celsius, last=DAY))
    store_weather(home, celsius)
    backtest = backtest_load(Snapshot.of(home, SETTINGS), LAST_READ, DAY, ["gbm"])
    assert backtest.scores().loc["gbm", "mae_pct"] < 3
    assert any(
        "optimistic: for 3 days there is no weather forecast" in text for text in texts(backtest.notices)
    )


def test_each_customer_gets_the_weather_of_its_place(home):
    celsius = cold_snap()
    mild = celsius.mask(celsius.index == pd.Timestamp(DAY), 16)
    store_weather(home, celsius, celsius, place="25")
    store_weather(home, mild, mild, place="Cambridge")
    store_weather(home, celsius, celsius[:-1], place="28")
    store_curves(home, **dict.fromkeys(["lleida", "abroad", "madrid", "nowhere"], heated(celsius)))
    register(home, "supply_point,place\nlleida,Lleida\nabroad,CAMBRIDGE\nmadrid,28\nnowhere,\n")
    result = forecast(home, "gbm")
    hourly = result.by_point().mean()
    assert hourly[["lleida", "abroad", "nowhere"]].tolist() == pytest.approx([190, 100, 145], rel=0.06)
    assert 110 < hourly["madrid"] < 170
    said = " ".join(weather_notices(result))
    assert "forecast of 1 supply point does without" in said
    assert "mean weather of all places serves 1 supply point" in said


def test_a_profile_follows_the_metered_customers_response(home):
    celsius = cold_snap(date(2024, 1, 1))
    store_curves(home, metered=heated(celsius))
    store_series(home, date(2025, 1, 1), date(2025, 12, 31), p_2_0td=1 / 8760)
    register(home, "supply_point,tariff,annual_kwh\nmetered,2.0TD,\nprofiled,2.0TD,87600\n")
    plain = forecast(home)
    np.testing.assert_allclose(plain.by_point()["profiled"], 10)
    assert plain.shares["profiled"] == pytest.approx(240 / plain.kwh())
    store_weather(home, celsius, celsius)
    normal_kwh = 143  # at the 7.4 °C that the seasons alone give on that day
    assert forecast(home, "gbm").by_point()["profiled"].mean() == pytest.approx(
        10 * 190 / normal_kwh, rel=0.06
    )


def test_a_later_day_takes_the_weather_forecast_that_was_out_by_the_first_days_eve(home):
    celsius, first_day = cold_snap(), DAY - timedelta(days=1)
    store_curves(home, a=heated(celsius))
    store_weather(home, celsius[:-7], celsius[:-1])
    store_weather(home, forecast=celsius[-1:], days_ahead=2)
    store_weather(home, forecast=celsius[-1:] + 18)
    _, second = forecast_days(Snapshot.of(home, SETTINGS), first_day, 2, ["gbm"])
    assert second.by_point()["a"].mean() == pytest.approx(190, rel=0.05)
