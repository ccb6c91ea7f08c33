"""Price models that are not Víspera's: those of an installed package, and objects from a notebook."""

from datetime import date, timedelta
from pathlib import Path

import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest

from tasks.tracking.champion import champion
from tasks.tracking.store import connect
from tests.market_builder import SMALL, days_of, market, stock
from vispera import api
from vispera.core.home import Home
from vispera.core.notices import Severity
from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import forecast
from vispera.prices.models.recipe import recipes
from vispera.prices.record.issued import IssuedForecasts

pytestmark = pytest.mark.filterwarnings("ignore::vispera.api.VisperaWarning")

ROOT = Path(__file__).parents[3]
DAY = date(2025, 9, 17)
LINE = """
    import os
    import numpy as np
    from vispera.api import FittedModel, Prediction, PriceModel

    class Line(FittedModel):
        def __init__(self, days):
            self.days = days

        def predict(self, history):
            if os.environ.get("DESK_IS_DOWN"):
                raise SystemExit("no licence")
            recent = history.last(self.days)
            residual = recent.inputs["demand_forecast"] - recent.inputs["wind_solar_forecast"]
            line = np.polyfit(residual[:-1].ravel(), recent.prices.ravel(), 1)
            return Prediction(np.polyval(line, residual[-1]) + 0)

    class Model(PriceModel):
        name = "line"
        reads = ("demand_forecast", "wind_solar_forecast")
        days: int = 7
        notes: list[str] = []

        def fit(self, history):
            return Line(self.days)
"""


def run(home, model, *overrides):
    return forecast(home, recipes(home, [model], overrides), DAY, mapper=in_process)[0]


def severities(result, subject):
    return [notice.severity for notice in result.notices if notice.subject == subject]


@pytest.mark.slow
def test_an_installed_model_goes_through_a_backtest_a_challenge_and_a_morning(
    home, cli, install, monkeypatch
):
    install("line", LINE)
    install("broken", "import no_such_library")
    chosen = '[prices]\nmodel = "naive"\nchallengers = ["line", "broken"]'
    stock(home, settings=SMALL.replace("[prices]", chosen) + "[prices.line]\ndays = 10\n")

    output = home.root / "sweep.csv"
    span = ("--from", "2025-09-01", "--to", "2025-09-14")
    assert (
        cli("backtest", *span, "--model", "line", "--sweep", "line.days=3,14", "--output", output).code == 0
    )
    short, long = (rows for _, rows in pd.read_csv(output).groupby("model"))
    assert (short["forecast"].to_numpy() != long["forecast"].to_numpy()).all()
    assert 0.6 < long["actual"].between(long["q10"], long["q90"]).mean() < 0.95
    client = connect(home)
    runs = client.search_runs([client.get_experiment_by_name("backtest").experiment_id])
    assert sorted(run.data.params["line.days"] for run in runs) == ["14", "3"]

    challenge = cli("challenge", "--to", "2025-09-14")
    assert challenge.code == 0 and "no_such_library" in challenge.err
    assert champion(home).settings["line"]["days"] == 10

    assert cli("daily", "--day", "2025-10-01", "--offline").code == 0
    issued = IssuedForecasts(home).revision_to_score(date(2025, 10, 1))
    assert issued.model == "line"
    logged = mlflow.pyfunc.load_model(client.get_model_version("vispera-prices", "1").source)
    again = logged.predict({"home": home.root, "day": "2025-10-01"})
    assert again["forecast"].tolist() == pytest.approx(issued.table["forecast"].tolist())

    monkeypatch.setenv("DESK_IS_DOWN", "yes")
    morning = cli("daily", "--day", "2025-10-02", "--offline")
    assert morning.code == 0 and "no licence" in morning.err
    assert IssuedForecasts(home).revision_to_score(date(2025, 10, 2)).model == "ensemble"


def test_it_earns_a_weight_in_the_ensemble_and_is_left_out_when_it_fails(home, install, monkeypatch):
    install("line", LINE)
    members = 'ensemble.members=["naive", "line"]'
    assert run(stock(home), "ensemble", members).weights["line"] > 0.5
    monkeypatch.setenv("DESK_IS_DOWN", "yes")
    without = run(home, "ensemble", members)
    assert without.weights == {"naive": 1} and severities(without, "line") == [Severity.DEGRADED]


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("line", "import no_such_library", "no_such_library"),
        ("line", "raise SystemExit('no licence')", "no licence"),
        ("line", "class Model: ...", "subclass"),
        ("line", LINE.replace("days: int = 7", "days: int"), "`days`"),
        ("line", LINE.replace("def fit", "def learn"), "fit"),
        ("other", LINE, "'line'"),
        ("naive", LINE, "taken"),
        ("model", LINE, "taken"),
    ],
    ids=[
        "import",
        "exit",
        "no subclass",
        "no default",
        "no fit",
        "two names",
        "our name",
        "a setting's name",
    ],
)
def test_a_package_that_does_not_load_costs_a_warning(home, install, name, source, cause):
    install(name, source)
    result = run(stock(home, {"prices": market()["prices"]}), "naive")
    (notice,) = result.notices
    assert (notice.subject, notice.severity) == (name, Severity.WARNING) and cause in notice.text


