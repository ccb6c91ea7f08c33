"""The one way in which a flow ends: report, track, notify, set the state.

A flow makes a `Job`, gives it the notices of each step, and returns `job.end(...)`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Flow, flow
from prefect.runtime import flow_run
from prefect.states import Completed, State

from flows.outcome import Outcome, PartlyFailed
from tasks.notifying import notify
from tasks.reporting import write_report
from tasks.tracking.runs import Run, RunIds, track
from vispera.core.errors import describe
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, texts, worst, worst_first
from vispera.reports.page import Page, render

P = ParamSpec("P")
T = TypeVar("T")

# The flows that run unattended, and the least severity at which each sends a message.
NOTIFIES_FROM = {
    "daily": Severity.INFO,
    "score": Severity.FAILURE,
    "backfill": Severity.FAILURE,
    "challenge": Severity.FAILURE,
    "outlook": Severity.FAILURE,
}


def job_flow(name: str) -> Callable[[Callable[P, Outcome]], Flow[P, Outcome]]:
    """Make a Prefect flow of a function that takes `home` and returns `Job.end(...)`."""
    return flow(name=name, on_failure=[_notify_of_abort], on_crashed=[_notify_of_abort])


@dataclass(frozen=True)
class Report:
    """`page` becomes `reports/<name>.html`. MLflow gets `tracked_page` instead, if there is one.

    Both are called by the ending, which puts the job's notices on them.
    """

    name: str
    page: Callable[[], Page]
    tracked_page: Callable[[], Page] | None = None


class Job:
    """One run of a flow: its home, its MLflow experiment, and the notices that its steps have left."""

    def __init__(self, home: Path, experiment: str) -> None:
        self.home = Home.at(home)
        self.experiment = experiment
        self._notices: list[Notice] = []

    @property
    def notices(self) -> list[Notice]:
        return worst_first(self._notices)

    def add(self, notices: Iterable[Notice]) -> None:
        self._notices.extend(notices)

    def run_optional_step(
        self, subject: str, step: Callable[P, T], *arguments: P.args, **keywords: P.kwargs
    ) -> T | None:
        """The step's result. If it raises, the job goes on with None, and ends as failed."""
        try:
            return step(*arguments, **keywords)
        except Exception as error:
            sentence = f"{subject[0].upper()}{subject[1:]} failed: {describe(error)}"
            self.add([Notice.failure(subject, sentence)])
            return None

    def end(
        self,
        lines: Sequence[str],
        *,
        report: Report | None = None,
        run: Callable[[], Run] | None = None,
        output: Path | None = None,
        after_tracking: Callable[[RunIds], None] | None = None,
    ) -> Outcome:
        """`lines` are the result as terminal text. No fault of the report, MLflow or the webhook costs it.

        Raises `PartlyFailed`, with the outcome inside, if any notice is a failure.
        """
        report_file = self._write(report)
        reported = self.notices
        if run:
            self.run_optional_step(
                "tracking in MLflow", self._track, run, report, report_file, after_tracking
            )
        self._notify(lines, report_file)
        if report_file and self.notices != reported:
            self._write(report)
        return _with_state(Outcome(lines, self.notices, report_file, output))

    def _write(self, report: Report | None) -> Path | None:
        if report is None:
            return None
        return self.run_optional_step(
            "writing the report", lambda: write_report(self.home, report.name, self._page(report.page))
        )

    def _page(self, build: Callable[[], Page]) -> Page:
        return replace(build(), notices=self.notices)

    def _track(
        self,
        build_run: Callable[[], Run],
        report: Report | None,
        report_file: Path | None,
        after_tracking: Callable[[RunIds], None] | None,
    ) -> None:
        run = build_run()
        degraded = any(notice.severity == Severity.DEGRADED for notice in self.notices)
        run = replace(run, notices=self.notices, tags={**run.tags, "degraded": str(degraded).lower()})
        if report and report_file and report.tracked_page:
            html = render(self._page(report.tracked_page), simulated=self.home.simulated)
            run = replace(run, documents={**run.documents, report_file.name: html})
        elif report_file:
            run = replace(run, artifacts=[report_file, *run.artifacts])
        run_ids = track(self.home, self.experiment, run)
        if after_tracking:
            after_tracking(run_ids)

    def _notify(self, lines: Sequence[str], report_file: Path | None) -> None:
        severity = worst(self.notices)
        threshold = NOTIFIES_FROM.get(flow_run.flow_name or "")
        if threshold is None or severity < threshold:
            return
        message = [*texts(self.notices, Severity.DEGRADED), *lines]
        if report_file:
            message.append(f"Report: {report_file}")
        self.add(notify(self.home, severity, message))


def _with_state(outcome: Outcome) -> Outcome:
    """Prefect records a state that a flow returns, and hands the flow's caller the data in it."""
    if outcome.failures:
        raise PartlyFailed(outcome)
    if reasons := texts(outcome.notices, Severity.DEGRADED):
        return cast(Outcome, Completed(name="Degraded", message=" ".join(reasons), data=outcome))
    return outcome


def _notify_of_abort(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """A Prefect hook, for a run that raised or was killed before its ending."""
    reached_its_ending = PartlyFailed.__name__ in (state.message or "")
    if flow.name in NOTIFIES_FROM and not reached_its_ending:
        home = Home.at(flow_run.parameters.get("home"))
        notify(home, Severity.FAILURE, [f"{flow.name}: {state.message}"])
