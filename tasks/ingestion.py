"""Taking data in: the inbox, and a task for each publisher, side by side."""

import math
import threading
from collections.abc import Sequence
from datetime import date
from typing import Any, cast

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture
from prefect.states import State

from tasks.results import state_of
from vispera.core.home import Home
from vispera.core.settings import load_settings
from vispera.ingestion.access import is_asked_by_default
from vispera.ingestion.downloading import SourceResult, download
from vispera.ingestion.inbox import InboxResult, load_inbox
from vispera.ingestion.planning import Window, morning_seconds
from vispera.market.catalogue import lookup
from vispera.retailer.snapshot import OwnFiles
from vispera.sources.download import Publisher
from vispera.sources.endpoint import Endpoint
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.settings import SourceSettings
from vispera.sources.time_limit import TimeLimit


def ingest_sources(
    home: Home,
    first: date | None,
    last: date,
    sources: Sequence[str] = (),
    series: Sequence[str] = (),
    seconds: float = math.inf,
    files: OwnFiles | None = None,
    with_reissued: bool = False,
) -> list[SourceResult]:
    """Download what is missing from `first` to `last`; a publisher's failure is in its result.

    Without `first`, the window is the `history_days` before `last`. Without `sources`, every enabled one is
    asked. `series` narrows what is fetched. A source that has none of them gets no result. Each publisher
    has `seconds` to finish. A publisher's `reissued_series` are left out, unless named or `with_reissued`.
    """
    settings = load_settings(home, "sources", SourceSettings)
    window = Window.of(first, last, settings.history_days, pd.Timestamp.now("UTC"))
    wanted_series = {lookup(name).name for name in series}
    named = list(dict.fromkeys(PUBLISHERS.checked_name(name) for name in sources))
    stop = threading.Event()
    try:
        downloads = []
        for name in named or PUBLISHERS:
            publisher, endpoint = PUBLISHERS[name], settings.endpoint(name)
            usual = [own for own in publisher.series if with_reissued or own not in publisher.reissued_series]
            names = [own for own in publisher.series if own in (wanted_series or usual)]
            if names and (named or is_asked_by_default(home, publisher, endpoint)):
                limit = TimeLimit(seconds, stop)
                downloads.append((home, publisher, endpoint, window, names, limit, bool(named), files))
        if not FlowRunContext.get():
            return [cast(SourceResult, ingest.fn(*arguments).data) for arguments in downloads]
        futures = [ingest.submit(*arguments) for arguments in downloads]
        return [_result(future) for future in futures]
    finally:
        stop.set()  # Ctrl-C reaches only this thread


@task(task_run_name="download {publisher.title} to {window.last}", cache_policy=NO_CACHE)
def ingest(
    home: Home,
    publisher: Publisher,
    endpoint: Endpoint,
    window: Window,
    series: Sequence[str],
    limit: TimeLimit,
    named: bool,
    files: OwnFiles | None,
) -> State[Any]:
    """One publisher's download. It reads the token itself, so that Prefect never records it."""
    result = download(home, publisher, endpoint, window, series, named=named, limit=limit, files=files)
    return state_of(result, result.notices)


def _result(future: PrefectFuture[Any]) -> SourceResult:
    """A publisher that is down fails its task, which still has a result."""
    result = future.result(raise_on_failure=False)
    if isinstance(result, BaseException):
        raise result
    return result


@task(task_run_name="load the inbox", cache_policy=NO_CACHE)
def load_new_files(home: Home, day: date, most_seconds: float) -> InboxResult:
    """With less time as the auction for `day` nears."""
    return load_inbox(home, seconds=morning_seconds(day, pd.Timestamp.now("UTC"), most_seconds))
