"""Ingest a range of days and issue the daily forecasts that it lacks."""

from datetime import date, timedelta
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.backtesting import score_issued
from tasks.ingestion import ingest_sources
from tasks.issuing import days_to_backfill, issue_each_day
from tasks.results import large
from tasks.tracking.champion import choose_recipe
from tasks.tracking.routine import backfill_run
from tasks.training import forecast_days
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, worst
from vispera.core.settings import load_settings
from vispera.core.wording import counted
from vispera.ingestion.downloading import SourceResult
from vispera.market.calendar import DAY, days_between, today
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.issued import IssuedForecast
from vispera.reports.data.text import download_lines
from vispera.reports.index import DayErrors
from vispera.reports.prices.forecast import record_page
from vispera.reports.prices.routine import backfill_text
from vispera.reports.prices.text import track_record_lines
from vispera.sources.settings import SourceSettings


@job_flow("backfill")
def backfill(home: Path, first: date, last: date, offline: bool = False, model: str | None = None) -> Outcome:
    """Also downloads the history that the first forecast learns from. Stops at tomorrow."""
    job = Job(home, "backfill")
    last = _last_possible_day(job.home, first, last)
    days = days_between(first, last)
    recipe, notices = choose_recipe(job.home, model)
    job.add(notices)

    downloads = [] if offline else _download(job, first, last)

    missing = days_to_backfill(job.home, days)
    forecast = None
    if missing:
        forecast = job.run_optional_step("forecasting", forecast_days, job.home, recipe, missing)
    issued = _issue(job, forecast) if forecast else []

    record = score_issued(job.home, last, recipe, len(days), wait_for=[issued])
    summary = backfill_text(recipe.name, len(issued), existing=len(days) - len(missing))
    title = f"Backfill, {first} to {last}"
    return job.end(
        [*download_lines(downloads), summary, *track_record_lines(record)],
        report=Report(
            f"backfill-{first}-{last}", lambda: record_page(title, summary, record), shows=[record]
        ),
        run=lambda: backfill_run(first, last, recipe.name, len(issued), forecast, record),
        errors=DayErrors(prices=record.mae_by_day),
    )


def _last_possible_day(home: Home, first: date, last: date) -> date:
    if not home.simulated:
        last = min(last, today() + DAY)
    if first > last:
        raise VisperaError(
            f"There are no days from {first} to {last}: a backfill ends tomorrow at the latest."
        )
    return last


def _download(job: Job, first: date, last: date) -> list[SourceResult]:
    history = timedelta(days=load_settings(job.home, "sources", SourceSettings).history_days)
    downloads = ingest_sources(job.home, first - history, last)
    for download in downloads:
        job.add(download.notices)
    return downloads


def _issue(job: Job, forecast: PriceForecast) -> list[IssuedForecast]:
    issued = issue_each_day(job.home, large(forecast), download_failed=worst(job.notices) == Severity.FAILURE)
    job.add(forecast.notices)
    if provisional := sum(issue.provisional for issue in issued):
        text = f"Data was missing for {counted(provisional, 'forecast')}: a rerun issues them again."
        job.add([Notice.warning("forecast", text)])
    return issued
