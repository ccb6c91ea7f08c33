from datetime import date

import pytest
from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.context import get_run_context

from tasks.ingestion import ingest_sources
from tasks.tracking.store import connect
from tests.ingestion.runs import prices_by_day
from tests.processes import eventually
from tests.publishers import TOKEN

DAY = date(2025, 1, 15)


def test_one_publishers_failure_stops_no_other_and_sets_the_exit_status(publishers, home, cli):
    publishers.fail("marginalpdbc", "500")
    publishers.esios_days("demand", DAY, DAY)
    publishers.gas({DAY: 48.5})
    ran = cli("ingest", "--from", DAY, "--to", DAY)
    assert ran.code == 1
    assert "OMIE answered 500" in ran.err
    assert ran.out.splitlines()[:3] == ["OMIE: failed", "ESIOS: 24 values added", "MIBGAS: 1 value added"]
    assert prices_by_day(home, "gas_price") == {DAY: [48.5]}

    client = connect(home)
    runs = client.search_runs([client.get_experiment_by_name("ingest").experiment_id])
    metrics = {run.info.run_name: run.data.metrics for run in runs}
    assert set(metrics) == {f"ingest {DAY}", "omie", "esios", "mibgas", "redata", "ine"}
    assert (metrics[f"ingest {DAY}"]["values_added"], metrics["omie"]["failures"]) == (25, 1)
    written = [path for path in home.root.rglob("*") if path.is_file() and path.name != ".env"]
    assert not any(TOKEN.encode() in path.read_bytes() for path in written)


def test_publishers_download_side_by_side_and_each_is_a_task_with_its_own_state(publishers, home, prefect):
    publishers.configure(home, timeout=600)
    publishers.fail("marginalpdbc", "silence")
    publishers.gas({DAY: 48.5})

    @flow
    def download():
        ingest_sources(home, DAY, DAY, ["omie", "mibgas"], seconds=3)
        return get_run_context().flow_run.id

    run = FlowRunFilter(id={"any_": [download(return_state=True).result(raise_on_failure=False)]})

    def states():
        with get_client(sync_client=True) as client:
            return {task.name: task.state_name for task in client.read_task_runs(flow_run_filter=run)}

    assert prices_by_day(home, "gas_price") == {DAY: [48.5]}  # although OMIE, asked first, used all its time
    eventually(
        lambda: states() == {f"download OMIE to {DAY}": "Failed", f"download MIBGAS to {DAY}": "Completed"}
    )


def test_series_narrow_the_sources_that_are_asked(publishers, home, prefect):
    results = ingest_sources(home, DAY, DAY, series=["wind_forecast"])
    assert ([result.source for result in results], publishers.asked()) == (["esios"], 1)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["--source", "esos"], "did you mean 'esios'"),
        (["--from", "2025-02-01", "--to", "2025-01-01"], "swap them"),
        (["--from", "2099-01-01"], "Nothing is published"),
    ],
)
def test_a_mistake_gets_one_sentence(publishers, cli, arguments, advice):
    ran = cli("ingest", *arguments)
    assert (ran.code, ran.err.count("\n"), publishers.asked()) == (1, 1, 0)
    assert advice in ran.err
