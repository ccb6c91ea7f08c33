from datetime import date

import pytest

from tasks.ingestion import ingest_sources
from tasks.tracking.store import connect
from tests.ingestion.runs import prices_by_day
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


def test_series_narrow_the_sources_that_are_asked(publishers, home, prefect):
    results = ingest_sources(home, DAY, DAY, series=["wind_forecast"])
    assert ([result.source for result in results], publishers.asked()) == (["esios"], 1)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["--source", "omi"], "did you mean 'omie'"),
        (["--from", "2025-02-01", "--to", "2025-01-01"], "swap them"),
        (["--from", "2099-01-01"], "Nothing is published"),
    ],
)
def test_a_mistake_gets_one_sentence(publishers, cli, arguments, advice):
    ran = cli("ingest", *arguments)
    assert (ran.code, ran.err.count("\n"), publishers.asked()) == (1, 1, 0)
    assert advice in ran.err
