"""What a morning has made, as terminal text and as a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from vispera.bidding.bid import BidState
from vispera.bidding.daily import DailyBid
from vispera.bidding.scoring import BidScores, shares
from vispera.core.notices import Notice
from vispera.ingestion.inbox import InboxResult
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.issued import IssuedForecast
from vispera.prices.record.monitoring import TrackRecord
from vispera.reports.bidding.bid import bid_headlines, bid_section
from vispera.reports.bidding.scores import score_headlines, score_sections
from vispera.reports.bidding.text import daily_bid_lines, score_lines
from vispera.reports.data.inbox import inbox_lines, inbox_sections
from vispera.reports.data.quality import quality_section
from vispera.reports.index import DayErrors
from vispera.reports.page import Page, Section
from vispera.reports.prices.forecast import daily_page, record_page, record_section
from vispera.reports.prices.text import forecast_lines, track_record_lines
from vispera.reports.prices.week import week_section
from vispera.store.quality import Inspection

MAX_HEADLINES = 4  # with a bid: its state, its energy, its cost and the mean price


@dataclass(frozen=True)
class MorningIssue:
    """The morning's price forecast.

    Attributes:
        forecast: As it was made.
        issued: As it was recorded.
        file: Its CSV under reports/.
        eve_prices: The auction's for the day before, by UTC start.
        notices: Those of recording it.
    """

    forecast: PriceForecast
    issued: IssuedForecast
    file: Path
    eve_prices: pd.Series
    notices: Sequence[Notice]


@dataclass(frozen=True)
class Scores:
    """How the price forecasts and the bids that were issued have fared. `bids` is None if there are none."""

    prices: TrackRecord
    bids: BidScores | None

    @property
    def lines(self) -> list[str]:
        return [*(score_lines(self.bids) if self.bids else ()), *track_record_lines(self.prices)]

    @property
    def metrics(self) -> dict[str, float]:
        return {**self.prices.metrics, **(self.bids.metrics if self.bids else {})}

    @property
    def by_day(self) -> DayErrors:
        bids = dict(shares(self.bids.counted)["error_pct"]) if self.bids else {}
        return DayErrors(self.prices.mae_by_day, bids)

    def bid_sections(self, *, with_points: bool) -> Sequence[Section]:
        return score_sections(self.bids, with_reasons=with_points) if self.bids else ()

    def page(self, title: str, subtitle: str, *, with_points: bool = False) -> Page:
        page = record_page(title, subtitle, self.prices)
        headlines = [*page.headlines, *(score_headlines(self.bids) if self.bids else ())]
        return replace(
            page, headlines=headlines, sections=[*page.sections, *self.bid_sections(with_points=with_points)]
        )


@dataclass(frozen=True)
class Morning:
    """`inspection`, `prices` and `week` are None if their step failed."""

    day: date
    inbox: InboxResult
    inspection: Inspection | None
    prices: MorningIssue | None
    bid: DailyBid
    week: PriceForecast | None
    scores: Scores

    @property
    def report_name(self) -> str:
        return self.prices.file.stem if self.prices else f"daily-{self.day}-no-prices"

    @property
    def lines(self) -> list[str]:
        forecasts = [self.prices.forecast] if self.prices else []
        bid = daily_bid_lines(self.bid)
        return [*inbox_lines(self.inbox), *self.scores.lines, *bid, *forecast_lines(forecasts)]

    def page(self) -> Page:
        return self._page(with_points=True)

    def page_without_points(self) -> Page:
        return self._page(with_points=False)

    def _page(self, *, with_points: bool) -> Page:
        """The bid comes first, as it is what must be done by noon. What is folded comes last."""
        page, bid = self._prices_page, self.bid
        sections = [
            *([bid_section(bid.made, with_points=with_points)] if bid.made else []),
            *page.sections,
            *self.scores.bid_sections(with_points=with_points),
            *(inbox_sections(self.inbox) if with_points else []),
            *([quality_section(self.inspection)] if self.inspection else []),
        ]
        has_customers = bid.state != BidState.NO_CUSTOMERS
        about_bid = bid_headlines(bid.state, bid.issued, bid.cost_eur) if has_customers else []
        headlines = [*about_bid, *page.headlines][:MAX_HEADLINES]
        return replace(
            page, headlines=headlines, sections=sorted(sections, key=lambda section: section.folded)
        )

    @cached_property
    def _prices_page(self) -> Page:
        day = f"{self.day:%A %d %B %Y}"
        if self.prices is None:
            return Page(f"Bid for {day}", "There is no price forecast.")
        page = daily_page(self.prices.forecast, self.prices.issued, self.prices.eve_prices)
        week = [week_section(self.prices.forecast, self.week)] if self.week else []
        title = page.title if self.bid.state == BidState.NO_CUSTOMERS else f"Bid and prices for {day}"
        return replace(
            page, title=title, sections=[*page.sections, *week, record_section(self.scores.prices)]
        )
