"""How a day's bid stands after a run that tried to issue it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from vispera.bidding.bid import Bid, BidState, make_bid
from vispera.bidding.issuing import beyond_limit_price, daily_files, issue_bid
from vispera.bidding.record import IssuedBid, IssuedBids
from vispera.consumption.forecasting.result import LoadForecast, write_forecasts
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.retailer.snapshot import Snapshot

NO_CUSTOMERS = "There are no customers to bid for: import their curves, or list them in the register."


@dataclass(frozen=True)
class DailyBid:
    """The default is that of a home without customers.

    Attributes:
        state: What the analyst is to do.
        issued: The revision that the day's files hold. It is an earlier one if no bid was made.
        made: The bid that this run made, if it could.
        by_point_file: The CSV of the forecast by supply point.
        cost_eur: At the price forecast, once it is `priced`.
        notices: The bid's own, or why there is none.
    """

    state: BidState = BidState.NO_CUSTOMERS
    issued: IssuedBid | None = None
    made: Bid | None = None
    by_point_file: Path | None = None
    cost_eur: float | None = None
    notices: Sequence[Notice] = ()

    @classmethod
    def issue(cls, snapshot: Snapshot, forecast: LoadForecast) -> "DailyBid":
        """Make, check and record the bid. The forecast's own file comes last, and cannot cost it."""
        bid = issue_bid(make_bid(snapshot, forecast))
        done = cls(bid.state, bid.revisions[-1], bid, notices=bid.notices)
        try:
            path = snapshot.home.reports / f"daily-{bid.day}-consumption.csv"
            return replace(done, by_point_file=write_forecasts([forecast], path))
        except VisperaError as error:
            notice = Notice.warning("bid", f"The forecast by supply point was not saved. {error}")
            return replace(done, notices=[*bid.notices, notice])

    @classmethod
    def not_made(cls, home: Home, day: date, cause: str) -> "DailyBid":
        """An earlier revision stands, if a file holds it."""
        earlier = IssuedBids(home).current(day)
        if not earlier or not (file := daily_files(home, day).holding(earlier)):
            return cls(
                BidState.MISSING, notices=[Notice.failure("bid", f"There is no bid for {day}. {cause}")]
            )
        doubt = ", which was marked Check first," if earlier.in_doubt else ""
        standing = f"revision {earlier.revision}{doubt} stands, at {earlier.mwh:,.2f} MWh in {file.name}"
        notice = Notice.failure("bid", f"There is no new bid for {day}: {standing}. {cause}")
        return cls(BidState.NOT_RENEWED, earlier, notices=[notice])

    @property
    def attachments(self) -> Sequence[Path]:
        """The CSV and the workbook of a bid that this run made."""
        return self.made.files if self.made else ()

    def priced(self, prices: pd.DataFrame) -> "DailyBid":
        """With its cost at a price forecast's table, and a warning if that is beyond its limit price."""
        if not self.made or not self.issued:
            return self
        notices = [*self.notices, *beyond_limit_price(self.made, prices)]
        return replace(self, cost_eur=self.issued.cost_eur(prices), notices=notices)
