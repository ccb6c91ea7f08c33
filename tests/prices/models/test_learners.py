from datetime import date

import numpy as np
import pytest
from sklearn.linear_model import ElasticNet

from tests.market_builder import stock
from vispera.prices.forecasting import bands, quarters
from vispera.prices.forecasting.engine import load_panel
from vispera.prices.inputs.features import LOOKBACK_DAYS, READS, Features
from vispera.prices.inputs.scaling import scaled_examples
from vispera.prices.models.ensemble import Ensemble
from vispera.prices.models.lasso import RIDGE, solve_lasso
from vispera.prices.models.mlp import HUBER_WIDTH, ReluNetwork


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.mark.parametrize("rows", [200, 25])
def test_the_lasso_matches_scikit_learn_from_any_start(random, rows):
    x = random.normal(size=(rows, 40)) + random.normal(size=(rows, 1))
    y, penalty = x[:, :5] @ [3, -2, 1, 0.5, -1] + random.normal(size=rows), 0.05
    strength = penalty + RIDGE
    reference = ElasticNet(
        strength, l1_ratio=penalty / strength, fit_intercept=False, tol=1e-13, max_iter=10**6
    )
    starts = np.array([np.zeros(40), random.normal(size=40)])
    weights = solve_lasso(x.T @ x / rows, np.tile(y @ x / rows, (2, 1)), np.full(2, penalty), starts)
    assert weights == pytest.approx(np.tile(reference.fit(x, y).coef_, (2, 1)), abs=1e-7)


def test_the_networks_gradients_match_finite_differences(random):
    arrays = [random.normal(size=shape) for shape in [(3, 5), 5, (5, 4), 4, (4, 1), 1]]
    network, x, y = (
        ReluNetwork(np.zeros(3), np.ones(3), arrays),
        random.normal(size=(20, 3)),
        random.normal(size=(20, 1)),
    )

    def loss():
        miss = np.abs(network.activations(x)[-1] - y)
        return np.where(miss < HUBER_WIDTH, miss**2 / 2 / HUBER_WIDTH, miss - HUBER_WIDTH / 2).mean()

    for array, gradient in zip(arrays, network.gradients(x, y), strict=True):
        before = loss()
        array.flat[0] += 1e-7
        assert (loss() - before) / 1e-7 == pytest.approx(gradient.flat[0], abs=1e-4)


@pytest.mark.parametrize("scaling", ["ratio", "residual"])
def test_a_day_has_the_same_features_in_training_as_when_it_was_forecast(home, scaling):
    panel = load_panel(stock(home), date(2025, 11, 1))
    then = scaled_examples(Features.of(panel.history(date(2025, 10, 22), READS).last(LOOKBACK_DAYS)), scaling)
    later = scaled_examples(Features.of(panel.history(date(2025, 11, 1), READS)), scaling)
    assert np.isfinite(then.columns[-1]).all()
    np.testing.assert_allclose(then.columns[-1], later.columns[-11], atol=1e-5)


def test_the_ensemble_favours_the_member_that_has_erred_less(random):
    actuals = random.normal(60, 20, (56, 24))
    weights = Ensemble().weights(
        actuals + random.normal(size=(3, 56, 24)) * np.array([5, 5, 15])[:, None, None], actuals
    )
    assert weights.sum() == pytest.approx(1)
    assert weights == pytest.approx([0.49, 0.49, 0.02], abs=0.07)


def test_bands_match_known_errors_and_widen_where_a_sign_says_so(random):
    sign = random.choice([2.0, 10.0], (400, 24))
    forecasts = random.uniform(40, 100, sign.shape)
    quantiles = bands.quantiles(forecasts, forecasts + sign * random.normal(size=sign.shape), [sign])
    half_widths = (quantiles[:, -1] - quantiles[:, 0]) / 2
    assert half_widths[sign[-1] == 10].mean() == pytest.approx(16.45, rel=0.15)
    assert half_widths[sign[-1] == 2].mean() < 5


def test_a_habit_inside_the_hour_is_learnt(random):
    habit = np.array([6.0, 2, -2, -6]) * random.choice([-1, 1], (24, 1))
    deviations = habit + random.normal(0, 0.5, (40, 24, 4))
    deviations[-1] = np.nan
    assert quarters.forecast_deviations(random.normal(60, 5, (40, 24)), deviations)[-1] == pytest.approx(
        habit, abs=0.7
    )
