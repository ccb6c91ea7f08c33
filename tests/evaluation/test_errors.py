import numpy as np
import pytest

from vispera.evaluation.errors import coverage, pinball, point_errors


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


def test_pinball_loss_charges_each_side_by_its_level():
    assert pinball([10, 10], {0.9: [8, 13]}) == pytest.approx((0.9 * 2 + 0.1 * 3) / 2)


def test_coverage_includes_the_edges():
    assert coverage([1, 2, 3, 4], [1, 0, 4, 0], [2, 2, 5, 3]) == 0.5
