"""Downloading what one publisher has and the store lacks, and saying how it went."""

import re
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, timedelta

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.progress import progress
from vispera.core.wording import some_of
from vispera.ingestion.access import Access
from vispera.ingestion.holdings import Holding, holdings_of
from vispera.ingestion.loading import load
from vispera.ingestion.planning import KnownGaps, Window, as_ranges
from vispera.market.calendar import DAY
from vispera.retailer.snapshot import OwnFiles
from vispera.sources.client import Client
from vispera.sources.download import (
    UNFINISHED_DAYS,
    DownloadFailed,
    LockedOut,
    NotFound,
    NotInPlan,
    Publisher,
    Request,
    Unavailable,
)
from vispera.sources.endpoint import Endpoint
from vispera.sources.time_limit import TimeLimit
from vispera.tables.document import Document

# Answers are stored after this many files or seconds, which is the most that a killed run loses.
BATCH_FILES = 25
BATCH_SECONDS = 3
# After this many failed requests, the publisher is left for the next run.
MAX_FAILURES_IN_A_ROW = 10
MAX_FAILURES = 50
# A routine run asks newest first, and takes this many 404s to mean that the series starts there.
MAX_ABSENT_IN_A_ROW = 31
MOST_SERIES_NAMED = 5  # in a message; a weather service has two for each province


@dataclass
class SourceResult:
    """One publisher's part of a run. Each notice is a warning or a failure, and starts with `title`.

    `awaited_days` were asked for before they were due, and are not out yet. A publisher that has
    `locked_out` this home rejected its token or blocked its address.
    """

    source: str
    title: str
    notices: list[Notice] = field(default_factory=list)
    skipped: bool = False
    locked_out: bool = False
    awaited_days: list[date] = field(default_factory=list)
    requests: int = 0
    added: int = 0
    revised: int = 0


def download(
    home: Home,
    publisher: Publisher,
    endpoint: Endpoint,
    window: Window,
    series: Sequence[str],
    *,
    named: bool,
    limit: TimeLimit | None = None,
    files: OwnFiles | None = None,
) -> SourceResult:
    """Bring `series` up to date within `window`. A publisher's failure is in the result, never raised.

    A publisher that is switched off or lacks its token is skipped with a warning, or with a failure if the
    user `named` it. One that is still at work at its `limit` is given up.
    """
    result = SourceResult(publisher.name, publisher.title)
    access = Access.of(home, publisher, endpoint, files)
    if access.obstacle:
        result.skipped = True
        if named:
            result.notices.append(Notice.failure(publisher.title, f"{publisher.title} {access.obstacle}."))
        elif not home.simulated:
            result.notices.append(Notice.warning(publisher.title, f"{publisher.title} {access.obstacle}."))
        return result
    result.notices += access.notices
    window = _within_reach(publisher, window, result)
    series = [name for name in series if name in access.series]
    try:
        holdings = holdings_of(home, publisher, series, access.provinces, window)
        with closing(Client(endpoint, publisher.rules, access.token, limit)) as client:
            _Download(home, publisher, window, holdings, result).run(client)
    except VisperaError as error:  # a damaged series or a busy store must not stop the other publishers
        result.notices.append(Notice.failure(publisher.title, f"{publisher.title} was not stored: {error}"))
    return result


def with_settings_named(publisher: Publisher, text: str) -> str:
    """A setting that `text` names in backticks is spelled out with its table."""
    return re.sub(r"`(\w+)`", rf"the setting sources.{publisher.name}.\1", text)


def _within_reach(publisher: Publisher, window: Window, result: SourceResult) -> Window:
    if window.routine and publisher.routine_days:
        window = window.since(window.last - timedelta(days=publisher.routine_days))
    if window.first < publisher.first_day:
        text = f"{publisher.title} has no files up to {publisher.first_day - DAY}: import those days."
        result.notices.append(Notice.warning(publisher.title, text))
    return window.since(publisher.first_day)


