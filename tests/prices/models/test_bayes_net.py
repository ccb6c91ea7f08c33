import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from tests.prices.series import DAY, noise, weekly_history
from vispera.core.notices import texts
from vispera.prices.inputs.history import DAILY_LEVELS, PriceHistory
from vispera.prices.models.bayes_net import BayesNet, spread_over_hours
from vispera.prices.models.network import Network, train_bayesian, train_with_early_stopping

THESIS = BayesNet(recent_prices=False, gas=False)


def windy_history(days=300, tomorrow=0.0):
    """Prices fall by 10 EUR/MWh for each 3,000 MW of wind."""
    wind = np.append(noise(days, seed=3), tomorrow)[:, None] * np.ones(24)
    return PriceHistory(DAY, 60 - 10 * wind[:-1] + noise(days, 24), {"wind_forecast": 9000 + 3000 * wind})


def with_inputs(history, names):
    rows = len(history.prices) + 1
    inputs = {
        name: noise(rows, seed=n) if name in DAILY_LEVELS else noise(rows, 24, seed=n)
        for n, name in enumerate(names)
    }
    return replace(history, inputs=inputs)


def test_the_jacobian_is_the_slope_of_the_output():
    network, inputs = Network.random(3, 4, np.random.default_rng(0)), noise(5, 3)
    nudged = [Network(network.weights + step, 4)(inputs) for step in 1e-7 * np.eye(len(network.weights))]
    assert network.jacobian(inputs) == pytest.approx((nudged - network(inputs)).T / 1e-7, abs=1e-5)


def test_gamma_counts_the_weights_that_the_data_need():
    inputs = noise(400, 2).clip(-2, 2)
    network, errors = Network.random(2, 12, np.random.default_rng(0)), 0.05 * noise(400, seed=1)
    curve = np.sin(2 * inputs[:, 0]) * inputs[:, 1]
    straight, curved = (
        train_bayesian(network, inputs, truth + errors) for truth in (inputs[:, 0] / 4, curve)
    )
    assert 3 <= straight.gamma < 15 < curved.gamma < len(network.weights)
    assert np.std(curved.network(inputs) - curve) < 0.05


def test_early_stopping_does_not_learn_noise_by_heart():
    generator = np.random.default_rng(0)
    inputs, targets = noise(100, 6), noise(100, seed=1)
    training = train_with_early_stopping(Network.random(6, 12, generator), inputs, targets, generator)
    assert np.std(training.network(inputs) - targets) > 0.6


@pytest.mark.parametrize("model", [BayesNet(), THESIS, BayesNet(training="early-stopping")])
@pytest.mark.parametrize("wind", [-1.0, 1.0])
def test_the_mean_follows_tomorrows_wind(model, wind):
    history = windy_history(tomorrow=wind)
    fitted = pickle.loads(pickle.dumps(model.fit(history)))
    assert fitted.predict(history).prices.mean() == pytest.approx(60 - 10 * wind, abs=1.5)
    assert ("gamma" in fitted.diagnostics) == (model.training == "bayesian")


def test_only_recent_prices_let_it_follow_a_new_level():
    history = windy_history()
    dearer = replace(history, prices=history.prices + 100)
    assert BayesNet().fit(history).predict(dearer).prices.mean() == pytest.approx(160, abs=6)
    assert THESIS.fit(history).predict(dearer).prices.mean() == pytest.approx(60, abs=2)


def test_the_calendar_inputs_are_the_weekday_and_the_holiday_share():
    history = PriceHistory(date(2017, 3, 21), np.zeros((3, 24)))
    assert THESIS.daily(history, ()).inputs.round(3).tolist() == [[6, 1], [7, 1], [1, 0.162], [2, 0]]
    assert BayesNet(regional_holidays=False).daily(history, ()).inputs[2, 1] == 0


def test_stand_ins_are_used_only_for_what_is_missing():
    names = ["wind_forecast", "wind_solar_forecast", "hydro_reserves", "hydro_generation", "gas_price"]
    fitted = THESIS.fit(with_inputs(weekly_history(40), names))
    assert fitted.series == ("wind_forecast", "wind_solar_forecast", "hydro_reserves")


def test_a_new_input_is_left_out_and_a_holed_one_costs_only_its_days():
    history = with_inputs(weekly_history(207), ["demand_forecast", "gas_price"])
    history.inputs["gas_price"][:-10] = history.inputs["demand_forecast"][-31:-1] = np.nan
    fitted = BayesNet().fit(history)
    assert tuple(texts(fitted.notices)) == ("gas_price has too few days to learn from, and is left out.",)
    assert fitted.diagnostics["training_days"] == 170
    assert np.isfinite(fitted.predict(history).prices).all()


def test_it_learns_nothing_from_its_own_guesses():
    history, model = weekly_history(80), BayesNet(window_days=60)
    later = PriceHistory(DAY + timedelta(2), np.vstack([history.prices, np.full((2, 24), 999.0)]), guessed=2)
    assert np.array_equal(
        model.fit(later).predict(history).prices, model.fit(history).predict(history).prices
    )


@pytest.mark.parametrize("model", [BayesNet(), THESIS, BayesNet(training="early-stopping")])
@pytest.mark.parametrize("price", [0.0, -5.0, 80.0])
def test_the_shortest_flat_history_is_carried_on(model, price):
    history = with_inputs(PriceHistory(DAY, np.full((model.min_days, 24), price)), model.reads)
    assert model.fit(history).predict(history).prices == pytest.approx(price)


@pytest.mark.parametrize("mean", [90.0, 5.0])
def test_the_shape_keeps_the_mean_and_stops_at_zero(mean):
    curve = spread_over_hours(mean, np.tile(4.0 * np.arange(24), (28, 1)))
    assert curve.mean() == pytest.approx(mean)
    assert curve.min() == pytest.approx(max(mean - 46, 0))
    assert curve.argmax() == 23
