from datetime import date

import mlflow.pyfunc
import pandas as pd
import pytest

from flows.runtime.server import free_port
from tasks.tracking.champion import champion
from tests.market_builder import SMALL, stock
from vispera.core.errors import VisperaError
from vispera.prices.models.gbm import Gbm
from vispera.prices.models.lear import Lear
from vispera.prices.record.issued import IssuedForecasts
from vispera.tables.writing import to_csv

COLUMNS = "timestamp,model,forecast,q05,q10,q25,q50,q75,q90,q95"
SEPTEMBER = ("--from", "2025-09-01", "--to", "2025-09-20")


def mae_of(rows):
    return (rows["forecast"] - rows["actual"]).abs().mean()


@pytest.fixture(autouse=True)
def market(home):
    stock(home)


def test_forecast_writes_its_table_and_logs_a_model_that_gives_it_again(
    home, cli, runs, tmp_path, monkeypatch
):
    output = tmp_path / "out.csv"
    result = cli("forecast", "--day", "2025-10-26", "--days", 2, "--output", output)
    assert (result.code, result.err) == (0, "")
    assert result.out.splitlines()[-1] == f"Report: {home.reports / 'forecast-2025-10-26-ensemble.html'}"
    lines = output.read_text().splitlines()
    assert (lines[0], len(lines)) == (COLUMNS, 1 + 100 + 96)
    assert [line[:25] for line in (lines[9], lines[13])] == [
        "2025-10-26T02:00:00+02:00",
        "2025-10-26T02:00:00+01:00",
    ]

    (child,) = (run for name, run in runs("forecast").items() if name.startswith("ensemble "))
    model = mlflow.pyfunc.load_model(f"{child.info.artifact_uri}/model")
    monkeypatch.setattr(Gbm, "fit", lambda *_: 1 / 0)  # the logged fits must do
    assert to_csv(model.predict({"home": home.root, "day": "2025-10-26", "days": 2})) == output.read_text()
    with pytest.raises(VisperaError, match="has seen"):
        model.predict({"home": home.root, "day": "2025-10-20"})


def test_backtest_logs_a_child_run_for_each_model_with_the_errors_of_its_output(home, cli, runs, tmp_path):
    output = tmp_path / "out.csv"
    home.settings_file.unlink()
    models = ["--model", "lear", "--model", "naive", "--set", "lear.penalty=0.5"]
    assert cli("backtest", *SEPTEMBER, *models, "--output", output).code == 0
    table, logged = pd.read_csv(output), runs("backtest")
    assert ",".join(table.columns) == f"{COLUMNS},actual"
    parent = logged["backtest 2025-09-01 to 2025-09-20 lear,naive lear.penalty=0.5"]
    children = {"lear": logged["lear lear.penalty=0.5"], "naive": logged["naive"]}
    for name, rows in table.groupby("model"):
        assert children[name].data.tags["mlflow.parentRunId"] == parent.info.run_id
        assert children[name].data.metrics["mae"] == pytest.approx(mae_of(rows), abs=1e-3)
    assert parent.data.metrics["mae"] == children["lear"].data.metrics["mae"]
    assert children["lear"].data.params["lear.penalty"] == "0.5"
    fits = pd.read_csv(f"{children['lear'].info.artifact_uri}/fits.csv")
    assert list(fits["hour"]) == list(range(24))
    page = (home.reports / "backtest-2025-09-01-2025-09-20-lear_naive-lear.penalty=0.5.html").read_text()
    assert "Diebold-Mariano" in page
    assert "differ from the defaults: lear.penalty=0.5" in page


def test_a_sweep_is_a_run_for_each_value_and_one_report(home, cli, runs, tmp_path):
    home.settings_file.unlink()
    sweep = ["--model", "lear", "--sweep", "lear.penalty=0.3,5", "--output", tmp_path / "out.csv"]
    assert cli("backtest", *SEPTEMBER, *sweep).code == 0
    table, logged = pd.read_csv(tmp_path / "out.csv"), runs("backtest")
    assert len(logged) == table["model"].nunique() == 2
    for name, rows in table.groupby("model"):
        run = logged[f"{name}, backtest 2025-09-01 to 2025-09-20"]
        assert (run.info.status, f"lear lear.penalty={run.data.params['lear.penalty']}") == ("FINISHED", name)
        assert "mlflow.parentRunId" not in run.data.tags
        assert run.data.metrics["mae"] == pytest.approx(mae_of(rows), abs=1e-3)
    assert (home.reports / "backtest-2025-09-01-2025-09-20-lear-lear.penalty=0.3,5.0.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("forecast --day 26/10/2025", "write it as YYYY-MM-DD"),
        ("forecast --day 2025-10-26 --model arima", "did you mean 'sarima'"),
        ("backtest --from 2025-09-02 --to 2025-09-01", "swap them"),
        ("backtest --from 2020-01-01 --to 2020-02-01", "no prices from 2020-01-01"),
        ("score --day 2025-09-02 --offline", "No forecast was issued"),
    ],
)
def test_a_mistake_gets_one_line_and_a_failing_status(cli, arguments, message):
    result = cli(*arguments.split())
    assert (result.code, result.out, len(result.err.splitlines())) == (1, "", 1)
    assert message in result.err


