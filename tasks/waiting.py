"""The morning's downloads, and waiting for REE's forecasts, which come at about 10:50."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import pandas as pd

from tasks.cleaning import morning_series
from tasks.ingestion import ingest_sources
from tasks.settings import RunSettings
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.ingestion.downloading import SourceResult
from vispera.ingestion.planning import complete_days, morning_seconds
from vispera.market.calendar import DAY, MADRID
from vispera.retailer.snapshot import OwnFiles
from vispera.sources.publishers import PUBLISHERS
from vispera.store.keyed import WeatherStore
from vispera.store.series import SeriesStore

AWAITED = ("demand_forecast", "wind_forecast", "solar_forecast")


@dataclass(frozen=True)
class MorningDownloads:
    results: Sequence[SourceResult]
    notices: Sequence[Notice]


def download_for_morning(
    files: OwnFiles, day: date, settings: RunSettings, *, wait: bool
) -> MorningDownloads:
    """A publisher that fails degrades the morning at most, which goes on with what is stored."""
    home = files.home
    downloads = ingest_sources(home, None, day, seconds=_seconds_allowed(day, settings), files=files)
    needed = {*morning_series(home), WeatherStore.name}
    notices = []
    for download in downloads:
        is_needed = not needed.isdisjoint(PUBLISHERS[download.source].series)
        ceiling = Severity.DEGRADED if is_needed else Severity.WARNING
        notices += [notice.at_most(ceiling) for notice in download.notices]
    if wait and any(map(_is_worth_polling, downloads)):
        notices += wait_for_forecasts(home, day, settings)
    return MorningDownloads(downloads, notices)


def wait_for_forecasts(home: Home, day: date, settings: RunSettings) -> list[Notice]:
    """Ask ESIOS until the day's forecasts are in, the deadline passes, or it rejects the token or address."""
    deadline = datetime.combine(day - DAY, settings.forecast_deadline, MADRID).timestamp()
    while missing := [name for name in AWAITED if not complete_days(SeriesStore(home), name, day, day)]:
        if (left := deadline - time.time()) <= 0:
            text = f"REE's forecasts were not in by {settings.forecast_deadline:%H:%M}: {', '.join(missing)}."
            return [Notice.degraded("ESIOS", text)]
        time.sleep(min(settings.poll_seconds, left))
        for poll in ingest_sources(home, day, day, series=missing, seconds=_seconds_allowed(day, settings)):
            if poll.locked_out or poll.skipped:
                return [notice.at_most(Severity.DEGRADED) for notice in poll.notices]
    return []


def _is_worth_polling(download: SourceResult) -> bool:
    return download.source == "esios" and download.requests > 0 and not download.locked_out


def _seconds_allowed(day: date, settings: RunSettings) -> float:
    return morning_seconds(day, pd.Timestamp.now("UTC"), settings.publisher_seconds)
