"""Servers and other processes, all on loopback."""

import pkgutil
import shutil
import signal
import subprocess
import sys
from datetime import date, timedelta
from importlib import import_module
from pathlib import Path

import pandas as pd
import psutil
import pytest
import requests
import yaml
from prefect import Flow

import flows
from flows.runtime.schedules import deployments
from flows.runtime.server import LOOPBACK, free_port
from tasks.tracking.champion import champion
from tests.market_builder import SMALL, market, stock
from tests.processes import alive, descendants, eventually, vispera
from vispera.consumption.forecasting import engine
from vispera.core.home import Home
from vispera.demo.customers import simulate_customers
from vispera.market.calendar import today

NAIVE = ("forecast", "--day", "2025-09-17", "--model", "naive")
EVERY_MINUTE = """
[prices]
model = "naive"
[run]
password = "secret"
schedules = { morning = "* * * * *", afternoon = "", weekly = "", monthly = "" }
"""


@pytest.mark.slow
def test_serve_fires_the_morning_after_a_power_cut_shares_its_server_and_stops_cleanly(
    home, publishers, webhook
):
    port, first = free_port(LOOPBACK), today()
    publishers.configure(home, EVERY_MINUTE, history_days=12, token=None, timeout=300)
    publishers.omie_days(first - timedelta(14), first)

    def states(name, password="secret"):
        query, login = {"flows": {"name": {"any_": [name]}}}, ("vispera", password)
        found = requests.post(
            f"http://{LOOPBACK}:{port}/api/flow_runs/filter", json=query, auth=login, timeout=60
        )
        return [run["state_type"] for run in found.json()] if found.ok else found.status_code

    publishers.fail("", "silence")
    with vispera(home, "serve", "--port", port) as serve:
        eventually(lambda: publishers.seen)
        family = [psutil.Process(serve.pid), *descendants(serve)]
        for act in (psutil.Process.suspend, psutil.Process.kill):
            for process in alive(family):
                act(process)
    publishers.heal()

    with vispera(home, "serve", "--port", port) as serve:
        assert any("Ctrl-C" in line for line in iter(serve.stdout.readline, ""))
        with vispera(home, "serve", "--port", 0) as second:
            assert "already runs" in second.stdout.read()
        eventually(lambda: "COMPLETED" in states("daily") and webhook)
        assert states("daily").count("CRASHED") == 1
        assert any("never ended" in message["text"] for message in webhook)
        assert states("daily", password="wrong") == 401
        with vispera(home, "forecast", "--day", first) as command:
            assert command.wait() == 0
        assert states("forecast") == ["COMPLETED"]
        family = descendants(serve)
        serve.terminate()
        assert serve.wait() == 0
    eventually(lambda: not alive(family), 30)


@pytest.mark.slow
def test_two_first_runs_at_once_both_succeed(home, runs):
    stock(home)
    with vispera(home, *NAIVE) as one, vispera(home, *NAIVE, "--days", 2) as other:
        assert (one.wait(), other.wait()) == (0, 0), one.stdout.read() + other.stdout.read()
        said = [line.split()[0] for line in one.stdout if not line.startswith("Waiting") and "…" not in line]
        assert said == ["naive,", "Output:", "Report:"]
    assert {run.info.status for run in runs("forecast").values()} == {"FINISHED"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_command_leaves_no_server_behind(home, publishers, stop, runs):
    publishers.configure(home, timeout=300)
    publishers.fail("", "silence")
    with vispera(home, "daily") as command:
        eventually(lambda: publishers.seen if stop == signal.SIGTERM else len(descendants(command)) >= 2)
        family = descendants(command)
        command.send_signal(stop)
        assert command.wait() != 0
        assert "Traceback" not in command.stdout.read()
    assert len(family) >= 2
    if stop == signal.SIGTERM:
        assert [run.info.status for run in runs("daily").values()] == ["KILLED"]
    eventually(lambda: not alive(family), 30)


@pytest.mark.slow
def test_ui_serves_the_homes_runs_and_is_a_tracking_server_for_another(home, cli, tmp_path, monkeypatch):
    central, url = Home.at(tmp_path / "central"), f"http://{LOOPBACK}:{(port := free_port(LOOPBACK))}"
    with vispera(central, "ui", "--port", port) as ui:
        assert f"{url}/#/experiments/1/runs?viewStateShareKey=" in ui.stdout.readline()
        assert "<title>MLflow" in requests.get(url, timeout=30).text
        monkeypatch.setenv("MLFLOW_TRACKING_URI", url)
        stock(home, settings=SMALL.replace("[prices]", '[prices]\nmodel = "naive"\nchallengers = ["lear"]'))
        assert cli("challenge", "--to", "2025-09-30").code == 0
        assert champion(home).name == "lear"
        family = descendants(ui)
    assert not (home.mlruns / "mlflow.db").exists()
    assert list(central.mlruns.rglob("challenge-2025-09-30.html"))
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    assert champion(central).name == "lear"
    eventually(lambda: not alive(family), 30)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_prices_and_the_consumption_of_one_process(home, cli, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    def result_of(*command):
        shutil.rmtree(home.cache, ignore_errors=True)
        result = cli(*command, "--output", tmp_path / "result.csv")
        assert result.code == 0, result.err
        return pd.read_csv(tmp_path / "result.csv")

    stock(home, {**market(), "curves": simulate_customers(date(2025, 9, 10), date(2025, 10, 10), seed=1)})
    monkeypatch.setattr(engine, "SAMPLE_POINTS", 3)  # so that the other points go to the workers in blocks
    commands = [
        ("backtest", "--from", "2025-10-01", "--to", "2025-10-10", "--model", "lear"),
        ("consumption", "forecast", "--day", "2025-10-10"),
    ]
    alone = [result_of(*command) for command in commands]
    options = {"processes": True, "host": LOOPBACK, "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        monkeypatch.setenv("VISPERA_RUN__DASK_ADDRESS", cluster.scheduler_address)
        pieces = [0]
        for command, expected in zip(commands, alone, strict=True):
            pd.testing.assert_frame_equal(result_of(*command), expected, rtol=0, atol=1e-4)
            pieces.append(sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()))
        assert 0 < pieces[1] < pieces[2]
    pd.testing.assert_frame_equal(result_of(*commands[1]), alone[1])  # a cluster that is down costs no bid


def test_the_work_pool_file_has_the_deployments_of_serve():
    listed = yaml.safe_load((Path(__file__).parents[3] / "deployments/prefect.yaml").read_text())[
        "deployments"
    ]
    served = [
        (
            d.name,
            d.entrypoint,
            d.parameters,
            d.concurrency_limit,
            [{"cron": s.schedule.cron, "timezone": s.schedule.timezone} for s in d.schedules or ()],
        )
        for d in deployments(Home(Path("/var/lib/vispera")))
    ]
    keys = ("name", "entrypoint", "parameters", "concurrency_limit")
    assert [(*(d[key] for key in keys), d.get("schedules", [])) for d in listed] == served


def test_every_flow_has_a_deployment():
    modules = [import_module(found.name) for found in pkgutil.iter_modules(flows.__path__, "flows.")]
    names = {
        member.name for module in modules for member in vars(module).values() if isinstance(member, Flow)
    }
    assert names - {deployment.flow_name for deployment in deployments(Home(Path("/")))} == {"demo"}


def test_help_loads_nothing_heavy():
    code = (
        "import sys, flows.cli; print(*sorted({'numpy', 'pandas', 'prefect', 'mlflow'} & sys.modules.keys()))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