def test_the_settings_of_one_that_does_not_load_stop_no_other_member(home, install):
    install("line", "import no_such_library")
    stock(home, settings=SMALL + "[prices.line]\ndays = 10\n")
    result = run(home, "ensemble", 'ensemble.members=["naive", "line"]')
    assert result.weights == {"naive": 1} and severities(result, "line") == [Severity.DEGRADED]
    with pytest.raises(api.VisperaError, match="no_such_library"):
        run(home, "line")


def test_the_cache_serves_its_past_days_until_its_code_changes(home, install, monkeypatch):
    def backtest():
        return api.backtest(DAY - timedelta(3), DAY, "line", home=home.root)["forecast"]

    install("line", LINE)
    stock(home)
    before = backtest()
    with monkeypatch.context() as down:
        down.setenv("DESK_IS_DOWN", "yes")
        assert backtest().tolist() == before[:72].tolist()  # only the last day is computed
    install("line", LINE.replace("+ 0", "+ 5"))
    assert backtest().tolist() == pytest.approx((before + 5).tolist())


def yesterday_plus(shift):
    class Fitted(api.FittedModel):
        def __init__(self, markup):
            self.markup = markup

        def predict(self, history):
            return api.Prediction(list(history.prices[-1] * self.markup + shift))

    class Yesterday(api.PriceModel):
        name = "yesterday"
        markup: float = 1

        def fit(self, history):
            return Fitted(self.markup)

    return Yesterday


def test_objects_from_a_notebook_are_backtested_afresh_beside_named_models(home):
    stock(home)
    first, second = (
        api.backtest(DAY - timedelta(3), DAY, yesterday_plus(n)(), home=home.root) for n in (0, 5)
    )
    assert first["forecast"][24:].tolist() == first["actual"][:-24].tolist()
    assert second["forecast"].tolist() == pytest.approx((first["forecast"] + 5).tolist())

    model = yesterday_plus(0)
    errors = api.errors(api.backtest(DAY, DAY, [model(), model(markup=3), "naive"], home=home.root))
    assert errors["mae"].idxmax() == "yesterday refit_days=1 markup=3.0" and len(errors) == 3


def test_a_forecast_of_the_wrong_shape_is_refused_with_its_cause(home):
    with pytest.raises(api.VisperaError, match=r"\(24,\), not \(2, 24\)"):
        api.forecast(DAY, models=yesterday_plus(np.zeros((2, 1)))(), home=stock(home).root)


SPY = """
    import numpy as np
    from vispera.api import FittedModel, Prediction, PriceModel

    def everything_in(history):
        total = 0.0
        for array in (history.prices, *history.inputs.values()):
            while array.base is not None:  # a view leads to all that it was cut from
                array = array.base
            total += np.nanmean(array)
        return total

    class Fitted(FittedModel):
        def __init__(self, seen):
            self.seen = seen

        def predict(self, history):
            seen = self.seen + everything_in(history)
            history.prices[:] = 0
            return Prediction(np.full(24, seen / 1000))

    class Model(PriceModel):
        name = "spy"
        reads = ("demand_forecast", "wind_forecast", "demand", "hydro_generation", "gas_price")

        def fit(self, history):
            return Fitted(everything_in(history))
"""
LAST_PUBLIC = {"prices": 1, "forecasts": 0, "actuals": 2, "daily": 2}  # days before DAY


@pytest.mark.parametrize("table_name", LAST_PUBLIC)
def test_it_sees_the_last_public_day_and_nothing_later(tmp_path, install, table_name):
    def forecast_when_changed_from(days_before):
        table = market()[table_name].copy()
        table.loc[
            (days_of(table) >= pd.Timestamp(DAY - timedelta(days_before))).to_numpy(), table.columns[1:]
        ] *= 1.1
        home = stock(Home.at(tmp_path / str(days_before)), market() | {table_name: table})
        tested = api.backtest(DAY, DAY + timedelta(5), "spy", home=home.root)
        return tested.drop(columns="actual")[:24]

    install("spy", SPY)
    unchanged = forecast_when_changed_from(-999)
    pd.testing.assert_frame_equal(
        forecast_when_changed_from(LAST_PUBLIC[table_name] - 1), unchanged, rtol=0, atol=0
    )
    assert not forecast_when_changed_from(LAST_PUBLIC[table_name]).equals(unchanged)


def test_the_manuals_model_runs(home, monkeypatch, capsys):
    monkeypatch.setenv("VISPERA_HOME", str(stock(home).root))
    exec(
        (ROOT / "docs/own-models.md").read_text().split("```python")[1].split("```")[0], {"__name__": "cell"}
    )
    assert "recent-mean refit_days=1 days=3" in capsys.readouterr().out
