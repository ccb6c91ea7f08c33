import numpy as np
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tests.prices.series import arma, noise
from vispera.prices.timeseries.arima import Arima, Differencing, Orders
from vispera.prices.timeseries.kalman import coefficients, likelihood_terms
from vispera.prices.timeseries.search import auto_arima, choose_differencing, reweighted

ORDERS = [Orders(1, 0, 0, 0), Orders(0, 2, 0, 0), Orders(1, 1, 1, 1), Orders(5, 3, 2, 1), Orders(2, 5, 0, 2)]


def reference(model, series, **options):
    """The same model in statsmodels, and its parameters there."""
    p, q, weekly_p, weekly_q = model.orders
    daily, weekly = model.differencing
    blocks = np.split(model.free, np.cumsum([p, weekly_p, q]))
    ar, weekly_ar, ma, weekly_ma = (coefficients(block, len(block), 0) for block in blocks)
    orders = {"order": (p, daily, q), "seasonal_order": (weekly_p, weekly, weekly_q, 7)}
    return SARIMAX(series, concentrate_scale=True, **orders, **options), np.r_[ar, -ma, weekly_ar, -weekly_ma]


@pytest.mark.parametrize("orders", ORDERS)
def test_the_likelihood_is_that_of_statsmodels(orders):
    series, free = arma(300, [0.5]), noise(sum(orders), seed=1)
    terms = likelihood_terms(free, series, np.ones(300), *orders)
    theirs, parameters = reference(Arima(Differencing(), orders, free), series)
    assert -150 * (np.log(2 * np.pi * np.mean(terms**2)) + 1) == pytest.approx(theirs.loglike(parameters))


@pytest.mark.parametrize("differencing", [Differencing(d, w) for d in (0, 1) for w in (0, 1)])
@pytest.mark.parametrize("orders", ORDERS[:4])
def test_forecasts_and_their_variances_are_those_of_statsmodels(orders, differencing):
    series = noise(400).cumsum()
    model = Arima(differencing, orders, noise(sum(orders), seed=2) / 2)
    theirs, parameters = reference(model, series)
    result = theirs.filter(parameters, cov_type="none")
    forecast = result.get_forecast(9)
    assert model.forecast(series, 9) == pytest.approx(forecast.predicted_mean, abs=1e-3)
    variances = forecast.var_pred_mean / forecast.var_pred_mean[0]
    assert np.cumsum(model.impulse_response(9) ** 2) == pytest.approx(variances, rel=1e-3)


def test_the_search_finds_a_weekly_process_at_the_optimum_of_statsmodels():
    series = 40 + arma(1500, ar=[-0.6, 0, 0, 0, 0, 0, 0.5, 0.3])
    model = auto_arima(series)
    assert model.mean == pytest.approx(40, abs=0.5)
    assert model.polynomials[0][:8] == pytest.approx([-0.6, 0, 0, 0, 0, 0, 0.5, 0.3], abs=0.06)
    theirs, parameters = reference(model, series - model.mean)
    assert theirs.loglike(parameters) > theirs.fit(disp=False, cov_type="none").llf - 0.1


@pytest.mark.parametrize(
    ("series", "differencing"),
    [
        (noise(500), (0, 0)),
        (noise(500).cumsum(), (1, 0)),
        (arma(500, ar=[0, 0, 0, 0, 0, 0, 1]), (0, 1)),
        (np.arange(500.0) + noise(500), (1, 0)),
    ],
)
def test_differences_follow_the_unit_roots(series, differencing):
    assert choose_differencing(series) == differencing


def test_reweighting_stops_a_wild_spell_from_deciding_the_coefficients():
    series = np.r_[arma(500, [0.8]), 20 * noise(100)]
    plain = Arima(Differencing(), Orders(p=1), np.zeros(1))
    assert reweighted(plain, series, np.ones(600)).polynomials[0] < 0.3
    variances = np.r_[np.ones(500), np.full(100, 400)]
    assert reweighted(plain, series, variances).polynomials[0] == pytest.approx(0.8, abs=0.1)
