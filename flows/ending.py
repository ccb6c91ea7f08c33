"""The one way in which a flow ends: report, track, notify, set the state.

A flow makes a `Job`, gives it the notices of each step, and returns `job.end(...)`.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from prefect import Flow, flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, State

from flows.outcome import Outcome, PartlyFailed
from flows.runtime.timing import run_day, run_name
from tasks.notifying import Attachments, notify, ping
from tasks.reporting import show_in_prefect, write_report
from tasks.results import large, state_of
from tasks.tracking.runs import Run, RunIds, abort_runs, start_run, track
from vispera.core.errors import describe
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, hide_cups, texts, worst, worst_first
from vispera.reports.index import DayErrors, Ending, update_index
from vispera.reports.page import Headline, Page, render
from vispera.retailer.outputs import check_output

P = ParamSpec("P")
T = TypeVar("T")
N = TypeVar("N", bound="WithNotices")

# The flows that run unattended, and the least severity at which each sends a message.
NOTIFIES_FROM = {
    "daily": Severity.INFO,
    "score": Severity.FAILURE,
    "backfill": Severity.FAILURE,
    "challenge": Severity.FAILURE,
    "outlook": Severity.FAILURE,
    "position": Severity.FAILURE,
    "close": Severity.FAILURE,
}
MLFLOW_PATIENCE_SECONDS = 2  # for it to open the run, after which the job goes on meanwhile
LOG_LEVELS = {
    Severity.INFO: logging.INFO,
    Severity.WARNING: logging.WARNING,
    Severity.DEGRADED: logging.WARNING,
    Severity.FAILURE: logging.ERROR,
}


class WithNotices(Protocol):
    @property
    def notices(self) -> Sequence[Notice]: ...


def job_flow(
    name: str, default_day: Callable[[], date] = run_day, timeout_seconds: float | None = None
) -> Callable[[Callable[P, Outcome]], Flow[P, Outcome]]:
    """Make a Prefect flow of a function that takes `home` and returns `Job.end(...)`.

    A run is named for the days among its parameters, or else for `default_day`.
    """
    return flow(
        name=name,
        flow_run_name=lambda: run_name(name, flow_run.parameters, default_day()),
        persist_result=False,
        timeout_seconds=timeout_seconds,
        on_failure=[_end_aborted_run],
        on_crashed=[_end_aborted_run],
        on_cancellation=[_end_aborted_run],
    )


@dataclass(frozen=True)
class Report:
    """`page` becomes `reports/<name>.html`. MLflow and messages get `tracked_page` instead, if there is one.

    Both are called by the ending, which puts the job's notices on them. `shows` are the results of the tasks
    that lead to the report in Prefect's graph.
    """

    name: str
    page: Callable[[], Page]
    tracked_page: Callable[[], Page] | None = None
    shows: Sequence[object] = ()


class Job:
    """One run of a flow: its home, its run in MLflow, and the notices that its steps have left."""

    def __init__(self, home: Path, experiment: str) -> None:
        self.home = Home.at(home)
        if output := flow_run.parameters.get("output"):
            check_output(self.home, Path(output))
        self.experiment = experiment
        self._notices: list[Notice] = []
        self._started_run: str | None = None
        self._message_ahead: threading.Timer | None = None
        self._opening = threading.Thread(target=copy_context().run, args=(self._open_run,), daemon=True)
        self._opening.start()
        self._opening.join(MLFLOW_PATIENCE_SECONDS)

    def _open_run(self) -> None:
        with suppress(Exception):  # the ending tries MLflow again, and reports its fault then
            self._started_run = start_run(self.home, self.experiment, flow_run.name or self.experiment)

    @property
    def notices(self) -> list[Notice]:
        return worst_first(self._notices)

    def add(self, notices: Iterable[Notice]) -> None:
        """Keep the notices for the ending, and write each to the Prefect run's log."""
        for notice in notices:
            if notice not in self._notices:
                self._notices.append(notice)
                get_run_logger().log(LOG_LEVELS[notice.severity], "%s", hide_cups(notice.text))

    def run_optional_step(
        self, subject: str, step: Callable[P, T], *arguments: P.args, **keywords: P.kwargs
    ) -> T | None:
        """The step's result. If it raises, the job goes on with None, and ends as failed."""
        try:
            return step(*arguments, **keywords)
        except Exception as error:
            logging.getLogger("vispera").info("The traceback of %s:", subject, exc_info=True)
            sentence = f"{subject[0].upper()}{subject[1:]} failed: {describe(error)}"
            self.add([Notice.failure(subject, sentence)])
            return None

    def take(self, subject: str, step: Callable[[], N]) -> N | None:
        """As `run_optional_step`, and the result's notices become the job's."""
        result = self.run_optional_step(subject, step)
        self.add(result.notices if result else ())
        return result

    def send_ahead(self, seconds: float, lines: Callable[[], Sequence[str]], files: Sequence[Path]) -> None:
        """Unless the job's own message has begun within `seconds`, send this one, as the event `bid`."""
        notices, about = self.notices, flow_run.name or ""

        def send() -> None:
            message = [*_message(lines(), notices), "The report will follow."]
            self.add(
                notify(self.home, worst(notices), message, about, lambda: Attachments(files=files), "bid")
            )

        self._message_ahead = threading.Timer(seconds, copy_context().run, (send,))
        self._message_ahead.daemon = True
        self._message_ahead.start()

    def end(
        self,
        lines: Sequence[str],
        *,
        report: Report | None = None,
        run: Callable[[], Run | Sequence[Run]] | None = None,
        output: Path | None = None,
        after_tracking: Callable[[RunIds], None] | None = None,
        attachments: Sequence[Path] = (),
        errors: DayErrors | None = None,
        is_pinged: bool = False,
        listed_as: str = "",
    ) -> Outcome:
        """`lines` are the result as terminal text. No fault of the report, MLflow or a message costs it.

        `attachments` go with the page in a message, and `errors` to the index's past mornings. With
        `is_pinged`, the outside watch hears of the run. The flow's caller gets `PartlyFailed`, with the
        outcome inside, if any notice is a failure. A run `listed_as` something has its own place on the
        index, apart from its job's.
        """
        pages = _Pages(self, report) if report else None
        report_file = self.run_optional_step("writing the report", pages.write) if pages else None
        reported = self.notices
        shared_page: Callable[[], dict[str, str]] = pages.for_sharing if pages and report_file else dict

        self.run_optional_step(
            "tracking in MLflow", self._track, run, shared_page, after_tracking, report_file
        )
        self.run_optional_step(
            "sending the message",
            self._notify,
            lines,
            report_file,
            lambda: Attachments(shared_page(), attachments),
        )
        if is_pinged:
            self.add(ping(self.home))
        job_name, headlines = listed_as or flow_run.flow_name or "", pages.headlines if pages else ()
        ending = Ending(job_name, flow_run.name or "", lines, self.notices, report_file, headlines)
        self.run_optional_step("updating the index", update_index, self.home, ending, errors)
        if pages and report_file and self.notices != reported:
            self.run_optional_step("writing the report", pages.write)

        outcome = Outcome(lines, self.notices, report_file, output)
        show_in_prefect(lines, outcome.notices, [file for file in (output, report_file) if file])
        return cast(Outcome, _state(outcome))

    def _track(
        self,
        build_runs: Callable[[], Run | Sequence[Run]] | None,
        shared_page: Callable[[], dict[str, str]],
        after_tracking: Callable[[RunIds], None] | None,
        report_file: Path | None,
    ) -> None:
        self._opening.join()
        try:
            built = build_runs() if build_runs else Run(flow_run.name or self.experiment)
            runs = [built] if isinstance(built, Run) else built
            degraded = any(notice.severity == Severity.DEGRADED for notice in self.notices)
            tags, page = {"degraded": str(degraded).lower()}, shared_page()
            ended = [
                replace(
                    run, notices=self.notices, tags={**run.tags, **tags}, documents={**run.documents, **page}
                )
                for run in runs
            ]
            run_ids = track(
                self.home, self.experiment, large(ended), self._started_run, wait_for=[report_file]
            )
        except Exception as error:
            if self._started_run:
                abort_runs(self.home, str(flow_run.id), describe(error))
            raise
        if after_tracking:
            after_tracking(run_ids)

    def _notify(
        self, lines: Sequence[str], report_file: Path | None, attachments: Callable[[], Attachments]
    ) -> None:
        if self._message_ahead:
            self._message_ahead.cancel()
            self._message_ahead.join()
        severity = worst(self.notices)
        threshold = NOTIFIES_FROM.get(flow_run.flow_name or "")
        if threshold is None or severity < threshold:
            return
        message = _message(lines, self.notices)
        if report_file:
            message.append(f"Report: {report_file}")
        self.add(notify(self.home, severity, message, flow_run.name or "", attachments))


