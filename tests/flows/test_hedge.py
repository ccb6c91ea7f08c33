import json
import shutil

import pytest

from tasks.tracking.store import connect
from tests.hedging.thesis import EXAMPLES, QUITO
from vispera.hedging.engine import optimise_hedge
from vispera.hedging.plan.schema import read_plan
from vispera.market.horizon import Horizon
from vispera.reports.index import LEDGER_FILE
from vispera.retailer.snapshot import Snapshot


def test_the_thesis_example_gives_json_a_report_and_a_run(cli, home, tmp_path):
    done = cli("hedge", QUITO, "--output", tmp_path / "quito.json")
    answer = json.loads((tmp_path / "quito.json").read_text())
    assert done.code == 0
    assert f"Mean cost {answer['mean_cost']:,.0f} USD" in done.out
    assert answer["mean_cost"] < answer["cvar"] < answer["objective"]
    assert answer["coverage"] == pytest.approx(0.9462, abs=1e-4)
    assert sum(row["mwh"] for row in answer["volumes"]) == pytest.approx(answer["coverage"] * 57_704.80)

    client = connect(home)
    runs = client.search_runs([client.get_experiment_by_name("hedge").experiment_id])
    parent, child = sorted(runs, key=lambda run: run.info.run_name)
    assert parent.data.metrics["cvar"] == pytest.approx(answer["cvar"], abs=0.005)
    assert child.data.metrics["cvar"] == pytest.approx(answer["unhedged"]["cvar"], abs=0.005)
    assert parent.data.metrics["coverage"] == pytest.approx(answer["coverage"], abs=0.005)
    assert set(answer["frontier"][0]) == {"mean_cost", "cvar", "risk", "coverage"}
    kept = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert {"hedge-quito-2007.html", "quito-2007.toml", "volumes.csv", "hourly.csv"} <= kept

    assert list(json.loads((home.reports / LEDGER_FILE).read_text())["latest"]) == ["hedge plan"]
    shutil.copy(home.reports / "hedge-quito-2007-contracts.csv", home.root / "contracts.csv")
    week = Horizon(read_plan(QUITO).horizon)
    held_mwh = sum(contract.hourly_mwh(week).sum() for contract in Snapshot.of(home).contracts.held)
    assert held_mwh == pytest.approx(sum(row["mwh"] for row in answer["volumes"]))


def test_the_spanish_example_says_what_it_needs(cli, home):
    done = cli("hedge", EXAMPLES / "retailer-2026.toml")
    assert done.code == 1
    assert "need a year of price_es up to 2025-12-19" in done.err
    assert not home.reports.exists()


def test_the_spanish_example_runs_on_real_prices(cli, home, real_data, tmp_path):
    assert cli("import", real_data / "history" / "prices.csv.gz").code == 0
    plan = tmp_path / "plan.toml"
    plan.write_text(
        (EXAMPLES / "retailer-2026.toml").read_text().replace("scenarios = 2000", "scenarios = 200")
    )
    result = optimise_hedge(plan, Snapshot.of(home))
    assert result.demand_mwh == pytest.approx(104_000)
    assert result.hedged_share > 0.8
    assert result.summary.cvar < result.unhedged.cvar
    assert not result.notices


@pytest.mark.parametrize("output", ["plan.toml", "load.csv"])
def test_the_output_cannot_replace_the_plan_or_its_tables(cli, tmp_path, output):
    files = {"plan.toml": "horizon = 2026\ndemand.history = 'load.csv'", "load.csv": "timestamp,mwh"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert "--output" in cli("hedge", tmp_path / "plan.toml", "--output", tmp_path / output).err
    assert (tmp_path / output).read_text() == files[output]
