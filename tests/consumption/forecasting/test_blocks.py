"""Portfolios that are larger than the sample."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.consumption.builders import (
    DAY,
    LAST_READ,
    flat,
    forecast,
    heated,
    noisy,
    office,
    register,
    store_curves,
    store_weather,
    temperatures,
)
from vispera.consumption.forecasting import engine
from vispera.consumption.forecasting.engine import forecast_day
from vispera.core.parallel import in_process
from vispera.market.periods import Period
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

SETTINGS = ConsumptionSettings()


@pytest.fixture
def small_blocks(monkeypatch):
    def shrink(points):
        monkeypatch.setattr(engine, "SAMPLE_POINTS", points)
        monkeypatch.setattr(engine, "POINTS_FORECAST_AT_ONCE", points)

    return shrink


def test_blocks_give_each_point_the_forecast_that_it_gets_in_one_piece(home, small_blocks):
    curves = {f"p{size:02}": office(size=size) for size in range(1, 21)}
    store_curves(home, **curves, late=office(last=date(2025, 2, 10)))
    store_curves(home, "surplus", p03=office(size=2), p19=office(size=5))
    register(home, "supply_point,tariff,last_day\np07,2.0TD,\np08,,2025-02-01\n")
    whole = forecast(home)
    small_blocks(8)
    pieces = []

    def counting(function, items):
        pieces.append(len(items))
        return in_process(function, items)

    in_blocks = forecast_day(Snapshot.of(home, SETTINGS), DAY, ["replica"], counting)
    assert in_blocks.sample_points < 12
    assert pieces == [1, 2]  # the sizes of all points, then the points outside the sample
    pd.testing.assert_frame_equal(in_blocks.by_point(), whole.by_point())
    pd.testing.assert_frame_equal(in_blocks.points, whole.points)
    assert list(in_blocks.results.tariff) == list(whole.results.tariff)
    assert in_blocks.notices == whole.notices


def test_a_point_outside_the_sample_has_its_own_response_to_the_weather(home, small_blocks):
    celsius = temperatures(date(2024, 11, 1))
    celsius.iloc[-1] = -2
    store_weather(home, celsius, celsius)
    per_degree = np.resize([0, 5], 12)
    store_curves(
        home, **{f"p{row:02}": heated(celsius, per_degree=kwh) for row, kwh in enumerate(per_degree)}
    )
    small_blocks(6)
    result = forecast(home, "gbm")
    assert result.sample_points < 9
    np.testing.assert_allclose(result.by_point().mean(), 100 + 18 * per_degree, rtol=0.03)


def test_the_sample_keeps_the_large_customer_and_adds_up_to_the_portfolio(home, small_blocks):
    days = {"first": date(2025, 2, 15)}
    store_curves(home, factory=flat(500, **days), **{f"h{number}": flat(1, **days) for number in range(500)})
    small_blocks(200)
    panel = Snapshot.of(home).panel(Period(DAY, DAY))
    represents = pd.Series(engine.draw_sample(panel, LAST_READ, in_process), panel.points)
    assert represents["factory"] == 1
    assert (represents > 0).sum() < 200
    assert represents.sum() == pytest.approx(501, rel=0.15)


def test_a_samples_band_is_as_wide_as_the_whole_portfolios(home, small_blocks):
    curve = flat(1, date(2025, 1, 5))
    together = np.random.default_rng(0).lognormal(0, 0.03, len(curve))
    store_curves(home, **{f"h{seed}": noisy(curve * together, seed + 1, 0.2) for seed in range(120)})

    def width():
        total = forecast(home).totals["replica"]
        return (total["q90"] - total["q10"]).mean()

    of_all = width()
    small_blocks(30)
    assert width() == pytest.approx(of_all, rel=0.12)  # uncorrected, it is a third wider