class _Pages:
    """A job's report with its notices so far: the home's own page, and the one that may leave the home."""

    def __init__(self, job: Job, report: Report) -> None:
        self.job, self.report = job, report
        self.html = ""
        self.headlines: Sequence[Headline] = ()
        self.notices_shown: list[Notice] = []

    def write(self) -> Path:
        shown = [large(result) for result in self.report.shows]
        return write_report(self.job.home, self.report.name, self._render_own, wait_for=shown)

    def for_sharing(self) -> dict[str, str]:
        """The page's text by its file name. It names no supply point."""
        notices = [replace(notice, text=hide_cups(notice.text)) for notice in self.job.notices]
        html = self.html
        if self.report.tracked_page or notices != self.notices_shown:
            html = self._render((self.report.tracked_page or self.report.page)(), notices)
        return {f"{self.report.name}.html": html}

    def _render_own(self) -> str:
        page = self.report.page()
        self.headlines, self.notices_shown = page.headlines, self.job.notices
        self.html = self._render(page, self.notices_shown)
        return self.html

    def _render(self, page: Page, notices: Sequence[Notice]) -> str:
        return render(replace(page, notices=notices), simulated=self.job.home.simulated)


def _message(lines: Sequence[str], notices: Sequence[Notice]) -> list[str]:
    warnings = [f"Warning: {notice.text}" for notice in notices if notice.severity == Severity.WARNING]
    return [*texts(notices, Severity.DEGRADED), *lines, *warnings]


def skipped(reason: str) -> Outcome:
    """The ending of a run that has nothing to do."""
    return cast(Outcome, Completed(name="Skipped", message=reason, data=Outcome([reason])))


def _state(outcome: Outcome) -> State[Any]:
    """Prefect records a state that a flow returns, and hands the flow's caller the data in it."""
    return state_of(PartlyFailed(outcome) if outcome.failures else outcome, outcome.notices)


def _end_aborted_run(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """A Prefect hook, for a run that raised, ran out of time or was stopped before its ending."""
    error = state.result(raise_on_failure=False) if state.is_failed() and state.data else None
    if isinstance(error, PartlyFailed):
        return
    home = Home.at(flow_run.parameters.get("home"))
    reason = describe(error) if isinstance(error, Exception) else state.message or "It was stopped."
    if flow.name in NOTIFIES_FROM:
        notify(home, Severity.FAILURE, [f"{flow.name}: {reason}"], flow_run.name)
    abort_runs(home, str(flow_run.id), reason, killed=not state.is_failed())
    if flow.name in NOTIFIES_FROM:  # whoever runs any other job by hand has just read the error
        update_index(home, Ending(flow.name, flow_run.name, [], [Notice.failure(flow.name, reason)]))
