"""Downloading what one publisher has and the store lacks, and saying how it went."""

import math
import re
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date

from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.progress import progress
from vispera.core.settings import secret
from vispera.ingestion.loading import load
from vispera.ingestion.planning import KnownGaps, Window, as_ranges, complete_days, wanted_days
from vispera.market.catalogue import last_days, lookup
from vispera.sources.client import Client
from vispera.sources.download import DownloadFailed, NotFound, Publisher, Request, Unavailable
from vispera.sources.endpoint import Endpoint
from vispera.store.series import SeriesStore
from vispera.tables.document import Document

# Answers are stored after this many files or seconds, which is the most that a killed run loses.
BATCH_FILES = 25
BATCH_SECONDS = 3
# After this many failed requests, the publisher is left for the next run.
MAX_FAILURES_IN_A_ROW = 10
MAX_FAILURES = 50
# A routine run asks newest first, and takes this many days of 404s to mean that the series starts there.
MAX_ABSENT_DAYS_IN_A_ROW = 31


@dataclass
class SourceResult:
    """One publisher's part of a run. Each notice is a warning or a failure, and starts with `title`.

    `awaited_days` were asked for before they were due, and are not out yet.
    """

    source: str
    title: str
    notices: list[Notice] = field(default_factory=list)
    skipped: bool = False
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
    seconds: float = math.inf,
) -> SourceResult:
    """Bring `series` up to date within `window`. A publisher's failure is in the result, never raised.

    A publisher that is switched off or lacks its token is skipped with a warning, or with a failure if the
    user `named` it. One that is still at work after `seconds` is given up.
    """
    token = secret(home, *publisher.rules.token_variables)
    if reason := _reason_to_skip(home, publisher, endpoint, token):
        skipped = SourceResult(publisher.name, publisher.title, skipped=True)
        if named:
            skipped.notices.append(Notice.failure(publisher.title, f"{publisher.title} {reason}."))
        elif not home.simulated:
            skipped.notices.append(Notice.warning(publisher.title, f"{publisher.title} {reason}."))
        return skipped
    with closing(Client(endpoint, publisher.rules, token, seconds)) as client:
        return _Download(home, publisher, window, series).run(client)


def _reason_to_skip(home: Home, publisher: Publisher, endpoint: Endpoint, token: str | None) -> str | None:
    if not endpoint.enabled:
        return (
            f"is switched off: set `enabled = true` under [sources.{publisher.name}] in {home.settings_file}"
        )
    if home.simulated and endpoint.is_the_publishers_own:
        return "is not asked for the demo's simulated home: give real data another --home"
    if not publisher.rules.token_variables:
        return None
    variable = publisher.rules.token_variables[0]
    if not token:
        place = f"the environment or {home.root / '.env'}"
        return f"needs a token: set {variable} in {place}. {publisher.rules.token_advice}"
    if not (token.isascii() and token.isprintable()):
        return f"cannot use the token, which has a line break or an odd character: correct {variable}"
    return None


