"""Bidding for the forecast consumption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from tasks.jobs.consumption import forecast_consumption
from tasks.step import step
from tasks.tracking.bidding import bid_run
from tasks.tracking.runs import Run
from vispera.consumption.bidding.bid import make_bid
from vispera.consumption.bidding.costs import ImbalanceCosts, imbalance_costs
from vispera.consumption.bidding.issuing import (
    BidState,
    CheckedBid,
    beyond_limit_price,
    daily_files,
    has_customers,
    issue_bid,
    try_bids,
)
from vispera.consumption.bidding.record.issued import IssuedBid, IssuedBids
from vispera.consumption.bidding.record.scoring import score_record, shares
from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import describe
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.reports.bidding.bid import bid_headlines, bid_page, bid_section
from vispera.reports.bidding.scores import score_headlines, score_sections
from vispera.reports.bidding.text import bid_lines, score_lines
from vispera.reports.consumption.text import forecast_lines
from vispera.reports.page import Headline, Page, Section


@dataclass(frozen=True)
class DailyBid:
    """The morning's bid, and what it adds to the terminal text, notices, page and MLflow run.

    `issued` is the bid that the `attachments` hold: the CSV and the workbook. Only `by_point_file` and
    `sections` name supply points, so the page that is logged takes `tracked_sections`.
    """

    state: BidState = BidState.NO_CUSTOMERS
    issued: IssuedBid | None = None
    cost_eur: float | None = None
    attachments: Sequence[Path] = ()
    by_point_file: Path | None = None
    lines: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = ()
    tracked_sections: Sequence[Section] = ()
    runs: Sequence[Run] = ()

    @property
    def mwh(self) -> float | None:
        return self.issued.mwh if self.issued else None

    @property
    def files(self) -> list[Path]:
        return [*self.attachments, *([self.by_point_file] if self.by_point_file else [])]


@dataclass(frozen=True)
class ScoredBids:
    """What the record of issued bids adds to a flow. It names no supply point, and is empty without bids."""

    lines: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = ()
    metrics: Mapping[str, float] = field(default_factory=dict)
    error_pct_by_day: Mapping[date, float] = field(default_factory=dict)


@dataclass(frozen=True)
class TrialBids:
    """The bids of `consumption forecast`, a day each. They are not issued, so the morning's bid stands."""

    bids: Sequence[CheckedBid]

    @property
    def lines(self) -> list[str]:
        return [line for checked in self.bids for line in bid_lines(checked)]

    @property
    def notices(self) -> list[Notice]:
        return [notice for checked in self.bids for notice in checked.notices]

    def page(self, *, with_points: bool) -> Page:
        return bid_page(self.bids, with_points=with_points)

    def run(self, by_point_file: Path) -> Run:
        return bid_run(self.bids, by_point_file)


@step("settle imbalances")
def settle_imbalances(home: Home, backtest: LoadBacktest) -> ImbalanceCosts:
    return imbalance_costs(home, backtest)


@step("prepare the bids")
def trial_bids(home: Home, settings: ConsumptionSettings, forecasts: Sequence[DayForecast]) -> TrialBids:
    """Write `consumption-<day>-bid.csv` and its workbook under reports/ for the day of each forecast."""
    return TrialBids(try_bids(home, [make_bid(home, settings, forecast) for forecast in forecasts]))


@step("score the bids up to {day}")
def score_bids(home: Home, day: date) -> ScoredBids:
    """The bids issued for the days up to `day`, against the readings that have arrived."""
    record = IssuedBids(home)
    if not record.days(last=day):
        return ScoredBids()
    settings = ConsumptionSettings.of(home)
    if not has_customers(home, settings):
        return ScoredBids()
    scores = score_record(record, settings, day)
    return ScoredBids(
        score_lines(scores),
        scores.notices(settings),
        score_headlines(scores),
        score_sections(scores),
        scores.metrics,
        dict(shares(scores.counted)["error_pct"]),
    )


@step("bid for {day}")
def daily_bid(home: Home, day: date, prices: pd.DataFrame | None = None) -> DailyBid:
    """Issue the bid for `day`. `prices` is the price forecast's table. Any fault becomes a failure notice."""
    try:
        settings = ConsumptionSettings.of(home)
        if not has_customers(home, settings):
            return DailyBid()
        forecast = forecast_consumption(home, settings, day)
        bid = make_bid(home, settings, forecast)
        by_point_file = forecast.forecasts.write(home.reports / f"daily-{day}-consumption.csv")
        checked = issue_bid(home, bid)
    except Exception as error:
        return _without_new_bid(home, day, describe(error))
    return _with_bid(checked, by_point_file, prices)


def _with_bid(checked: CheckedBid, by_point_file: Path, prices: pd.DataFrame | None) -> DailyBid:
    bid, issued = checked.bid, checked.revisions[-1]
    notices, cost_eur = [*bid.forecast.notices, *checked.notices], None
    if prices is not None:
        cost_eur = issued.cost_eur(prices)
        notices += beyond_limit_price(bid, prices)
    cost_lines = [] if cost_eur is None else [f"Expected cost of the bid: {cost_eur:,.0f} EUR."]
    return DailyBid(
        checked.state,
        issued,
        cost_eur,
        attachments=checked.files,
        by_point_file=by_point_file,
        lines=[*forecast_lines(bid.forecast), *bid_lines(checked), *cost_lines],
        notices=notices,
        headlines=bid_headlines(checked.state, issued, cost_eur),
        sections=[bid_section(checked, with_points=True)],
        tracked_sections=[bid_section(checked, with_points=False)],
        runs=[replace(bid_run([checked], by_point_file), notices=notices)],
    )


def _without_new_bid(home: Home, day: date, cause: str) -> DailyBid:
    """An earlier revision stands, if the plain file holds it."""
    files, earlier = daily_files(home, day), IssuedBids(home).current(day)
    if earlier and files.hold(earlier):
        state = BidState.NOT_RENEWED
        doubt = ", which failed its check," if earlier.in_doubt else ""
        standing = f"revision {earlier.revision}{doubt} stands, at {earlier.mwh:,.2f} MWh"
        text = f"There is no new bid: {standing}. {cause}"
    else:
        state, earlier, text = BidState.MISSING, None, f"There is no bid. {cause}"
    notices = [Notice.failure("bid", text)]
    return DailyBid(
        state,
        earlier,
        notices=notices,
        headlines=bid_headlines(state, earlier, None),
        runs=[Run(f"consumption {day}", notices=notices)],
    )
