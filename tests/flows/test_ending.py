"""Every flow ends alike: the report, MLflow, the webhook and Prefect's state tell one story."""

import logging
import os
from datetime import date
from pathlib import Path

import pytest
import requests
from prefect.logging.handlers import APILogWorker

from flows.ending import Job, Report, job_flow
from flows.outcome import outcome_of
from tasks.tracking.runs import Run
from vispera.core.notices import Notice, Severity
from vispera.reports.page import Page

pytestmark = pytest.mark.usefixtures("prefect")


@job_flow("daily")
def morning(home: Path, severity: int = 0, broken: str = "", day: date = date(2025, 3, 1)):
    def built(part, value):
        if part == broken:
            raise RuntimeError(f"no {part}")
        return value

    job = Job(home, "daily")
    job.add([Notice(Severity(severity), "bid", built("step", "Look at the bid."))])
    return job.end(
        ["The result."],
        report=Report("page", lambda: built("page", Page("Title", ""))),
        run=lambda: built("run", Run("run")),
    )


@pytest.mark.parametrize(
    ("severity", "state", "status", "event"),
    [
        (Severity.WARNING, "Completed", "FINISHED", "summary"),
        (Severity.DEGRADED, "Degraded", "FINISHED", "degraded"),
        (Severity.FAILURE, "Failed", "FAILED", "failure"),
    ],
)
def test_the_worst_notice_decides_every_ending(home, runs, webhook, severity, state, status, event):
    assert morning(home.root, severity, return_state=True).name == state
    run = runs("daily")["run"]
    assert (run.info.status, run.data.tags["warnings"]) == (status, "Look at the bid.")
    assert [message["event"] for message in webhook] == [event]
    assert "Look at the bid." in (home.reports / "page.html").read_text()


def test_a_fault_of_mlflow_leaves_the_result_and_shows_in_the_report(home, webhook):
    outcome = outcome_of(lambda: morning(home.root, broken="run"))
    assert outcome.lines == ["The result."]
    assert "Tracking in MLflow failed" in outcome.failures[0]
    assert "Tracking in MLflow failed" in outcome.report.read_text()
    assert "Tracking in MLflow failed" in webhook[0]["text"]


def test_a_fault_of_the_report_leaves_the_result_and_the_run(home, runs):
    outcome = outcome_of(lambda: morning(home.root, broken="page"))
    assert (outcome.lines, outcome.report) == (["The result."], None)
    assert "Writing the report failed" in runs("daily")["run"].data.tags["warnings"]


def test_a_flow_that_raises_fails_its_mlflow_run_and_says_so_once(home, runs, webhook):
    assert morning(home.root, broken="step", return_state=True).is_failed()
    assert [message["event"] for message in webhook] == ["failure"]
    assert "no step" in webhook[0]["text"]
    run = runs("daily")["daily 2025-03-01"]
    assert run.info.status == "FAILED"
    assert "no step" in run.data.tags["warnings"]
    assert "no step" in (home.reports / "index.html").read_text()


def test_prefect_has_the_runs_name_its_notices_as_logs_and_its_result_as_an_artifact(home):
    run_id = str(morning(home.root, Severity.FAILURE, return_state=True).state_details.flow_run_id)
    APILogWorker.drain_all()

    def of_the_run(kind):
        query = {kind: {"flow_run_id": {"any_": [run_id]}}}
        return requests.post(f"{os.environ['PREFECT_API_URL']}/{kind}/filter", json=query, timeout=60).json()

    run = requests.get(f"{os.environ['PREFECT_API_URL']}/flow_runs/{run_id}", timeout=60).json()
    assert (run["name"], run["state"]["message"]) == ("daily 2025-03-01", "Look at the bid.")
    assert (logging.ERROR, "Look at the bid.") in [
        (log["level"], log["message"]) for log in of_the_run("logs")
    ]
    artifacts = {artifact["key"]: artifact["data"] for artifact in of_the_run("artifacts")}
    assert "The result." in artifacts["daily-result"]
    assert "/#/experiments/" in artifacts["mlflow-run"]
