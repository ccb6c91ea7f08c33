"""What a morning has made, and how it is shown: as terminal text, a page and an MLflow run."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from tasks.issuing import MorningIssue
from tasks.jobs.bidding import DailyBid, ScoredBids
from tasks.tracking.routine import daily_run
from tasks.tracking.runs import Run
from vispera.bidding.bid import BidState
from vispera.ingestion.inbox import InboxResult
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.monitoring import TrackRecord
from vispera.reports.data.inbox import inbox_lines, inbox_sections
from vispera.reports.data.quality import quality_section
from vispera.reports.index import DayErrors
from vispera.reports.page import Page
from vispera.reports.prices.forecast import daily_page, record_page, record_section
from vispera.reports.prices.text import forecast_lines, track_record_lines
from vispera.reports.prices.week import week_section
from vispera.store.quality import Inspection

MAX_HEADLINES = 4  # with a bid: its state, its energy, its cost and the mean price


@dataclass(frozen=True)
class Scores:
    """How the price forecasts and the bids that were issued have fared."""

    prices: TrackRecord
    bids: ScoredBids

    @property
    def lines(self) -> list[str]:
        return [*self.bids.lines, *track_record_lines(self.prices)]

    @property
    def by_day(self) -> DayErrors:
        return DayErrors(self.prices.mae_by_day, self.bids.error_pct_by_day)

    def page(self, title: str, subtitle: str) -> Page:
        page = record_page(title, subtitle, self.prices)
        headlines, sections = [*page.headlines, *self.bids.headlines], [*page.sections, *self.bids.sections]
        return replace(page, headlines=headlines, sections=sections)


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
        return [*inbox_lines(self.inbox), *self.scores.lines, *self.bid.lines, *forecast_lines(forecasts)]

    def page(self) -> Page:
        return self._page(with_points=True)

    def page_without_points(self) -> Page:
        return self._page(with_points=False)

    def run(self) -> Run:
        metrics = {**self.scores.prices.metrics, **self.scores.bids.metrics}
        if self.bid.mwh is not None:
            metrics["bid_mwh"] = self.bid.mwh
        return daily_run(self.day, self.prices, metrics, self.bid.runs)

    def _page(self, *, with_points: bool) -> Page:
        """The bid comes first, as it is what must be done by noon. What is folded comes last."""
        page = self._prices_page
        sections = [
            *(self.bid.sections if with_points else self.bid.tracked_sections),
            *page.sections,
            *self.scores.bids.sections,
            *(inbox_sections(self.inbox) if with_points else []),
            *([quality_section(self.inspection)] if self.inspection else []),
        ]
        headlines = [*self.bid.headlines, *page.headlines][:MAX_HEADLINES]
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
