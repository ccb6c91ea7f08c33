"""Bidding for the forecast consumption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd
from prefect import task

from tasks.consumption import forecast_consumption
from tasks.tracking.bidding import bid_run
from tasks.tracking.runs import Run
from vispera.consumption.bidding.bid import Bid, make_bid
from vispera.consumption.bidding.costs import ImbalanceCosts, imbalance_costs
from vispera.consumption.bidding.record.issued import BidState, IssuedBid
from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.reports.bidding.bid import bid_page, bid_section
from vispera.reports.bidding.text import bid_lines
from vispera.reports.consumption.text import forecast_lines
from vispera.reports.page import Headline, Page, Section
from vispera.store.meters import MeterStore
from vispera.tables.writing import write_csv


@dataclass(frozen=True)
class DailyBid:
    """The morning's bid, and what it adds to the terminal text, notices, page and MLflow run.

    `issued` is the bid that the `files` hold, the CSV first. Only `sections` name supply points, so the page
    that is logged takes `tracked_sections`.
    """

    state: BidState = BidState.NO_CUSTOMERS
    issued: IssuedBid | None = None
    cost_eur: float | None = None
    files: Sequence[Path] = ()
    lines: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = ()
    tracked_sections: Sequence[Section] = ()
    runs: Sequence[Run] = ()

    @property
    def mwh(self) -> float | None:
        return self.issued.mwh if self.issued else None


@dataclass(frozen=True)
class ScoredBids:
    """What the record of issued bids adds to a flow. It names no supply point, and is empty without bids."""

    lines: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = ()
    metrics: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class TrialBids:
    """The bids of `consumption forecast`, a day each. They are not issued, so the morning's bid stands."""

    bids: Sequence[Bid]
    files: Sequence[Path]
    lines: Sequence[str]
    notices: Sequence[Notice]

    def page(self, *, with_points: bool) -> Page:
        return bid_page(self.bids[0], with_points=with_points)

    def run(self, by_point_file: Path) -> Run:
        return bid_run(self.bids[0], self.files[0], by_point_file)


@task(name="prepare bid")
def prepare_bid(home: Home, settings: ConsumptionSettings, forecast: DayForecast) -> Bid:
    return make_bid(home, settings, forecast)


@task(name="settle imbalances")
def settle_imbalances(home: Home, backtest: LoadBacktest) -> ImbalanceCosts:
    return imbalance_costs(home, backtest)


def write_bid(home: Home, name: str, bid: Bid) -> Path:
    return write_csv(bid.table, home.reports / f"{name}-bid.csv")


def trial_bids(home: Home, settings: ConsumptionSettings, forecasts: Sequence[DayForecast]) -> TrialBids:
    """Write `consumption-<day>-bid.csv` under reports/ for the day of each forecast."""
    bids = [prepare_bid(home, settings, forecast) for forecast in forecasts]
    files = [write_bid(home, f"consumption-{bid.day}", bid) for bid in bids]
    lines = [line for bid, file in zip(bids, files, strict=True) for line in bid_lines(bid, file)]
    return TrialBids(bids, files, lines, [notice for bid in bids for notice in bid.notices])


def score_bids(home: Home, day: date) -> ScoredBids:
    """The bids issued for the days up to `day`, against the readings that have arrived."""
    return ScoredBids()


def daily_bid(home: Home, day: date, prices: pd.DataFrame | None = None) -> DailyBid:
    """Write `daily-<day>-bid.csv` and `daily-<day>-consumption.csv` under reports/."""
    if MeterStore(home).summary().empty:
        return DailyBid()
    settings, name = ConsumptionSettings.of(home), f"daily-{day}"
    try:
        forecast = forecast_consumption(home, settings, day)
    except NotEnoughData as error:
        notices = [Notice.failure("bid", f"There is no bid. {error}")]
        return DailyBid(BidState.MISSING, notices=notices, runs=[Run(f"consumption {day}", notices=notices)])
    bid = prepare_bid(home, settings, forecast)
    bid_file = write_bid(home, name, bid)
    by_point_file = forecast.forecasts.write(home.reports / f"{name}-consumption.csv")
    notices = [*forecast.notices, *bid.notices]
    return DailyBid(
        BidState.READY,
        IssuedBid(day, 1, pd.Timestamp.now("UTC"), bid.table),
        files=[bid_file, by_point_file],
        lines=[*forecast_lines(forecast), *bid_lines(bid, bid_file)],
        notices=notices,
        headlines=[Headline("Bid", f"{bid.mwh:,.2f} MWh")],
        sections=[bid_section(bid)],
        tracked_sections=[bid_section(bid)],
        runs=[replace(bid_run(bid, bid_file, by_point_file), notices=notices)],
    )
