import numpy as np
import pytest
from arch import arch_model

from tests.prices.series import garch_shocks, noise
from vispera.prices.timeseries.garch import Garch, fit_garch


def test_residuals_without_structure_get_no_garch():
    assert fit_garch(noise(700)) is None


def test_symmetric_clusters_get_plain_garch_in_the_residuals_own_unit():
    garch = fit_garch(10 * garch_shocks(3000, alpha=0.2, gamma=0, beta=0.7))
    assert garch.gamma == 0
    assert (garch.omega / 100, garch.alpha, garch.beta) == pytest.approx((0.1, 0.2, 0.7), abs=0.06)


def test_clusters_after_falls_get_gjr():
    garch = fit_garch(garch_shocks(3000, alpha=0.03, gamma=0.3, beta=0.7))
    assert garch.gamma == pytest.approx(0.3, abs=0.08)


def test_variances_are_those_of_arch():
    shocks, parameters = garch_shocks(300, 0.1, 0.2, 0.7), [0.1, 0.1, 0.2, 0.7]
    theirs = arch_model(shocks, mean="Zero", o=1).fix(parameters)
    expected = np.r_[theirs.conditional_volatility**2, theirs.forecast(horizon=5).variance.iloc[-1]]
    assert Garch(1.0, *parameters).variances(shocks, 5)[100:] == pytest.approx(expected[100:])
