from datetime import date

import numpy as np
import pytest

from tests.consumption.builders import DAY, by_point, noisy, office, store_curves, working_day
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
