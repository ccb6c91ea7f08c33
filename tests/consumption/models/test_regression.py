from datetime import date

import numpy as np
import pytest
import statsmodels.api as sm

from tests.consumption.builders import DAY, live_history, noisy, office, store_curves, store_series
from vispera.consumption.models.regression import harmonics
from vispera.consumption.models.regression.elimination import CrossProducts, eliminate
from vispera.consumption.models.regression.model import Regression, _as_one_curve


def products(x, y):
    return CrossProducts(x.T @ x, x.T @ y, y @ y, len(y))


def refitting(x, y, partner):
    kept = list(range(x.shape[1]))
    while True:
        fit = sm.OLS(y, x[:, kept]).fit()
        p = dict(zip(kept, fit.pvalues, strict=True))
        weakest = max(kept[1:], key=lambda column: min(p[column], p[partner[column]]))
        if min(p[weakest], p[partner[weakest]]) <= 0.05:
            return kept, fit
        kept = [column for column in kept if column not in (weakest, partner[weakest])]


@pytest.mark.parametrize("seed", range(4))
def test_elimination_agrees_with_statsmodels_refitted_at_each_step(seed):
    random = np.random.default_rng(seed)
    hours = np.sort(random.choice(harmonics.YEAR_HOURS, 400, replace=False))
    waves, demand = harmonics.waves(hours)[:, :13], random.normal(28_000, 4000, 400)
    x = np.hstack([waves, waves * demand[:, None]])
    y = 50 + 6 * x[:, 1] + 2 * x[:, 6] + 0.002 * x[:, 13] + 0.0001 * x[:, 16] + random.normal(0, 5, 400)
    partner = np.concatenate([harmonics.partners(1)[:13], 13 + harmonics.partners(1)[:13]])
    kept, expected = refitting(x, y, partner)
    fit = eliminate(products(x, y), partner)
    assert 3 < len(kept) < 20
    assert list(np.flatnonzero(fit.kept)) == kept
    np.testing.assert_allclose(fit.coefficients[kept], expected.params, rtol=1e-7)
    np.testing.assert_allclose(fit.t[kept], expected.tvalues, rtol=1e-7)
    assert (fit.r_squared, fit.f) == pytest.approx((expected.rsquared, expected.fvalue))


def test_a_cosine_stays_with_its_significant_sine():
    x = harmonics.waves(np.arange(0, 8760, 10))[:, :3]
    fit = eliminate(products(x, 9 * x[:, 1] + np.resize([1, -1], len(x))), np.array([0, 2, 1]))
    assert fit.kept.all()
    assert abs(fit.t[2]) < 0.1


def test_collinear_and_empty_columns_are_dropped():
    driver = np.random.default_rng(0).normal(size=50)
    x = np.column_stack([np.ones(50), driver, 2 * driver, np.zeros(50), np.full(50, 3)])
    fit = eliminate(products(x, 1 + driver), np.arange(5))
    assert fit.kept.sum() == 2
    np.testing.assert_allclose(x @ fit.coefficients, 1 + driver)


def test_the_cross_products_are_those_of_the_574_regressors_and_the_constant():
    random = np.random.default_rng(0)
    hours, y = random.integers(0, 8760, 300), random.normal(size=300)
    drivers = np.vstack([np.ones(300), random.normal(size=(4, 300))])
    angle = 2 * np.pi * hours / 8760
    cycles = [*range(1, 53), 365, 730, 1095, 1460, 1825]
    waves = [np.ones(300), *(wave(k * angle) for k in cycles for wave in (np.sin, np.cos))]
    x = np.column_stack([driver * wave for driver in drivers for wave in waves])
    found = harmonics.cross_products(hours, drivers, y)
    assert found.xx.shape == (575, 575)
    np.testing.assert_allclose(found.xx, x.T @ x, atol=1e-8)
    np.testing.assert_allclose(found.xy, x.T @ y, atol=1e-8)


def test_the_points_are_scaled_to_the_portfolios_own_equation(home):
    first = date(2024, 1, 1)
    store_curves(home, a=noisy(office(first)), b=noisy(office(first, size=30), 1, 0.3))
    demand = noisy(office(first, DAY, 15_000), 2).to_numpy()
    store_series(home, first, DAY, demand=demand, demand_forecast=demand)
    history = live_history(home)
    fitted, alone = (Regression().fit(each) for each in (history, _as_one_curve(history)))
    assert "national demand" in set(fitted.summary().terms["driver"])
    np.testing.assert_allclose(
        fitted.predict(history).sum(axis=0), alone.predict(_as_one_curve(history))[0], rtol=1e-5
    )
