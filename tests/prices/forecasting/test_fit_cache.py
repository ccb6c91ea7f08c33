from datetime import date, timedelta

import pandas as pd

from tests.market_builder import stock
from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import forecast
from vispera.prices.models.pooled import PooledModel
from vispera.prices.models.recipe import recipes

REFIT_DAY = date.fromordinal(date(2025, 9, 20).toordinal() // 28 * 28)


def test_a_morning_between_two_refits_fits_nothing_and_forecasts_the_same(home, monkeypatch):
    overrides = ['ensemble.members=["gbm", "mlp"]', "gbm.refit_days=28", "mlp.refit_days=28"]
    chosen, fitted_on, fit = recipes(stock(home), overrides=overrides), [], PooledModel.fit
    monkeypatch.setattr(
        PooledModel, "fit", lambda model, known: fitted_on.append(known.day) or fit(model, known)
    )

    def morning(days_after_refit):
        fitted_on.clear()
        return forecast(home, chosen, REFIT_DAY + timedelta(days_after_refit), mapper=in_process)[0].table

    from_new_fits = morning(27)
    assert REFIT_DAY in fitted_on
    pd.testing.assert_frame_equal(morning(27), from_new_fits, check_exact=True)
    assert fitted_on == []
    morning(28)
    assert fitted_on == [REFIT_DAY + timedelta(28)] * 2
