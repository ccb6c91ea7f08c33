from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.consumption.builders import (
    DAY,
    LAST_READ,
    dated,
    flat,
    forecast,
    live_history,
    since,
    store_curves,
)
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.consumption.forecasting.delays import DelayLog, Delays
from vispera.consumption.forecasting.engine import forecast_days, note_delays
from vispera.consumption.models.gbm.sampling import daily_kwh, sample_days
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import texts
from vispera.market.calendar import DAY as ONE_DAY
from vispera.market.calendar import today
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

SETTINGS = ConsumptionSettings()
FIRST = date(2024, 10, 1)


def growing(last=LAST_READ):
    """The older a copied day, the further it falls short."""
    curve = flat(100, FIRST, last)
    return curve + np.arange(len(curve)) // 24


def noted(home, day=DAY + ONE_DAY):
    return DelayLog(home).before(day, SETTINGS.lag_days).days_late.to_dict()


def test_a_morning_notes_each_points_lateness(home):
    store_curves(home, prompt=growing(), late=growing(LAST_READ - timedelta(days=9)))
    note_delays(home, forecast(home))
    assert noted(home) == {DAY: {"late": 9, "prompt": 0}}


def test_a_past_day_run_on_a_bulk_import_and_a_day_far_ahead_are_no_evidence(home):
    store_curves(home, a=growing())
    note_delays(home, forecast(home, day=date(2025, 1, 15)))
    far_ahead = today() + timedelta(days=5)
    DelayLog(home).note(far_ahead, 2, pd.Series({"a": 4}))
    assert noted(home) == noted(home, far_ahead + ONE_DAY) == {}


def test_running_an_old_morning_again_keeps_what_it_saw(home):
    store_curves(home, a=growing(LAST_READ - timedelta(days=9)))
    note_delays(home, forecast(home, day=DAY - ONE_DAY))
    store_curves(home, a=growing(LAST_READ - timedelta(days=3)))
    for day in (DAY, DAY - ONE_DAY):
        note_delays(home, forecast(home, day=day))
    assert noted(home) == {DAY - ONE_DAY: {"a": 8}, DAY: {"a": 3}}


def test_a_damaged_note_costs_no_forecast(home):
    store_curves(home, a=flat(100))
    note_delays(home, forecast(home))
    (home.data / "delays" / f"{DAY}.parquet").write_text("?")
    assert forecast(home, day=DAY + ONE_DAY).kwh() == 2400


def test_a_day_that_was_not_run_replays_a_morning_of_its_weekday():
    week = {DAY + timedelta(days=days): [days] for days in range(7)}
    delays = Delays(pd.DataFrame(week, ["weekly"]))
    earlier = [DAY + timedelta(days=days - 70) for days in range(7)]
    assert [delays.by_morning[0, delays.morning_for(day)] for day in earlier] == list(range(7))


def test_training_holds_back_each_points_readings_by_its_own_delay(home):
    store_curves(home, late=growing(LAST_READ - timedelta(days=9)), prompt=growing())
    history = live_history(home)
    sample = sample_days(history, daily_kwh(history), np.random.default_rng(0))
    ages = pd.Series(sample.days - sample.last_read).groupby(sample.points).median()
    assert ages.tolist() == [11, 2]


def test_the_band_of_late_curves_allows_for_their_age_and_outlasts_a_month_of_delay(home):
    store_curves(home, a=growing(LAST_READ - timedelta(days=30)))
    total = forecast(home).totals["replica"]
    truth = growing(DAY)[total.index]
    assert (total["forecast"] < truth - 30).all()
    assert (total["q95"] > truth).all()


def test_a_backtest_replays_the_delays_and_says_so_when_it_does_not(home):
    curve, first = growing(), date(2025, 2, 11)
    store_curves(home, a=curve[~since(curve, date(2025, 1, 25))])
    with pytest.raises(NotEnoughData, match="no delays to replay"):
        backtest_load(
            Snapshot.of(home, SETTINGS), date(2025, 1, 20), LAST_READ, ["replica"], replay_delays=True
        )
    live = forecast(home, day=first)
    note_delays(home, live)
    store_curves(home, a=curve)
    on_time, replayed = (
        backtest_load(Snapshot.of(home, SETTINGS), first, LAST_READ, ["replica"], replay_delays=replay)
        for replay in (False, True)
    )
    np.testing.assert_allclose(
        replayed.hourly["replica"]["forecast"][:24], live.totals["replica"]["forecast"]
    )
    assert replayed.scores().loc["replica", "mae_kwh"] > 2 * on_time.scores().loc["replica", "mae_kwh"]
    assert any("--replay-delays" in text for text in texts(on_time.notices))
    assert not any("optimistic" in text for text in texts(replayed.notices))


def test_several_days_all_rest_on_the_first_days_readings_through_a_clock_change(home):
    store_curves(home, a=dated(date(2025, 2, 1), date(2025, 4, 10)))
    forecasts = forecast_days(Snapshot.of(home, SETTINGS), date(2025, 3, 28), 7, ["replica"])
    assert [len(day.by_point()) for day in forecasts] == [24, 24, 23, 24, 24, 24, 24]
    # The last Thursday read by the eve is the 20th, and not the 27th.
    assert [day.by_point()["a"].mean() for day in forecasts] == [321, 322, 323, 324, 325, 326, 320]
    assert {day.issued_for for day in forecasts} == {date(2025, 3, 28)}
    with pytest.raises(VisperaError, match="1 to 7 days"):
        forecast_days(Snapshot.of(home, SETTINGS), DAY, 8)