class _Download:
    """Sends a publisher's requests in turn, stores the answers in batches, and gives up in good time."""

    def __init__(
        self,
        home: Home,
        publisher: Publisher,
        window: Window,
        holdings: Sequence[Holding],
        result: SourceResult,
    ) -> None:
        self.home, self.publisher, self.window = home, publisher, window
        self.holdings, self.result = holdings, result
        self.gaps = KnownGaps(home, publisher.name, window)
        self.wanted = {held.name: self.gaps.without(held.name, held.wanted_days()) for held in holdings}
        self.batch: list[Document] = []
        self.answered: list[Request] = []
        self.absent: list[Request] = []
        self.absent_in_a_row: Counter[tuple[str, ...]] = Counter()
        self.failed: dict[str, list[Request]] = {}
        self.failures_in_a_row = 0

    def run(self, client: Client) -> None:
        requests = self.publisher.requests(client.get, self.wanted, client.endpoint)
        saved_at, unsent = time.monotonic(), len(requests)
        try:
            for request in progress(requests, self.publisher.title) if requests else ():
                unsent -= 1
                if not self._send(request):
                    break
                if len(self.batch) >= BATCH_FILES or time.monotonic() - saved_at > BATCH_SECONDS:
                    self._save()
                    saved_at = time.monotonic()
        finally:  # also on Ctrl-C
            self.result.requests = client.requests_sent
            self._save()
        self._report_failures(unsent)
        self.result.awaited_days = self._report_gaps()

    def _send(self, request: Request) -> bool:
        """Send one request and record its fate. False means that no more should be sent."""
        if self.window.routine and self.absent_in_a_row[request.series] >= MAX_ABSENT_IN_A_ROW:
            self.absent.append(request)
            return True
        try:
            document = request.fetch()
        except NotFound:
            self.absent.append(request)
            self.absent_in_a_row[request.series] += 1
        except NotInPlan as limit:
            self._warn(f"{self.publisher.title} {with_settings_named(self.publisher, str(limit))}.")
            return False
        except DownloadFailed as failure:
            self.failed.setdefault(str(failure), []).append(request)
            self.failures_in_a_row += 1
            self.result.locked_out = isinstance(failure, LockedOut)
            return not isinstance(failure, Unavailable) and not self._failed_too_often()
        else:
            self.answered.append(request)
            if request.days:
                self.absent_in_a_row[request.series] = 0
            if document:
                self.batch.append(document)
        self.failures_in_a_row = 0
        return True

    def _failed_too_often(self) -> bool:
        failures = sum(len(requests) for requests in self.failed.values())
        return self.failures_in_a_row >= MAX_FAILURES_IN_A_ROW or failures >= MAX_FAILURES

    def _save(self) -> None:
        if not self.batch:
            return
        batch, self.batch = self.batch, []
        loaded = load(self.home, batch, simulated=self.home.simulated)
        self.result.added += sum(change.added for change in loaded.changes.values())
        self.result.revised += sum(change.revised for change in loaded.changes.values())
        for notice in loaded.notices:
            if notice.subject != UNFINISHED_DAYS and notice.severity >= Severity.WARNING:
                self._warn(f"{self.publisher.title}: {notice.text}.")
        for refusal in (*loaded.refused, *loaded.damaged):
            self._fail(f"{self.publisher.title}: {refusal}.")

    def _report_failures(self, unsent: int) -> None:
        messages = [self._failure_message(cause, requests) for cause, requests in self.failed.items()]
        if unsent and messages:
            messages[-1] += f" The rest of {self.publisher.title} is left for the next run."
        for message in messages:
            self._fail(message)

    def _failure_message(self, cause: str, requests: Sequence[Request]) -> str:
        days = [day for request in requests for day in request.days]
        names = some_of(dict.fromkeys(name for r in requests for name in r.series), MOST_SERIES_NAMED)
        missing = f"{names} for {as_ranges(days)}" if days else names
        cause = with_settings_named(self.publisher, cause)
        return f"{self.publisher.title} {cause}. Not downloaded: {missing}."

    def _report_gaps(self) -> list[date]:
        """Warn of days that should be out and are not. Gives those for which it is too early."""
        awaited: list[date] = []
        series_by_gap: dict[tuple[str, str], list[str]] = {}
        for held in self.holdings:
            name, due = held.name, held.last_due
            if not any(name in request.series for request in self.answered + self.absent):
                continue
            lacking = set(self.wanted[name]) - held.stored_days()
            empty = lacking & _days_of(name, self.answered)
            absent = lacking & _days_of(name, self.absent)
            self.gaps.remember(name, empty, held.last_to_ask)
            if not self.publisher.publishes_daily:
                if staleness := held.staleness():
                    self._warn(self.publisher.title + staleness)
                continue
            awaited += [day for day in empty | absent if day > due]
            for fault, days in (("lacks values", empty), ("has no file (404)", absent)):
                if overdue := [day for day in days if day <= due]:
                    series_by_gap.setdefault((fault, as_ranges(overdue)), []).append(name)
        for (fault, when), names in series_by_gap.items():
            self._warn(f"{self.publisher.title} {fault} of {some_of(names, MOST_SERIES_NAMED)} for {when}.")
        return awaited

    def _warn(self, text: str) -> None:
        self.result.notices.append(Notice.warning(self.publisher.title, text))

    def _fail(self, text: str) -> None:
        self.result.notices.append(Notice.failure(self.publisher.title, text))


def _days_of(series: str, requests: Sequence[Request]) -> set[date]:
    return {day for request in requests if series in request.series for day in request.days}
