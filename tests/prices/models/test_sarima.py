import pickle
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from arch.univariate.base import ARCHModel
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tests.prices.series import DAY, garch_shocks, noise, usual_prices, weekly_history
from vispera.core.notices import texts
from vispera.prices.inputs.history import PriceHistory
from vispera.prices.models.sarima import DwtSarima, DwtSarimaGarch, Sarima, SarimaGarch
from vispera.prices.timeseries.wavelets import wavelet_parts

MODELS = [Sarima(), SarimaGarch(), DwtSarima(), DwtSarimaGarch()]


def with_guesses(history, guesses):
    prices = np.vstack([history.prices, guesses])
    return PriceHistory(history.day + timedelta(len(guesses)), prices, guessed=len(guesses))


def one_volatile_hour(days=400):
    prices = np.zeros((days, 24))
    prices[:, 20] = 50 + 5 * garch_shocks(days, alpha=0.35, gamma=0, beta=0.55)
    return PriceHistory(DAY, prices)


def test_a_week_is_forecast_from_real_prices_whatever_was_guessed():
    history = weekly_history(140)
    fitted = Sarima().fit(history)
    week = [fitted.predict(with_guesses(history, np.full((n, 24), 999.0))).prices for n in range(7)]
    assert np.abs(week - usual_prices(140)[-7:]).mean() < 0.6
    assert fitted.notices == ()


def test_guesses_and_days_before_the_window_do_not_reach_the_fit():
    history, model = weekly_history(60), Sarima(window_days=56)
    padded = replace(history, prices=np.vstack([np.full((9, 24), 999.0), history.prices]))
    other = model.fit(with_guesses(padded, np.full((3, 24), 999.0)))
    assert np.array_equal(other.predict(history).prices, model.fit(history).predict(history).prices)


def test_a_later_history_is_filtered_with_the_earlier_fit():
    walk = 50 + noise(201, 1).cumsum(axis=0) * np.ones(24)
    fitted = Sarima().fit(PriceHistory(DAY, walk[:200]))
    walk[200] += 30
    assert fitted.predict(PriceHistory(DAY + timedelta(1), walk)).prices == pytest.approx(walk[200], abs=6)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("price", [0.0, -5.0, 180.3])
def test_flat_prices_fall_back_and_say_so(model, price):
    history = PriceHistory(DAY, np.full((120, 24), price))
    fitted = model.fit(history)
    prediction = fitted.predict(history)
    assert prediction.prices == pytest.approx(price, abs=1e-6)
    assert prediction.spread is None or (prediction.spread > 0).all()
    assert tuple(texts(fitted.notices)) == (
        "At every hour, no SARIMA fits because the prices do not vary: last week's values stand in.",
    )


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_the_shortest_history_gives_a_forecast_that_survives_pickling(model):
    history = PriceHistory(DAY, noise(model.min_days, 24) - 10)
    fitted = model.fit(history)
    prices = fitted.predict(history).prices
    assert prices == pytest.approx(-10, abs=4)
    assert np.array_equal(pickle.loads(pickle.dumps(fitted)).predict(history).prices, prices)


@pytest.mark.parametrize("model", [SarimaGarch(), DwtSarimaGarch()], ids=lambda model: model.name)
def test_degenerate_hours_give_finite_forecasts_in_range(model):
    prices = np.zeros((128, 24))
    prices[:, 0] = usual_prices(128)[:128, 0]
    prices[:, 1] = np.arange(128)
    prices[60, 2] = prices[-1, 3] = prices[0, 4] = 100
    prices[:64, 5] = 50 + noise(64)
    prices[::2, 6] = 100
    history = PriceHistory(DAY, prices)
    prediction = model.fit(history).predict(history)
    assert (np.abs(prediction.prices) < 300).all()
    assert np.isfinite(prediction.spread).all()


@pytest.mark.parametrize("model", [SarimaGarch(), DwtSarimaGarch()], ids=lambda model: model.name)
def test_a_shock_widens_the_next_days_spread(model):
    history = one_volatile_hour()
    fitted = model.fit(history)
    calm, wild = history.prices.copy(), history.prices.copy()
    calm[-16:, 20], wild[-1, 20] = 50, 120
    spreads = [fitted.predict(PriceHistory(DAY, prices)).spread[20] for prices in (calm, wild)]
    assert spreads[1] > 2 * spreads[0]
    assert 1 <= fitted.diagnostics["garch_series"] + fitted.diagnostics["gjr_series"] <= 3


def test_a_garch_that_fails_leaves_the_plain_sarima_and_says_so(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(ARCHModel, "fit", fail)
    history = one_volatile_hour()
    fitted = SarimaGarch().fit(history)
    assert "At 20:00, GARCH did not converge: the variance is constant." in texts(fitted.notices)
    assert np.array_equal(fitted.predict(history).prices, Sarima().fit(history).predict(history).prices)


@pytest.mark.parametrize("days", [64, 67, 71])
def test_wavelet_parts_add_up_to_the_newest_whole_blocks(days):
    prices = noise(days, 24)
    prices.flags.writeable = False
    assert sum(wavelet_parts(prices).values()) == pytest.approx(prices[-64:])


@pytest.mark.parametrize(("period", "part"), [(2.5, "D1"), (6, "D2"), (12, "D3"), (60, "A3")])
def test_each_wavelet_part_holds_its_own_swings(period, part):
    parts = wavelet_parts(np.sin(2 * np.pi * np.arange(256) / period))
    assert max(parts, key=lambda name: parts[name].var()) == part


def test_the_tables_have_every_hour_with_statsmodels_figures_for_its_fit():
    prices, shocks = np.zeros((400, 24)), noise(400, 1)[:, 0]
    prices[:, 20] = 50 + lfilter([1, 0.5], [1, -0.6], shocks)
    fitted = Sarima().fit(PriceHistory(DAY, prices))
    tables, arima = fitted.tables(), fitted.parts["price"][20].arima
    assert list(tables["fits"]["hour"]) == list(range(24))
    assert "do not vary" in tables["fits"].loc[0, "fallback"]

    p, q, weekly_p, weekly_q = arima.orders
    theirs = SARIMAX(
        arima.stationary(prices[:, 20]), order=(p, 0, q), seasonal_order=(weekly_p, 0, weekly_q, 7)
    ).fit(disp=False)
    fit, terms = tables["fits"].loc[20], tables["coefficients"].query("hour == 20")
    assert min(p, q) > 0
    assert (fit["orders"], list(terms["term"])) == (str(arima), theirs.param_names)
    assert fit["log_likelihood"] == pytest.approx(theirs.llf, abs=0.1)
    assert list(terms["coefficient"]) == pytest.approx(theirs.params, abs=0.03)
    assert list(terms["standard_error"]) == pytest.approx(theirs.bse, rel=0.1)
    assert fit["ljung_box_p"] > 0.05
