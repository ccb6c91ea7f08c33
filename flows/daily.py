"""The morning: take in the data, bid, forecast the prices, score what was issued before, and report."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from prefect.runtime import flow_run

from flows.ending import Job, Report, job_flow, skipped
from flows.outcome import Outcome
from flows.runtime.server import take_news
from flows.runtime.timing import next_delivery_day
from tasks.backtesting import score_issued
from tasks.bidding import daily_bid, score_bids
from tasks.cleaning import clean
from tasks.ingestion import load_new_files
from tasks.issuing import issue_forecast
from tasks.results import large
from tasks.settings import RunSettings, run_settings
from tasks.tracking.champion import choose_recipe
from tasks.tracking.routine import daily_run
from tasks.training import forecast_or_fall_back, forecast_week
from tasks.waiting import download_for_morning
from vispera.bidding.bid import BidState
from vispera.bidding.daily import DailyBid
from vispera.core.errors import VisperaError, describe
from vispera.core.files import lock_patience
from vispera.core.notices import Notice, Severity, texts
from vispera.ingestion.inbox import InboxResult
from vispera.market.calendar import DAY, gate_closure
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.models.recipe import Recipe, recipes
from vispera.prices.record.monitoring import WINDOW_DAYS, TrackRecord
from vispera.reports.morning import Morning, MorningIssue, Scores, daily_bid_lines
from vispera.reports.superseded import mark_superseded
from vispera.retailer.snapshot import Snapshot
from vispera.store.quality import Inspection

LOCK_SECONDS = 30  # if an import keeps the store for longer, the morning goes on with what is stored
TIME_LIMIT_SECONDS = 20 * 3600  # a run that hangs is ended before the next morning's is due


@job_flow("daily", next_delivery_day, TIME_LIMIT_SECONDS)
def daily(
    home: Path, day: date | None = None, offline: bool = False, wait: bool = False, model: str | None = None
) -> Outcome:
    """Bid and forecast for `day`, by default tomorrow. No step's failure costs another step its result."""
    if day is None and flow_run.scheduled_start_time < gate_closure(next_delivery_day()) < datetime.now(UTC):
        return skipped("Its auction closed before it could start.")
    day = day or next_delivery_day()
    job = Job(home, "daily")
    job.add(take_news(job.home))
    snapshot = Snapshot.of(job.home)
    settings = job.run_optional_step("reading the settings", run_settings, job.home) or RunSettings()
    asked_for = recipes(job.home, [model])[0] if model else None

    with lock_patience(LOCK_SECONDS):
        inbox = _load_inbox(job, day, settings)
        downloads = None if offline else _download(job, snapshot, day, settings, wait)
    inspection = _clean(job, day, after=[inbox, downloads])
    bid = _bid(job, snapshot, day, settings, after=inspection)

    recipe = asked_for or _choose_price_model(job)
    prices = _forecast_prices(job, day, recipe, bid, after=inspection)
    if prices is None and bid.state == BidState.NO_CUSTOMERS:
        raise VisperaError(" ".join(texts(job.notices, Severity.DEGRADED)))
    week = _forecast_week(job, prices.forecast) if prices else None
    scores = _score_earlier_days(job, snapshot, day, recipe, bid, prices)

    return _report(job, Morning(day, inbox, inspection, prices, _priced(job, bid, prices), week, scores))


def _load_inbox(job: Job, day: date, settings: RunSettings) -> InboxResult:
    seconds = settings.inbox_seconds
    return job.take("loading the inbox", lambda: load_new_files(job.home, day, seconds)) or InboxResult()


def _download(job: Job, snapshot: Snapshot, day: date, settings: RunSettings, wait: bool) -> object:
    return job.take("downloading", lambda: download_for_morning(snapshot.files, day, settings, wait=wait))


def _clean(job: Job, day: date, after: list[object]) -> Inspection | None:
    first, noon = day - timedelta(days=WINDOW_DAYS), gate_closure(day)
    return job.take("the data checks", lambda: clean(job.home, first, day, noon, wait_for=after))


def _bid(job: Job, snapshot: Snapshot, day: date, settings: RunSettings, after: object) -> DailyBid:
    """It goes out with the morning's message or, if the rest is slow, ahead of it."""
    bid = job.take("the bid", lambda: daily_bid(snapshot, day, after)) or DailyBid(BidState.MISSING)
    if bid.state != BidState.NO_CUSTOMERS:
        job.send_ahead(settings.bid_message_seconds, lambda: daily_bid_lines(bid), bid.attachments)
    return bid


def _choose_price_model(job: Job) -> Recipe:
    recipe, notices = choose_recipe(job.home)
    job.add(notices)
    return recipe


def _forecast_prices(
    job: Job, day: date, recipe: Recipe, bid: DailyBid, after: object
) -> MorningIssue | None:
    forecast = job.take("the price forecast", lambda: forecast_or_fall_back(job.home, recipe, day, after))
    if forecast is None:
        return None
    notices = [notice for notice in job.notices if notice not in bid.notices]
    return job.take("issuing the prices", lambda: issue_forecast(job.home, day, large(forecast), notices))


def _forecast_week(job: Job, tomorrow: PriceForecast) -> PriceForecast | None:
    """It is only a guide, so its failure is only a warning."""
    try:
        return forecast_week(job.home, large(tomorrow))
    except Exception as error:
        job.add([Notice.warning("week", f"The page lacks the week ahead: {describe(error)}")])
        return None


def _score_earlier_days(
    job: Job, snapshot: Snapshot, day: date, recipe: Recipe, bid: DailyBid, prices: MorningIssue | None
) -> Scores:
    last, recipe = day - DAY, prices.forecast.recipe if prices else recipe
    record = job.take(
        "scoring the prices", lambda: score_issued(job.home, last, recipe, wait_for=[large(prices)])
    )
    bids = job.run_optional_step(
        "scoring the bids", lambda: score_bids(snapshot, last, wait_for=[large(bid)])
    )
    job.add(bids.notices(snapshot.settings) if bids else ())
    return Scores(record or TrackRecord(), bids)


def _priced(job: Job, bid: DailyBid, prices: MorningIssue | None) -> DailyBid:
    """The prices only give the bid its expected cost."""
    return (job.take("pricing the bid", lambda: bid.priced(prices.forecast.table)) if prices else None) or bid


def _report(job: Job, morning: Morning) -> Outcome:
    name, bid, prices = morning.report_name, morning.bid, morning.prices
    if bid.state != BidState.NO_CUSTOMERS:
        job.run_optional_step("marking earlier pages", mark_superseded, job.home, morning.day, name)
    shown = [bid.made, morning.week, morning.scores.prices, morning.scores.bids]
    return job.end(
        morning.lines,
        report=Report(name, morning.page, morning.page_without_points, shown),
        run=lambda: daily_run(morning),
        output=prices.file if prices else None,
        attachments=bid.attachments,
        errors=morning.scores.by_day,
        is_pinged=bid.state not in (BidState.MISSING, BidState.NOT_RENEWED),
    )
