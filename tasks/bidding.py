"""Bidding for the forecast consumption."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.consumption import forecast_consumption
from tasks.results import large
from vispera.bidding.bid import Bid, make_bid
from vispera.bidding.daily import DailyBid
from vispera.bidding.issuing import try_bids
from vispera.bidding.scoring import BidScores, recent_days, score_record
from vispera.bidding.sent import Sending, record_sent
from vispera.bidding.settlement import ImbalanceCosts, imbalance_costs
from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.result import LoadForecast
from vispera.core.errors import describe
from vispera.market.calendar import DAY
from vispera.market.periods import Period
from vispera.retailer.snapshot import Snapshot


def daily_bids(snapshot: Snapshot, day: date, days: int = 1, after: object = None) -> list[DailyBid]:
    """Forecast and issue the bids of `days` days from `day`. Any fault becomes a failure notice.

    `after` is the result of the task that Prefect's graph shows before the forecast.
    """
    bids: list[DailyBid] = []
    try:
        if not snapshot.files.has_customers:
            return [DailyBid()]
        for forecast in forecast_consumption(snapshot, day, days, wait_for=[large(after)]):
            bids.append(bid(snapshot, large(forecast)))
    except Exception as error:
        left = (day + DAY * lead for lead in range(len(bids), days))
        bids += [DailyBid.not_made(snapshot.home, each, describe(error)) for each in left]
    return bids


def daily_bid(snapshot: Snapshot, day: date, after: object = None) -> DailyBid:
    return daily_bids(snapshot, day, after=after)[0]


@task(task_run_name="bid for {forecast.day}", cache_policy=NO_CACHE)
def bid(snapshot: Snapshot, forecast: LoadForecast) -> DailyBid:
    return DailyBid.issue(snapshot, forecast)


@task(task_run_name="record what was sent for {day}", cache_policy=NO_CACHE)
def record_sending(snapshot: Snapshot, day: date, file: Path, reason: str) -> Sending:
    return record_sent(snapshot, day, file, reason)


@task(task_run_name="prepare the bids", cache_policy=NO_CACHE)
def trial_bids(snapshot: Snapshot, forecasts: Sequence[LoadForecast]) -> list[Bid]:
    """Write `consumption-<day>-bid.csv` and its workbook under reports/ for the day of each forecast."""
    return try_bids([make_bid(snapshot, forecast) for forecast in forecasts])


@task(task_run_name="score the bids up to {day}", cache_policy=NO_CACHE)
def score_bids(snapshot: Snapshot, day: date, *, whole_record: bool = False) -> BidScores | None:
    """The recent bids up to `day`, against the readings that have arrived. None without bids."""
    view, days = snapshot.view.sparing(), Period(date.min, day) if whole_record else recent_days(day)
    scores = score_record(replace(snapshot, view=view), days)
    return None if scores.daily.empty else replace(scores, damage=view.damage_notices())


@task(task_run_name="settle imbalances", cache_policy=NO_CACHE)
def settle_imbalances(snapshot: Snapshot, backtest: LoadBacktest) -> ImbalanceCosts:
    return imbalance_costs(snapshot, backtest)