def test_the_champion_moves_only_to_a_significantly_better_model_and_daily_uses_it(home, cli):
    def challenge(*challengers):
        home.settings_file.write_text(
            SMALL.replace("[prices]", f'[prices]\nmodel = "naive"\nchallengers = {list(challengers)}')
        )
        assert cli("challenge", "--to", "2025-09-30").code == 0
        return champion(home).name

    assert champion(home) is None
    assert [challenge("naive"), challenge("lear"), challenge("naive")] == ["naive", "lear", "lear"]
    assert cli("daily", "--day", "2025-10-01", "--offline").code == 0
    assert IssuedForecasts(home).revision_to_score(date(2025, 10, 1)).model == "lear"


def test_a_challenge_keeps_its_backtest_when_mlflow_is_down(home, cli, monkeypatch):
    home.settings_file.write_text(SMALL.replace("[prices]", '[prices]\nmodel = "naive"\nchallengers = []'))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{free_port('127.0.0.1')}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    result = cli("challenge", "--to", "2025-09-30")
    assert result.code == 1
    assert "hourly errors in EUR/MWh" in result.out
    assert "nothing is replaced" in result.out
    assert "Reading the champion failed" in (home.reports / "challenge-2025-09-30.html").read_text()


def test_daily_falls_back_down_to_naive_and_says_so(home, cli, runs, webhook, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # so that the fault below reaches the fits
    for model in (Lear, Gbm.__base__):
        monkeypatch.setattr(model, "fit", lambda *_: 1 / 0)
    result = cli("daily", "--day", "2025-09-17", "--offline", "--model", "gbm")
    assert result.code == 0
    assert IssuedForecasts(home).revision_to_score(date(2025, 9, 17)).model == "naive"
    (message,) = webhook
    assert message["event"] == "degraded"
    tag = runs("daily")["daily 2025-09-17"].data.tags["warnings"]
    for text in (result.err, message["text"], tag, (home.reports / "daily-2025-09-17.html").read_text()):
        assert "Fell back from gbm" in text
        assert "secret-path" not in text


def test_daily_keeps_the_forecast_when_mlflow_and_the_webhook_are_down(home, cli, monkeypatch):
    closed = f"http://127.0.0.1:{free_port('127.0.0.1')}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", closed)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("VISPERA_RUN__WEBHOOK_URL", f"{closed}/secret-path")
    result = cli("daily", "--day", "2025-09-17", "--offline")
    assert result.code == 1
    assert "Tracking in MLflow failed" in result.err
    assert "webhook could not be reached" in result.err
    assert "secret-path" not in result.err
    assert len(pd.read_csv(home.reports / "daily-2025-09-17.csv")) == 24


def test_a_different_rerun_is_a_new_revision_beside_the_first(home, cli):
    for model in ("naive", "naive", "lear"):
        result = cli("daily", "--day", "2025-09-17", "--offline", "--model", model)
    assert "revision 2" in result.err
    assert [issue.model for issue in IssuedForecasts(home).revisions(date(2025, 9, 17))] == ["naive", "lear"]
    assert {path.name for path in home.reports.glob("*.csv")} == {
        "daily-2025-09-17.csv",
        "daily-2025-09-17-r2.csv",
    }


def test_broken_settings_cost_neither_the_forecast_nor_the_webhook(home, cli, webhook):
    stock(home, settings="[prices")
    result = cli("daily", "--day", "2025-06-12", "--offline")
    assert result.code == 1
    assert len(pd.read_csv(home.reports / "daily-2025-06-12.csv")) == 24
    assert "not valid TOML" in webhook[0]["text"]


def test_output_follows_a_link_and_a_bad_place_is_refused_before_the_work(home, cli, tmp_path):
    (link := tmp_path / "link.csv").symlink_to(target := tmp_path / "shared.csv")
    naive = ("forecast", "--day", "2025-09-17", "--model", "naive", "--output")
    assert "not a writable folder" in cli(*naive, home.settings_file / "out.csv").err
    assert not home.cache.exists()
    assert cli(*naive, link).code == 0
    assert link.is_symlink()
    assert target.read_text().startswith(COLUMNS)
