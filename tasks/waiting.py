"""Waiting for REE's forecasts, which come at about 10:50."""

import time
from datetime import date, datetime

from tasks.ingestion import ingest_sources
from tasks.settings import RunSettings
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.ingestion.planning import complete_days
from vispera.market.calendar import DAY, MADRID
from vispera.store.series import SeriesStore

AWAITED = ("demand_forecast", "wind_forecast", "solar_forecast")


def wait_for_forecasts(home: Home, day: date, settings: RunSettings) -> list[Notice]:
    """Ask ESIOS until the day's forecasts are in or the deadline passes, which degrades the morning."""
    deadline = datetime.combine(day - DAY, settings.forecast_deadline, MADRID).timestamp()
    while missing := [name for name in AWAITED if not complete_days(SeriesStore(home), name, day, day)]:
        if (left := deadline - time.time()) <= 0:
            text = f"REE's forecasts were not in by {settings.forecast_deadline:%H:%M}: {', '.join(missing)}."
            return [Notice.degraded("ESIOS", text)]
        time.sleep(min(settings.poll_seconds, left))
        ingest_sources(home, day, day, series=missing, seconds=settings.publisher_seconds)
    return []
