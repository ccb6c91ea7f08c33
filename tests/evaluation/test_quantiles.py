import pytest

from vispera.evaluation.errors import coverage, pinball
from vispera.evaluation.quantiles import BANDS, QUANTILES, coverage_metric


def test_pinball_loss_charges_each_side_by_its_level():
    assert pinball([10, 10], {0.9: [8, 13]}) == pytest.approx((0.9 * 2 + 0.1 * 3) / 2)


def test_coverage_includes_the_edges():
    assert coverage([1, 2, 3, 4], [1, 0, 4, 0], [2, 2, 5, 3]) == 0.5


@pytest.mark.parametrize(
    ("level", "name"), [(0.8, "coverage_80"), (0.57, "coverage_57"), (0.975, "coverage_97.5")]
)
def test_coverage_is_logged_in_percent_under_its_level(level, name):
    assert coverage_metric(level, 0.75) == {name: 75}


def test_each_band_lies_between_the_quantiles_that_hold_its_share():
    for level, (low, high) in BANDS.items():
        assert QUANTILES[high] - QUANTILES[low] == pytest.approx(level)
