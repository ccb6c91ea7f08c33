from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.consumption.builders import (
    DAY,
    LAST_READ,
    by_point,
    flat,
    forecast,
    noisy,
    office,
    store_curves,
    store_weather,
    working_day,
)
from vispera.consumption.models.gbm import sampling


def test_many_skewed_households_add_up_to_their_mean(home, monkeypatch):
    monkeypatch.setattr(sampling, "MAX_POINT_DAYS", 2000)
    spread = 0.8  # medians would fall 27% short
    curve = office(date(2024, 9, 1), size=0.3) / np.exp(spread**2 / 2)
    store_curves(home, **{f"h{seed}": noisy(curve, seed, spread) for seed in range(60)})
    assert by_point(home, "gbm").sum(axis=None) == pytest.approx(60 * working_day(0.3).sum(), rel=0.04)


def test_it_averages_away_the_noise_that_replica_copies(home):
    store_curves(
        home, **{name: noisy(office(date(2024, 10, 1)), seed, 0.2) for seed, name in enumerate("abc")}
    )
    errors = {
        model: by_point(home, model, DAY).sub(working_day(), axis=0).abs().mean(axis=None)
        for model in ("gbm", "replica")
    }
    assert errors["gbm"] < errors["replica"] / 2


@pytest.mark.parametrize(("first_read", "fitted_on"), [(date(2025, 1, 13), 15), (date(2024, 6, 1), 1)])
def test_a_short_history_is_refitted_weekly_and_a_long_one_monthly(home, first_read, fitted_on):
    store_curves(home, a=office(first_read))
    assert forecast(home).by_model["replica"].fitted_on == DAY.replace(day=fitted_on)


def test_a_new_customer_is_expected_to_feel_its_first_cold_spell(home):
    mild = pd.Series(17.0, pd.date_range("2025-01-01", LAST_READ))
    store_curves(home, a=noisy(flat(100, date(2025, 1, 20))))
    store_weather(home, mild, forecast=pd.Series(7.0, pd.date_range(DAY - timedelta(1), DAY)))
    assert 105 < by_point(home, "gbm").mean(axis=None) < 130