class _Download:
    """Sends a publisher's requests in turn, stores the answers in batches, and gives up in good time."""

    def __init__(self, home: Home, publisher: Publisher, window: Window, series: Sequence[str]) -> None:
        self.home, self.publisher, self.window = home, publisher, window
        self.store = SeriesStore(home)
        self.gaps = KnownGaps(home, publisher.name, window)
        self.wanted = {
            name: self.gaps.without(
                name, wanted_days(self.store, name, window, publisher.revisable_days[name])
            )
            for name in series
        }
        self.result = SourceResult(publisher.name, publisher.title)
        self.batch: list[Document] = []
        self.answered: list[Request] = []
        self.absent: list[Request] = []
        self.absent_days_in_a_row: Counter[tuple[str, ...]] = Counter()
        self.failed: dict[str, list[Request]] = {}
        self.failures_in_a_row = 0

    def run(self, client: Client) -> SourceResult:
        requests = self.publisher.plan(client.get, self.wanted)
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
            self._save()
        self.result.requests = client.requests_sent
        self._report_failures(unsent)
        self.result.awaited_days = self._report_gaps()
        return self.result

    def _send(self, request: Request) -> bool:
        """Send one request and record its fate. False means that no more should be sent."""
        if self.window.routine and self.absent_days_in_a_row[request.series] >= MAX_ABSENT_DAYS_IN_A_ROW:
            self.absent.append(request)
            return True
        try:
            document = request.fetch()
        except NotFound:
            self.absent.append(request)
            self.absent_days_in_a_row[request.series] += len(request.days)
        except DownloadFailed as failure:
            self.failed.setdefault(str(failure), []).append(request)
            self.failures_in_a_row += 1
            return not isinstance(failure, Unavailable) and not self._failed_too_often()
        else:
            self.answered.append(request)
            if request.days:
                self.absent_days_in_a_row[request.series] = 0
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
        loaded = load(self.home, self.batch, simulated=self.home.simulated)
        self.batch = []
        self.result.added += sum(change.added for change in loaded.changes.values())
        self.result.revised += sum(change.revised for change in loaded.changes.values())
        for notice in loaded.notices:
            self._warn(f"{self.publisher.title}: {notice.text}.")
        for refusal in loaded.refused:
            self._fail(f"{self.publisher.title}: {refusal}.")

    def _report_failures(self, unsent: int) -> None:
        messages = [self._failure_message(cause, requests) for cause, requests in self.failed.items()]
        if unsent:
            messages[-1] += f" The rest of {self.publisher.title} is left for the next run."
        for message in messages:
            self._fail(message)

    def _failure_message(self, cause: str, requests: Sequence[Request]) -> str:
        """A setting that `cause` names in backticks is spelled out with its table."""
        days = [day for request in requests for day in request.days]
        names = ", ".join(dict.fromkeys(name for request in requests for name in request.series))
        missing = f"{names} for {as_ranges(days)}" if days else names
        cause = re.sub(r"`(\w+)`", rf"the setting sources.{self.publisher.name}.\1", cause)
        return f"{self.publisher.title} {cause}. Not downloaded: {missing}."

    def _report_gaps(self) -> list[date]:
        """Warn of days that should be out and are not. Gives those for which it is too early."""
        awaited: list[date] = []
        series_by_gap: dict[tuple[str, str], list[str]] = {}
        for name, wanted in self.wanted.items():
            lacking = set(wanted) - complete_days(self.store, name, self.window.first, self.window.last)
            empty = lacking & _days_of(name, self.answered)
            absent = lacking & _days_of(name, self.absent)
            self.gaps.remember(name, empty)
            if not self.publisher.publishes_daily:
                self._report_staleness(name)
                continue
            due = self.window.last_due(name)
            awaited += [day for day in empty | absent if day > due]
            for fault, days in (("lacks values", empty), ("has no file (404)", absent)):
                if overdue := [day for day in days if day <= due]:
                    series_by_gap.setdefault((fault, as_ranges(overdue)), []).append(name)
        for (fault, when), names in series_by_gap.items():
            self._warn(f"{self.publisher.title} {fault} of {', '.join(names)} for {when}.")
        return awaited

    def _report_staleness(self, series: str) -> None:
        """Warn of a series that has ended: a publisher goes on serving one that was closed or rebased."""
        if not any(series in request.series for request in self.answered + self.absent):
            return
        if (rows := self.store.read(series)).empty:
            self._warn(f"{self.publisher.title} has no values of {series}.")
            return
        newest = last_days(rows).max().item()
        if (self.window.last_to_ask(series) - newest).days > lookup(series).stale_after_days:
            self._warn(
                f"{self.publisher.title}'s {series} is stale: it ends on {newest}. "
                "It may have been closed or replaced: import newer values as a plain table."
            )

    def _warn(self, text: str) -> None:
        self.result.notices.append(Notice.warning(self.publisher.title, text))

    def _fail(self, text: str) -> None:
        self.result.notices.append(Notice.failure(self.publisher.title, text))


def _days_of(series: str, requests: Sequence[Request]) -> set[date]:
    return {day for request in requests if series in request.series for day in request.days}
