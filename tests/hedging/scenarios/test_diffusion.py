"""The hourly diffusion, against the figures of Yunda Padilla (2010) and its closed forms."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from tests.hedging.thesis import table
from vispera.hedging.scenarios.diffusion import Diffusion, estimate
from vispera.hedging.scenarios.sampling import latin_normals, mixing_matrix

HOUR_20 = Diffusion(-0.2697522, 0.1227408, 22.25117, 9.223042)
HALF_WIDTHS = np.array([0.047, 0.038, 3.69, 2.92])


def euler_days(diffusion, state, days):
    random = np.random.default_rng(0)
    for _ in range(days):
        for _ in range(4):
            state = diffusion.euler_step(state, random.normal(size=state.shape), 0.25)
        yield state


def test_the_exact_moments_are_the_reference_ones():
    assert HOUR_20.moments(120) == pytest.approx((111.1309, 423.8526), abs=1e-4)
    assert HOUR_20.moments(120, days=500) == pytest.approx((82.487, 713.77), abs=0.005)


def test_hour_20_settles_into_the_published_distribution():
    *_, prices = euler_days(HOUR_20, np.full(200_000, 82.0), 25)
    assert [prices.mean(), np.median(prices)] == pytest.approx([82.26, 79.88], abs=1)
    assert prices.var() == pytest.approx(688.6, rel=0.1)
    assert prices.var() == pytest.approx(739.42, rel=0.015)  # the Euler chain's closed form
    assert np.quantile(prices, [0.25, 0.75]) == pytest.approx([64.01, 96.85], abs=2.5)
    assert np.quantile(prices, [0.025, 0.975]) == pytest.approx([37.49, 143.50], abs=2)
    assert stats.skew(prices) == pytest.approx(0.70, abs=0.1)
    assert stats.kurtosis(prices, fisher=False) == pytest.approx(4.14, abs=0.4)


def test_the_24_hours_together_match_the_published_history():
    hours = Diffusion.stack([Diffusion(*row) for row in table("t5_1")[list("abcd")].to_numpy()])
    means, variances = hours.moments(60, days=500)
    pooled = means.mean(), np.sqrt(variances.mean() + means.var())
    assert pooled == pytest.approx((66.34, 32.72), abs=0.01)
    assert pooled[0] == pytest.approx(66.53, rel=0.005)
    assert pooled[1] == pytest.approx(33.45, rel=0.03)


def test_refitting_100_simulated_histories_gives_the_published_estimates_and_intervals():
    fits = [estimate(series) for series in np.array([*euler_days(HOUR_20, np.full(100, 45.2227), 1096)]).T]
    found = np.array([astuple(fit.diffusion) for fit in fits])
    assert (abs(found.mean(axis=0) - astuple(HOUR_20)) < HALF_WIDTHS).all()
    assert found.mean(axis=0) == pytest.approx([-0.284, 0.135, 23.4, 8.9], rel=0.05)
    assert 1.96 * found.std(axis=0) == pytest.approx([0.050, 0.038, 4.0, 3.3], rel=0.15)
    assert 1.96 * np.mean([fit.errors for fit in fits], axis=0) == pytest.approx(HALF_WIDTHS, rel=0.15)
    assert np.mean([fit.loss for fit in fits]) == pytest.approx(4669.85, abs=27)
    assert not any(fit.doubtful for fit in fits)


def test_an_estimate_skips_gaps_and_follows_the_unit():
    series = np.array([*euler_days(HOUR_20, np.full(1, 80.0), 700)]).ravel()
    series[100:130] = np.nan
    dollars, cents = estimate(series).diffusion, estimate(100 * series).diffusion
    assert dollars.mean == pytest.approx(82, abs=6)
    assert astuple(cents) == pytest.approx(np.multiply(astuple(dollars), [1, 1, 100, 100]), rel=1e-3)


def test_a_series_that_never_moves_is_doubted():
    assert estimate(np.full(400, 50.0)).doubtful


def test_a_latin_sample_has_one_draw_in_each_bin():
    draws = latin_normals(np.random.default_rng(0), 3, 50)
    assert (np.sort(stats.norm.cdf(draws) * 50).astype(int) == np.arange(50)).all()
    assert len({tuple(np.argsort(row)) for row in draws}) == 3


def test_hours_that_move_as_one_can_be_mixed():
    correlation = np.array([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    mixing = mixing_matrix(correlation)
    assert mixing @ mixing.T == pytest.approx(correlation)
