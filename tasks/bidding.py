"""Bidding for the forecast consumption."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from prefect import task

from tasks.consumption import forecast_consumption
from tasks.tracking.bidding import bid_run
from tasks.tracking.runs import Run
from vispera.consumption.bidding.bid import Bid, make_bid
from vispera.consumption.bidding.costs import ImbalanceCosts, imbalance_costs
from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.reports.bidding.bid import bid_section
from vispera.reports.bidding.text import bid_lines
from vispera.reports.consumption.text import forecast_lines
from vispera.reports.page import Section
from vispera.store.meters import MeterStore
from vispera.tables.writing import write_csv


@dataclass(frozen=True)
class DailyBid:
    """What the bid adds to the morning's terminal text, notices, page and MLflow run."""

    lines: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    sections: Sequence[Section] = ()
    runs: Sequence[Run] = ()


@task(name="prepare bid")
def prepare_bid(home: Home, settings: ConsumptionSettings, forecast: DayForecast) -> Bid:
    return make_bid(home, settings, forecast)


@task(name="settle imbalances")
def settle_imbalances(home: Home, backtest: LoadBacktest) -> ImbalanceCosts:
    return imbalance_costs(home, backtest)


def write_bid(home: Home, name: str, bid: Bid) -> Path:
    return write_csv(bid.table, home.reports / f"{name}-bid.csv")


def daily_bid(home: Home, day: date, name: str) -> DailyBid:
    """Write `<name>-bid.csv` and `<name>-consumption.csv` under reports/, if the home has meter curves."""
    if MeterStore(home).summary().empty:
        return DailyBid()
    settings = ConsumptionSettings.of(home)
    try:
        forecast = forecast_consumption(home, settings, day)
    except NotEnoughData as error:
        notices = [Notice.failure("bid", f"There is no bid. {error}")]
        return DailyBid(notices=notices, runs=[Run(f"consumption {day}", notices=notices)])
    bid = prepare_bid(home, settings, forecast)
    bid_file = write_bid(home, name, bid)
    by_point_file = forecast.forecasts.write(home.reports / f"{name}-consumption.csv")
    notices = [*forecast.notices, *bid.notices]
    return DailyBid(
        lines=[*forecast_lines(forecast), *bid_lines(bid, bid_file)],
        notices=notices,
        sections=[bid_section(bid)],
        runs=[replace(bid_run(bid, bid_file, by_point_file), notices=notices)],
    )
