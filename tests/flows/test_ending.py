"""Every flow ends alike: the report, MLflow, the webhook and Prefect's state tell one story."""

from pathlib import Path

import pytest

from flows.ending import Job, Report, job_flow
from flows.outcome import outcome_of
from tasks.tracking.runs import Run
from vispera.core.notices import Notice, Severity
from vispera.reports.page import Page

pytestmark = pytest.mark.usefixtures("prefect")


@job_flow("daily")
def morning(home: Path, severity: int = 0, broken: str = ""):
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


def test_a_flow_that_raises_posts_its_failure_once(home, webhook):
    assert morning(home.root, broken="step", return_state=True).is_failed()
    assert [message["event"] for message in webhook] == ["failure"]
    assert "no step" in webhook[0]["text"]
