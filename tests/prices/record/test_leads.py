from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pytest

from tests.market_builder import LAST, market, stock
from vispera.core.notices import texts
from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import forecast, load_panel, week_ahead
from vispera.prices.models.base import Prediction
from vispera.prices.models.lear import FittedLear
from vispera.prices.models.recipe import recipes
from vispera.prices.models.week import Week
from vispera.prices.record.backtesting import backtest
from vispera.reports.page import Page, render
from vispera.reports.prices.backtest import backtest_page
from vispera.reports.prices.text import backtest_lines
from vispera.reports.prices.week import week_section

DAY = date(2025, 10, 24)  # its week has the long day
LEAR_FIRST = ['ensemble.members=["lear"]']


def test_each_lead_is_scored_and_is_the_forecast_from_its_origin(home):
    chosen = recipes(stock(home), overrides=LEAR_FIRST)
    result = backtest(home, chosen, DAY, DAY + timedelta(2), in_process, days=7)
    assert list(result.table.columns[-2:]) == ["actual", "lead"]
    issued = forecast(home, chosen, DAY, 7, in_process)[0]
    from_day = result.table.head(len(issued.table))
    pd.testing.assert_frame_equal(from_day[issued.table.columns], issued.table, rtol=0, atol=1e-8)
    assert from_day.groupby("lead").size().tolist() == [96, 96, 100, 96, 96, 96, 96]

    third = result.table[result.table["lead"] == 3]
    hourly_error = (third["forecast"] - third["actual"]).groupby(third["timestamp"].dt.floor("h")).mean()
    mae = result.by_lead.set_index(["model", "lead"])["mae"]
    assert mae["ensemble", 3] == pytest.approx(hourly_error.abs().mean())
    assert mae["ensemble", 1] == result.metrics.loc["ensemble", "mae"]
    assert "day 7" in "".join(backtest_lines(result)) and "By days ahead" in render(backtest_page(result))

    tomorrow = forecast(home, chosen, DAY, mapper=in_process)[0]
    week = week_ahead(home, tomorrow)
    assert week.table["forecast"][96:].tolist() == pytest.approx(issued.table["forecast"][96:].tolist())
    assert "Thu 30 Oct" in render(Page("", "", [], [week_section(tomorrow, week)]))


def test_later_days_bands_stop_at_the_lowest_recent_price(home):
    prices = market()["prices"]
    often_free = prices.assign(price_es=(prices["price_es"] - 70).clip(-3))
    result = forecast(home, recipes(stock(home, {"prices": often_free}), ["week"]), DAY, 7, in_process)[0]
    later = result.table[result.leads > 1]
    floor = later["forecast"].clip(upper=-3)
    assert (later["q05"] >= floor).all() and (later["q05"] == floor).mean() > 0.2


def test_the_second_day_follows_a_better_forecast_of_the_first(home, monkeypatch):
    def daily_means(*overrides):
        result = forecast(home, recipes(home, overrides=[*LEAR_FIRST, *overrides]), DAY, 3, in_process)[0]
        return result.table["forecast"].groupby(result.leads).mean()

    stock(home)
    before, apart = daily_means(), daily_means("ensemble.carry_over=false")
    predict = FittedLear.predict
    monkeypatch.setattr(FittedLear, "predict", lambda self, seen: Prediction(predict(self, seen).prices + 30))
    moved = daily_means() - before
    assert moved[1] == pytest.approx(30) and 20 < moved[2] < 25 and moved[3] == 0
    assert daily_means("ensemble.carry_over=false")[2] == apart[2]


def test_wind_that_rises_in_the_last_hour_makes_the_second_day_cheaper(home):
    history = load_panel(stock(home), DAY).history(DAY, Week.reads)
    fitted = Week().fit(history)
    rising = history.inputs["wind_solar_forecast"].copy()
    rising[-1, 22] -= 500
    windier = replace(history, inputs={**history.inputs, "wind_solar_forecast": rising})
    assert (
        fitted.predict_days(windier, 2)[1].prices.mean()
        < fitted.predict_days(history, 2)[1].prices.mean() - 2
    )


def test_days_past_the_last_price_are_not_scored(home):
    result = backtest(home, recipes(stock(home), ["naive"]), LAST - timedelta(1), LAST, in_process, days=7)
    assert result.by_lead["lead"].tolist() == [1, 2]
    assert result.table["actual"].notna().all()


def test_a_model_that_fails_on_one_day_loses_that_day_alone(home, monkeypatch, caplog):
    predict = FittedLear.predict
    monkeypatch.setattr(
        FittedLear, "predict", lambda self, seen: 1 / 0 if seen.day == DAY else predict(self, seen)
    )
    caplog.set_level("INFO", "vispera")
    chosen = recipes(stock(home), ["lear", "naive"])
    result = backtest(home, chosen, DAY - timedelta(3), DAY + timedelta(3), in_process)
    assert [len(scored.daily_mae) for scored in result.scores.values()] == [6, 7]
    assert result.p_values().loc["lear", "naive"] > 0 and "lear" in render(backtest_page(result))
    said = " ".join(texts(result.notices))
    assert f"No forecast on 1 day, left out of this model's results. On {DAY}, lear failed" in said
    assert "On 3 of 6 days: lear failed on past days that calibrate" in said
    assert "Traceback" in caplog.text and "ZeroDivisionError" in caplog.text
