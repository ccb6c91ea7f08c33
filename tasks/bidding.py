"""Bidding for the forecast consumption."""

from collections.abc import Sequence
from datetime import date

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.consumption import forecast_consumption
from tasks.results import large
from vispera.bidding.bid import Bid, make_bid
from vispera.bidding.daily import DailyBid
from vispera.bidding.issuing import issue_bid, try_bids
from vispera.bidding.scoring import BidScores, recent_days, score_record
from vispera.bidding.settlement import ImbalanceCosts, imbalance_costs
from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.result import LoadForecast, write_forecasts
from vispera.core.errors import describe
from vispera.retailer.snapshot import Snapshot


def daily_bid(snapshot: Snapshot, day: date, after: object = None) -> DailyBid:
    """Forecast and issue the bid for `day`. Any fault becomes a failure notice.

    `after` is the result of the task that Prefect's graph shows before the forecast.
    """
    try:
        if not snapshot.files.has_customers:
            return DailyBid()
        (forecast,) = forecast_consumption(snapshot, day, wait_for=[large(after)])
        return bid(snapshot, large(forecast))
    except Exception as error:
        return DailyBid.not_made(snapshot.home, day, describe(error))


@task(task_run_name="bid for {forecast.day}", cache_policy=NO_CACHE)
def bid(snapshot: Snapshot, forecast: LoadForecast) -> DailyBid:
    made = make_bid(snapshot, forecast)
    by_point_file = snapshot.home.reports / f"daily-{forecast.day}-consumption.csv"
    write_forecasts([forecast], by_point_file)
    return DailyBid.of(issue_bid(made), by_point_file)


@task(task_run_name="prepare the bids", cache_policy=NO_CACHE)
def trial_bids(snapshot: Snapshot, forecasts: Sequence[LoadForecast]) -> list[Bid]:
    """Write `consumption-<day>-bid.csv` and its workbook under reports/ for the day of each forecast."""
    return try_bids([make_bid(snapshot, forecast) for forecast in forecasts])


@task(task_run_name="score the bids up to {day}", cache_policy=NO_CACHE)
def score_bids(snapshot: Snapshot, day: date) -> BidScores | None:
    """The bids issued for the days up to `day`, against the readings that have arrived. None without bids."""
    scores = score_record(snapshot, recent_days(day))
    return None if scores.daily.empty else scores


@task(task_run_name="settle imbalances", cache_policy=NO_CACHE)
def settle_imbalances(snapshot: Snapshot, backtest: LoadBacktest) -> ImbalanceCosts:
    return imbalance_costs(snapshot, backtest)
