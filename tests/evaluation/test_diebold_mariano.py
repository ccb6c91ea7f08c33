import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.sandwich_covariance import weights_uniform

from vispera.evaluation.diebold_mariano import diebold_mariano, p_value_matrix


@pytest.mark.parametrize(("days", "lags"), [(64, 4), (124, 4), (125, 5), (365, 7)])
def test_the_statistic_is_the_t_value_of_a_mean_with_autocorrelated_errors(days, lags):
    difference = np.convolve(np.random.default_rng(1).normal(-0.1, 1, days + 2), [1, 0.8, 0.5], "valid")
    settings = {"maxlags": lags, "kernel": weights_uniform, "use_correction": False}
    reference = sm.OLS(difference, np.ones(days)).fit(cov_type="HAC", cov_kwds=settings)
    assert diebold_mariano(difference, np.zeros(days)).statistic == pytest.approx(reference.tvalues[0])


def test_a_small_p_value_says_that_the_row_beats_the_column():
    random = np.random.default_rng(2)
    p_values = p_value_matrix(
        pd.DataFrame({"good": random.exponential(1, 99), "bad": random.exponential(3, 99)})
    )
    assert p_values.loc["good", "bad"] < 0.001 < 0.999 < p_values.loc["bad", "good"]
    assert np.isnan(p_values.loc["good", "good"])


def test_alternating_losses_still_have_a_positive_variance():
    assert diebold_mariano([1, 3] * 3, [2.5] * 6).statistic < 0


def test_four_days_are_too_few_to_test():
    assert np.isnan(diebold_mariano([1, 2, 1, 2], [5, 7, 9, 4]).p_value)
