"""A home written by each released format must open whole. Their market and customers are simulated."""

import json
import zipfile
from datetime import date, time
from pathlib import Path

import pytest

from tasks.settings import run_settings
from tasks.tracking.champion import champion
from tasks.tracking.store import connect
from vispera.ingestion.rebuilding import rebuild
from vispera.prices.record.issued import IssuedForecasts
from vispera.prices.record.monitoring import track_record
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore

DAY = date(2025, 10, 2)


@pytest.fixture(autouse=True)
def format_1(home):
    zipfile.ZipFile(Path(__file__).parents[1] / "fixtures/home-format-1.zip").extractall(home.root)


def totals(home):
    store = SeriesStore(home)
    tables = {name: store.read(name) for name in store.names()} | {"consumption": MeterStore(home).read()}
    return {name: (len(rows), round(rows["value"].sum(), 2)) for name, rows in tables.items()}


def test_its_series_open_and_its_archive_gives_them_again(home):
    stored = {
        "price_es": (792, 45248.86),
        "price_pt": (792, 45248.86),
        "renewable_generation": (24, 9443312.18),
        "nonrenewable_generation": (24, 5592746.43),
        "gas_price": (24, 761.8),
        "co2_price": (24, 1696.51),
        "consumption": (192, 80261.6),
    }
    assert totals(home) == stored
    (home.data / "series/price_es.parquet").unlink()
    rebuild(home)
    assert totals(home) == stored


def test_its_settings_forecasts_backtest_and_champion_open(home):
    assert run_settings(home).forecast_deadline == time(11, 15)
    issue = IssuedForecasts(home).revision_to_score(DAY)
    assert (issue.kind, len(issue.table)) == ("backfilled", 96)
    assert issue.table["forecast"].sum() == pytest.approx(4152.75)
    assert track_record(home, DAY, champion(home)).expected.mae == pytest.approx(23.32, abs=0.005)


def test_its_runs_survive_a_move_and_an_upgrade_of_mlflow(home):
    stamp = home.mlruns / "written_by.json"
    stamp.write_text(json.dumps(json.loads(stamp.read_text()) | {"mlflow": "3.0.0"}))
    client = connect(home)
    (run,) = client.search_runs([client.get_experiment_by_name("daily").experiment_id], "run_name = 'naive'")
    assert run.info.artifact_uri.startswith(home.mlruns.as_uri())
    assert [artifact.path for artifact in client.list_artifacts(run.info.run_id)] == ["forecast.csv"]
    assert (home.mlruns / "mlflow-3.0.0.db").exists()


def test_the_next_morning_runs_on_it(home, cli):
    result = cli("daily", "--day", "2025-10-03", "--offline")
    assert result.code == 0
    assert "Backfilled error over 1 day:" in result.out
