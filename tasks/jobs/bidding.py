"""Bidding for the forecast consumption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from tasks.jobs.consumption import forecast_consumption
from tasks.step import step
from tasks.tracking.consumption import bid_run
from tasks.tracking.runs import Run
from vispera.bidding.bid import Bid, BidState, make_bid
from vispera.bidding.issuing import beyond_limit_price, daily_files, issue_bid, try_bids
from vispera.bidding.record import IssuedBid, IssuedBids
from vispera.bidding.scoring import recent_days, score_record, shares
from vispera.bidding.settlement import ImbalanceCosts, imbalance_costs
from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.result import LoadForecast, write_forecasts
from vispera.core.errors import describe
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.reports.bidding.bid import bid_headlines, bid_section
from vispera.reports.bidding.scores import score_headlines, score_sections
from vispera.reports.bidding.text import bid_lines, score_lines
from vispera.reports.consumption.text import forecast_lines
from vispera.reports.page import Headline, Section
from vispera.retailer.snapshot import Snapshot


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


@step("settle imbalances")
def settle_imbalances(snapshot: Snapshot, backtest: LoadBacktest) -> ImbalanceCosts:
    return imbalance_costs(snapshot, backtest)


@step("prepare the bids")
def trial_bids(snapshot: Snapshot, forecasts: Sequence[LoadForecast]) -> list[Bid]:
    """Write `consumption-<day>-bid.csv` and its workbook under reports/ for the day of each forecast."""
    return try_bids([make_bid(snapshot, forecast) for forecast in forecasts])


@step("score the bids up to {day}")
def score_bids(snapshot: Snapshot, day: date) -> ScoredBids:
    """The bids issued for the days up to `day`, against the readings that have arrived."""
    scores = score_record(snapshot, recent_days(day))
    if scores.daily.empty:
        return ScoredBids()
    return ScoredBids(
        score_lines(scores),
        scores.notices(snapshot.settings),
        score_headlines(scores),
        score_sections(scores),
        scores.metrics,
        dict(shares(scores.counted)["error_pct"]),
    )


@step("bid for {day}")
def daily_bid(snapshot: Snapshot, day: date, prices: pd.DataFrame | None = None) -> DailyBid:
    """Issue the bid for `day`. `prices` is the price forecast's table. Any fault becomes a failure notice."""
    try:
        if not snapshot.files.has_customers:
            return DailyBid()
        (forecast,) = forecast_consumption(snapshot, day)
        bid = make_bid(snapshot, forecast)
        by_point_file = write_forecasts([forecast], snapshot.home.reports / f"daily-{day}-consumption.csv")
        bid = issue_bid(bid)
    except Exception as error:
        return _without_new_bid(snapshot.home, day, describe(error))
    return _with_bid(bid, by_point_file, prices)


def _with_bid(bid: Bid, by_point_file: Path, prices: pd.DataFrame | None) -> DailyBid:
    issued, notices, cost_eur = bid.revisions[-1], list(bid.notices), None
    if prices is not None:
        cost_eur = issued.cost_eur(prices)
        notices += beyond_limit_price(bid, prices)
    cost_lines = [] if cost_eur is None else [f"Expected cost of the bid: {cost_eur:,.0f} EUR."]
    return DailyBid(
        bid.state,
        issued,
        cost_eur,
        attachments=bid.files,
        by_point_file=by_point_file,
        lines=[*forecast_lines(bid.forecast), *bid_lines(bid), *cost_lines],
        notices=notices,
        headlines=bid_headlines(bid.state, issued, cost_eur),
        sections=[bid_section(bid, with_points=True)],
        tracked_sections=[bid_section(bid, with_points=False)],
        runs=[replace(bid_run([bid], by_point_file), notices=notices)],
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
