"""The morning routine: download, check, forecast prices, bid, and score earlier forecasts."""

import math
from datetime import date, timedelta
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.backtesting import score_issued
from tasks.bidding import DailyBid, daily_bid
from tasks.cleaning import clean
from tasks.ingestion import ingest_sources
from tasks.issuing import issue_forecast
from tasks.settings import RunSettings, run_settings
from tasks.tracking.champion import choose_recipe
from tasks.tracking.routine import daily_run
from tasks.training import forecast_or_fall_back
from tasks.waiting import wait_for_forecasts
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Severity, texts
from vispera.market.calendar import DAY, gate_closure
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.monitoring import WINDOW_DAYS, TrackRecord
from vispera.reports.data.quality import quality_section
from vispera.reports.page import Section
from vispera.reports.prices.forecast import daily_page
from vispera.reports.prices.text import forecast_lines, track_record_lines


@job_flow("daily")
def daily(
    home: Path, day: date | None = None, offline: bool = False, wait: bool = False, model: str | None = None
) -> Outcome:
    """Forecast `day`, by default tomorrow. Once there is a forecast, no other step's failure can cost it."""
    job = Job(home, "daily")
    day = day or run_day() + DAY

    if not offline:
        job.run_optional_step("downloading", _download, job, day, wait)
    quality = job.run_optional_step("the data checks", _check_data, job, day) or []

    forecast = _forecast_prices(job, day, model)
    issued = issue_forecast(job.home, day, forecast, job.notices)
    job.add(issued.notices)

    bid = job.run_optional_step("the bid", daily_bid, job.home, day, issued.file.stem) or DailyBid()
    job.add(bid.notices)

    record = job.run_optional_step("scoring", score_issued, job.home, day - DAY, forecast.recipe)
    record = record or TrackRecord()
    job.add(record.notices)

    sections = [*bid.sections, *quality]
    return job.end(
        [*track_record_lines(record), *bid.lines, *forecast_lines([forecast])],
        report=Report(issued.file.stem, lambda: daily_page(forecast, issued.forecast, record, sections)),
        run=lambda: daily_run(forecast, issued.forecast, record, bid.runs),
        output=issued.file,
    )


def _download(job: Job, day: date, wait: bool) -> None:
    """A publisher that fails only degrades the morning, which goes on with what is stored."""
    settings = RunSettings()
    if wait:
        settings = job.run_optional_step("reading the deadline", run_settings, job.home) or settings
    downloads = ingest_sources(job.home, None, day, seconds=settings.publisher_seconds if wait else math.inf)
    for download in downloads:
        job.add(notice.at_most(Severity.DEGRADED) for notice in download.notices)
    asked_ree = any(download.source == "esios" and download.requests for download in downloads)
    if wait and asked_ree:
        job.add(wait_for_forecasts(job.home, day, settings))


def _check_data(job: Job, day: date) -> list[Section]:
    inspection = clean(job.home, day - timedelta(days=WINDOW_DAYS), day, gate_closure(day))
    job.add(inspection.notices)
    return [quality_section(inspection)]


def _forecast_prices(job: Job, day: date, model: str | None) -> PriceForecast:
    recipe, notices = choose_recipe(job.home, model)
    job.add(notices)
    try:
        forecast, fallbacks = forecast_or_fall_back(job.home, recipe, day)
    except NotEnoughData as error:
        likely_causes = texts(job.notices, Severity.DEGRADED)
        raise NotEnoughData(" ".join([*likely_causes, str(error)])) from error
    job.add([*fallbacks, *forecast.notices])
    return forecast
