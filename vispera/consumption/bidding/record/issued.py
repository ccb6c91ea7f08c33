"""The record of issued bids."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import pandas as pd

from vispera.market.calendar import auction_minutes


class BidState(StrEnum):
    """How the morning's bid ended."""

    NO_CUSTOMERS = "no customers"
    READY = "ready"
    IN_DOUBT = "in doubt"
    NOT_RENEWED = "not renewed"
    MISSING = "missing"


@dataclass(frozen=True)
class IssuedBid:
    day: date
    revision: int
    issued_at: pd.Timestamp
    table: pd.DataFrame

    @property
    def mwh_by_period(self) -> pd.Series:
        return self.table.set_index("timestamp")["mw"] * auction_minutes(self.day) / 60

    @property
    def mwh(self) -> float:
        return float(self.mwh_by_period.sum())
