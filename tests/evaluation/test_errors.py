import numpy as np
import pytest

from vispera.evaluation.errors import bias_pct, goodness_of_fit, mae_pct, point_errors


def test_point_errors_match_a_case_worked_by_hand():
    errors = point_errors([10, 0, -5, 0, np.nan], [12, 1, -10, 0, 3])
    assert errors == pytest.approx(
        {
            "mae": 2,
            "mse": 7.5,
            "rmse": 7.5**0.5,
            "bias": -0.5,
            "mape": 60,
            "mape_left_out": 2,
            "smape": 100 * (4 / 22 + 2 + 10 / 15 + 0) / 4,
        }
    )


def test_mape_is_undefined_when_every_price_is_zero():
    assert np.isnan(point_errors([0, 0], [1, 2])["mape"])


def test_percent_errors_are_shares_of_the_total_of_the_complete_pairs():
    actual, forecast = [10, 30, 50], [14, 28, np.nan]
    assert (mae_pct(actual, forecast), bias_pct(actual, forecast)) == (15, 5)
    assert np.isnan(mae_pct([0, 0], [1, 2]))


def test_a_biased_fit_correlates_fully_and_explains_less():
    expected = {
        "r2": 1,
        "explained": 0.625,
        "mae": 1,
        "rmse": 1,
        "mean_error_pct": 37.5,
        "worst_error_pct": 50,
    }
    assert goodness_of_fit([0, 2, 4], [1, 3, 5]) == pytest.approx(expected)
