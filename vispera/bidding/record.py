"""The record of the bids that were issued, and of those that the user says were sent."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.core.home import Home
from vispera.market.calendar import auction_minutes
from vispera.store.revisions import Revision, RevisionLog

FILE_COLUMNS = ["timestamp", "period", "mw", "unrounded_mw"]
PARTS = ["use_mw", "adjustments_mw", "losses_mw", "quantile_mw", "surplus_mw", "physical_mw"]
SAME_POWER_MW = 1e-4  # the bid's file has four decimals


class IssuedBid(Revision):
    """Its table is as a `Bid`'s or, if it came from a file and so lacks `has_parts`, only `FILE_COLUMNS`."""

    @property
    def model(self) -> str:
        return str(self.facts["model"])

    @property
    def in_doubt(self) -> bool:
        """Whether its page said Check first."""
        return bool(self.facts["in_doubt"])

    @property
    def failed_check(self) -> bool:
        """Whether its check found a jump. In format 2, that was all that `in_doubt` meant."""
        return bool(self.facts.get("failed_check", self.in_doubt))

    @property
    def change(self) -> str:
        """What moved it from the revision before."""
        return str(self.facts["change"])

    @property
    def has_parts(self) -> bool:
        return set(PARTS) <= set(self.table)

    @property
    def mwh(self) -> float:
        return energy_mwh(self.table["mw"], self.day)

    def cost_eur(self, prices: pd.DataFrame) -> float | None:
        """At a price forecast's table; None unless it covers every period."""
        price = forecast_prices(self.table, prices)
        return None if price.isna().any() else energy_mwh(self.table["mw"] * price, self.day)

    def bids_the_same(self, table: pd.DataFrame) -> bool:
        powers = ["mw", "unrounded_mw"]
        return np.allclose(self.table[powers], table[powers], rtol=0, atol=SAME_POWER_MW)


class IssuedBids(RevisionLog[IssuedBid]):
    def __init__(self, home: Home) -> None:
        super().__init__(home, "bids", IssuedBid)

    def by_point(self, issue: IssuedBid | None) -> pd.DataFrame | None:
        """`kwh`, `has_contract`, and `false_from`: the first day of the last false readings told."""
        points = self.points(issue) if issue else None
        if points is None:
            return None
        of_format_2 = {"has_contract": False, "false_from": pd.NaT}
        return pd.DataFrame(of_format_2 | dict(points.items())).set_index("supply_point")

    def behind(self, sent: "SentBid") -> IssuedBid | None:
        """The model's bid to hold it against: a revision that was sent unchanged, or else the one scored."""
        as_sent = (issue for issue in self.revisions(sent.day)[::-1] if not sent.differs_from(issue).any())
        return next(as_sent, None) or self.revision_to_score(sent.day)


class SentBid(Revision):
    """What went to the auction. Its table has `timestamp`, `mw` and the contracts' `physical_mw`."""

    @property
    def reason(self) -> str:
        """The user's words, which may name a customer."""
        return str(self.facts["reason"])

    @property
    def mwh(self) -> float:
        return energy_mwh(self.table["mw"], self.day)

    def differs_from(self, issue: IssuedBid) -> pd.Series:
        """For each period."""
        return (self.table["mw"] - issue.table["mw"]).abs() > SAME_POWER_MW


class SentBids(RevisionLog[SentBid]):
    """A day's later entry corrects the earlier ones."""

    def __init__(self, home: Home) -> None:
        super().__init__(home, "sent", SentBid)


def energy_mwh(mw: pd.Series, day: date) -> float:
    """The energy of a power that is given for each of the day's auction periods."""
    return float(mw.sum()) * auction_minutes(day) / 60


def forecast_prices(periods: pd.DataFrame, prices: pd.DataFrame) -> pd.Series:
    """For each of a bid's periods, the `forecast` that `prices` has for its `timestamp`, or NaN."""
    return periods["timestamp"].map(prices.set_index("timestamp")["forecast"]).astype(float)
