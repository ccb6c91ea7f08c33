import shutil
from datetime import date, timedelta

import pandas as pd

from tests.consumption.builders import DAY, by_point, heated, noisy, store_curves, store_weather, temperatures
from vispera.consumption.models.gbm.model import LoadGbm


def test_a_morning_takes_the_fits_of_the_one_before_unless_the_history_has_changed(home, monkeypatch):
    celsius = temperatures(first=date(2024, 5, 1))
    store_weather(home, celsius, celsius)
    store_curves(home, shop=noisy(heated(celsius)))
    fit, fitted_on = LoadGbm.fit, []
    monkeypatch.setattr(
        LoadGbm, "fit", lambda model, history: fitted_on.append(history.day) or fit(model, history)
    )
    afresh = by_point(home, "gbm")
    shutil.rmtree(home.cache)

    by_point(home, "gbm", DAY - timedelta(days=1))
    fitted_on.clear()
    pd.testing.assert_frame_equal(by_point(home, "gbm"), afresh, check_exact=True)
    assert fitted_on == []

    store_curves(home, shop=noisy(heated(celsius), seed=1))
    assert not by_point(home, "gbm").equals(afresh)
    assert fitted_on
