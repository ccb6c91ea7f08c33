"""The morning routine: load and download, check, forecast prices, bid, and score what was issued before."""

from datetime import date, timedelta
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import next_delivery_day
from tasks.backtesting import score_issued
from tasks.bidding import daily_bid, score_bids
from tasks.cleaning import clean
from tasks.ingestion import load_new_files
from tasks.issuing import issue_forecast
from tasks.settings import RunSettings, run_settings
from tasks.tracking.champion import choose_recipe
from tasks.tracking.routine import daily_run
from tasks.training import forecast_or_fall_back, forecast_week
from tasks.waiting import download_for_morning
from vispera.bidding.bid import BidState
from vispera.core.errors import VisperaError, describe
from vispera.core.files import lock_patience
from vispera.core.notices import Notice, Severity, texts
from vispera.ingestion.inbox import InboxResult
from vispera.market.calendar import DAY, gate_closure
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.models.recipe import Recipe
from vispera.prices.record.monitoring import WINDOW_DAYS, TrackRecord
from vispera.reports.morning import Morning, MorningIssue, Scores
from vispera.reports.superseded import mark_superseded
from vispera.retailer.snapshot import Snapshot
from vispera.store.quality import Inspection

LOCK_SECONDS = 30  # if an import keeps the store for longer, the morning goes on with what is stored
TIME_LIMIT_SECONDS = 20 * 3600  # a run that hangs is ended before the next morning's is due


@job_flow("daily", next_delivery_day, TIME_LIMIT_SECONDS)
def daily(
    home: Path, day: date | None = None, offline: bool = False, wait: bool = False, model: str | None = None
) -> Outcome:
    """Forecast and bid for `day`, by default tomorrow. No step's failure costs another step its result."""
    job = Job(home, "daily")
    day = day or next_delivery_day()
    snapshot = Snapshot.of(job.home)
    recipe = _choose_price_model(job, model)

    with lock_patience(LOCK_SECONDS):
        settings = job.run_optional_step("reading the settings", run_settings, job.home) or RunSettings()
        inbox = _load_inbox(job, day, settings)
        if not offline:
            _download(job, snapshot, day, settings, wait)
    inspection = _check_data(job, day)
    bid = daily_bid(snapshot, day, after=inspection)
    prices = _forecast_prices(job, day, recipe)
    bid = bid.priced(prices.forecast.table) if prices else bid
    job.add(bid.notices)
    if prices is None and bid.state == BidState.NO_CUSTOMERS:
        raise VisperaError(" ".join(texts(job.notices, Severity.DEGRADED)))
    week = _forecast_week(job, prices.forecast) if prices else None
    scores = _score_earlier_days(job, snapshot, day, prices.forecast.recipe if prices else recipe)

    morning = Morning(day, inbox, inspection, prices, bid, week, scores)
    if bid.state != BidState.NO_CUSTOMERS:
        job.run_optional_step("marking earlier pages", mark_superseded, job.home, day, morning.report_name)
    return job.end(
        morning.lines,
        report=Report(morning.report_name, morning.page, morning.page_without_points),
        run=lambda: daily_run(morning),
        output=prices.file if prices else None,
        attachments=bid.attachments,
        errors=scores.by_day,
    )


def _choose_price_model(job: Job, model: str | None) -> Recipe:
    recipe, notices = choose_recipe(job.home, model)
    job.add(notices)
    return recipe


def _load_inbox(job: Job, day: date, settings: RunSettings) -> InboxResult:
    inbox = job.run_optional_step("loading the inbox", load_new_files, job.home, day, settings.inbox_seconds)
    job.add(inbox.notices if inbox else ())
    return inbox or InboxResult()


def _download(job: Job, snapshot: Snapshot, day: date, settings: RunSettings, wait: bool) -> None:
    notices = job.run_optional_step(
        "downloading", download_for_morning, snapshot.files, day, settings, wait=wait
    )
    job.add(notices or ())


def _check_data(job: Job, day: date) -> Inspection | None:
    first = day - timedelta(days=WINDOW_DAYS)
    inspection = job.run_optional_step("the data checks", clean, job.home, first, day, gate_closure(day))
    job.add(inspection.notices if inspection else ())
    return inspection


def _forecast_prices(job: Job, day: date, recipe: Recipe) -> MorningIssue | None:
    forecast = job.run_optional_step("the price forecast", forecast_or_fall_back, job.home, recipe, day)
    if forecast is None:
        return None
    job.add(forecast.notices)
    prices = job.run_optional_step("issuing the prices", issue_forecast, job.home, day, forecast, job.notices)
    job.add(prices.notices if prices else ())
    return prices


def _forecast_week(job: Job, tomorrow: PriceForecast) -> PriceForecast | None:
    """It is only a guide, so its failure is only a warning."""
    try:
        return forecast_week(job.home, tomorrow)
    except Exception as error:
        job.add([Notice.warning("week", f"The page lacks the week ahead: {describe(error)}")])
        return None


def _score_earlier_days(job: Job, snapshot: Snapshot, day: date, recipe: Recipe) -> Scores:
    prices = job.run_optional_step("scoring the prices", score_issued, job.home, day - DAY, recipe)
    bids = job.run_optional_step("scoring the bids", score_bids, snapshot, day - DAY)
    scores = Scores(prices or TrackRecord(), bids)
    job.add([*scores.prices.notices, *(bids.notices(snapshot.settings) if bids else ())])
    return scores
