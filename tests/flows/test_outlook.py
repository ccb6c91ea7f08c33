import pandas as pd
import pytest

from tasks.tracking.outlook import outlook_run
from tasks.tracking.store import connect
from tests.outlook.builders import EXAMPLE, GAS_MODEL, noise, write_model
from vispera.outlook.engine import price_outlook


def test_the_example_runs_in_an_empty_home_and_is_tracked(cli, home, tmp_path):
    done = cli("outlook", EXAMPLE, "--output", tmp_path / "outlook.csv")
    assert done.code == 0
    assert "Baseline, 2023: 166.7 EUR/MWh" in done.out
    table = pd.read_csv(tmp_path / "outlook.csv")
    assert list(table) == ["period", "scenario", "price", "low", "high"]
    assert table.iloc[0, :3].tolist() == ["2023-01-01", "baseline", pytest.approx(182.077, abs=1e-3)]
    assert table["price"].between(table["low"], table["high"]).all()
    (report,) = home.reports.glob("outlook-*")
    assert f"Report: {report}" in done.out

    client = connect(home)
    runs = client.search_runs([client.get_experiment_by_name("outlook").experiment_id])
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    assert {report.name, EXAMPLE.name, "outlook.csv"} <= {
        f.path for f in client.list_artifacts(parent.info.run_id)
    }
    (price,) = (run for run in runs if run.info.run_name == "pre")
    assert price.data.metrics["r2"] == pytest.approx(0.91843, abs=1e-4)


def test_a_mistake_in_the_model_is_one_line_and_writes_nothing(cli, home, tmp_path):
    done = cli("outlook", write_model(tmp_path, 'variables.price.depends_on = "price"'))
    assert (done.code, len(done.err.splitlines())) == (1, 1)
    assert "cycle" in done.err
    assert not home.root.exists()


def test_the_output_cannot_overwrite_the_history(cli, tmp_path):
    model = write_model(tmp_path, GAS_MODEL, gas=[1], price=[2])
    done = cli("outlook", model, "--output", tmp_path / "history.csv")
    assert done.code == 1
    assert (tmp_path / "history.csv").read_text().startswith("period,gas,price")


def test_band_coverage_is_tracked_in_percent_and_as_the_released_share(tmp_path):
    gas = 30 + noise(48, 3)
    model = write_model(
        tmp_path, "backtest.origins = 2" + GAS_MODEL, gas=gas, price=2 * gas + noise(48, seed=1)
    )
    metrics = outlook_run(price_outlook(model, tmp_path)).metrics
    assert metrics["coverage_95_6m"] == 100 * metrics["coverage_6m"] > 0
    assert {"coverage_95_12m_given_drivers", "coverage_12m_given_drivers", "last_period_mae_6m"} <= set(
        metrics
    )
