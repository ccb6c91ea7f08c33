"""Consumption models that are not Víspera's: those of an installed package, and objects from a notebook."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tasks.tracking.store import connect
from tests.consumption.builders import DAY, LAST_READ, dated, noisy, office, store_curves, working_day
from vispera import api
from vispera.consumption.forecasting import engine
from vispera.core.notices import Severity
from vispera.retailer.snapshot import Snapshot

pytestmark = pytest.mark.filterwarnings("ignore::vispera.api.VisperaWarning")

GROUP = "vispera.consumption_models"
LAST_WEEK = """
    from vispera.api import ConsumptionModel, FittedLoadModel

    class Fitted(FittedLoadModel):
        def __init__(self, factor):
            self.factor = factor

        def predict(self, history):
            return self.factor * history.kwh[:, -7]

    class Model(ConsumptionModel):
        name = "last-week"
        factor: float = 1

        def fit(self, history):
            return Fitted(self.factor)
"""
CHOSEN = '[consumption]\nmodel = "last-week"\n[consumption.models.last-week]\nfactor = 1.1\n'


def morning(home):
    store_curves(home, a=office(date(2024, 12, 1)))
    home.settings_file.write_text(CHOSEN)
    return engine.forecast_days(Snapshot.of(home), DAY, 1)[0]


def test_an_installed_model_has_its_settings_and_a_band_of_its_own_errors(home, install):
    install("last-week", LAST_WEEK, GROUP)
    total = morning(home).totals["last-week"]
    assert total["forecast"].tolist() == pytest.approx(1.1 * working_day())
    assert total["q50"].tolist() == pytest.approx(working_day())


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_library", "no_such_library"),
        (LAST_WEEK.replace("return Fitted(self.factor)", "raise SystemExit('no licence')"), "no licence"),
        (LAST_WEEK.replace("[:, -7]", "[0, -7]"), "(1, 24), not (24,)"),
        (LAST_WEEK.replace("factor: float", "factor: bool"), "factor"),
    ],
    ids=["import", "fit", "shape", "setting"],
)
def test_gbm_stands_in_for_one_that_fails_in_the_morning(home, install, source, cause):
    install("last-week", source, GROUP)
    forecast = morning(home)
    assert forecast.model == "gbm" and forecast.kwh() == pytest.approx(working_day().sum(), rel=0.01)
    (degraded,) = (notice for notice in forecast.notices if notice.severity == Severity.DEGRADED)
    assert cause in degraded.text


def test_a_sweep_gives_each_value_a_run(home, install, cli):
    install("last-week", LAST_WEEK, GROUP)
    install("broken", "import no_such_library", GROUP)
    store_curves(home, a=office())
    span = ("--from", "2025-02-10", "--to", "2025-02-14")
    done = cli("consumption", "backtest", *span, "--model", "last-week", "--sweep", "last-week.factor=1,1.2")
    assert done.code == 0 and "no_such_library" in done.err
    client = connect(home)
    runs = client.search_runs([client.get_experiment_by_name("consumption").experiment_id])
    errors = {run.data.params.get("last-week.factor"): run.data.metrics["mae_pct"] for run in runs}
    assert (errors["1.0"], errors["1.2"]) == pytest.approx((0, 20), abs=0.01)


class Spy(api.ConsumptionModel, api.FittedLoadModel):
    """Forecasts the largest reading that it can reach."""

    name = "spy"

    def fit(self, history):
        return self

    def predict(self, history):
        kwh = history.kwh
        while kwh.base is not None:  # a view leads to all that it was cut from
            kwh = kwh.base
        largest = np.nanmax(kwh)
        history.kwh[:] = 0
        return np.full((len(history.kwh), 24), largest)


def test_an_object_sees_the_last_due_reading_and_nothing_later(home):
    store_curves(home, a=dated(date(2025, 1, 1), DAY + timedelta(9)))
    table = api.consumption_backtest(DAY, DAY + timedelta(1), [Spy(), "replica"], home=home.root)
    by_day = table.groupby(["model", table["timestamp"].dt.day])["forecast"].max()
    assert by_day["spy"].tolist() == [217, 218] and LAST_READ.day == 17
    assert by_day["replica"].tolist() == [212, 213]


class OwnMean(api.ConsumptionModel):
    name = "own-mean"

    def fit(self, history):
        return Means(np.nanmean(history.kwh, axis=1))


class Means(api.FittedLoadModel):
    def __init__(self, by_point):
        self.by_point = by_point

    def predict(self, history):
        return self.by_point


def test_a_fit_by_point_serves_the_points_outside_the_sample_too(home, monkeypatch):
    store_curves(home, **{f"p{n}": noisy(office(date(2024, 12, 1), size=n + 1), n) for n in range(8)})
    whole = api.consumption_forecast(DAY, OwnMean(), home=home.root)
    monkeypatch.setattr(engine, "SAMPLE_POINTS", 3)
    pd.testing.assert_frame_equal(api.consumption_forecast(DAY, OwnMean(), home=home.root), whole)
