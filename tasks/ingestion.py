"""Downloading: one task for each publisher."""

import math
from collections.abc import Sequence
from datetime import date

import pandas as pd
from prefect import task

from vispera.core.home import Home
from vispera.core.settings import load_settings
from vispera.ingestion.downloading import SourceResult, download
from vispera.ingestion.planning import Window
from vispera.market.catalogue import lookup
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.settings import SourceSettings


def ingest_sources(
    home: Home,
    first: date | None,
    last: date,
    sources: Sequence[str] = (),
    series: Sequence[str] = (),
    seconds: float = math.inf,
) -> list[SourceResult]:
    """Download what is missing from `first` to `last`; a publisher's failure is in its result.

    Without `first`, the window is the `history_days` before `last`. Without `sources`, every enabled one is
    asked. `series` narrows what is fetched. A source that has none of them gets no result. Each publisher
    has `seconds` to finish.
    """
    settings = load_settings(home, "sources", SourceSettings)
    wanted_series = {lookup(name).name for name in series}
    named = list(dict.fromkeys(PUBLISHERS.checked_name(name) for name in sources))
    asked = named or [name for name in PUBLISHERS if settings.endpoint(name).enabled]
    if wanted_series:
        asked = [name for name in asked if wanted_series.intersection(PUBLISHERS[name].series)]
    return [
        ingest_source(home, name, first, last, series, named=bool(named), seconds=seconds) for name in asked
    ]


@task(name="ingest", task_run_name="ingest {source}")
def ingest_source(
    home: Home,
    source: str,
    first: date | None,
    last: date,
    series: Sequence[str] = (),
    *,
    named: bool = True,
    seconds: float = math.inf,
) -> SourceResult:
    """One publisher's download. It reads the token itself, so that Prefect never records it."""
    settings = load_settings(home, "sources", SourceSettings)
    publisher = PUBLISHERS[PUBLISHERS.checked_name(source)]
    window = Window.of(first, last, settings.history_days, pd.Timestamp.now("UTC"))
    names = [name for name in publisher.series if not series or name in series]
    endpoint = settings.endpoint(publisher.name)
    return download(home, publisher, endpoint, window, names, named=named, seconds=seconds)
