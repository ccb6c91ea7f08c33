"""The morning's bid: check it, put it on the record, and keep its files current."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.consumption.bidding.bid import Bid, energy_mwh, forecast_prices
from vispera.consumption.bidding.check.jumps import BidCheck, check_bid
from vispera.consumption.bidding.check.references import recent_readings
from vispera.consumption.bidding.record.changes import what_moved
from vispera.consumption.bidding.record.files import BidFiles, limit_prices
from vispera.consumption.bidding.record.issued import IssuedBid, IssuedBids
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, texts, worst
from vispera.core.wording import counted
from vispera.market.calendar import MADRID
from vispera.portfolio.register import Register
from vispera.store.layout import recording


class BidState(StrEnum):
    """How the morning's bid ended. `NOT_RENEWED`: this run made none, and an earlier revision stands."""

    NO_CUSTOMERS = "no customers"
    READY = "ready"
    IN_DOUBT = "in doubt"
    NOT_RENEWED = "not renewed"
    MISSING = "missing"


@dataclass(frozen=True)
class CheckedBid:
    """A bid with its check and its files, the CSV first. `notices` leave out the forecast's own.

    `revisions` are the day's on the record, this one last. A trial bid has none.
    """

    bid: Bid
    check: BidCheck
    files: Sequence[Path]
    revisions: Sequence[IssuedBid]
    notices: Sequence[Notice]

    @property
    def state(self) -> BidState:
        return _state([*self.bid.forecast.notices, *self.notices])


def has_customers(home: Home, settings: ConsumptionSettings) -> bool:
    """A curve or a row in the register is enough."""
    return len(Register.load(home, settings).points) > 0


def daily_files(home: Home, day: date) -> BidFiles:
    return BidFiles(home, f"daily-{day}")


def issue_bid(home: Home, bid: Bid, now: pd.Timestamp | None = None) -> CheckedBid:
    """A bid that differs from the day's last becomes a new revision. The plain file names always hold it."""
    record, files = IssuedBids(home), daily_files(home, bid.day)
    check = check_bid(home, bid, recent_readings(home, bid))
    notices = [*bid.notices, *check.notices]
    with recording(home):  # so that two runs at once leave the files with the last revision
        earlier = record.current(bid.day)
        if earlier is None or not earlier.bids_the_same(bid.periods):
            change = what_moved(earlier, record.kwh_by_point(earlier), bid) if earlier else ""
            issued_at, model = now or pd.Timestamp.now("UTC"), bid.forecast.model
            issue = IssuedBid(bid.day, issued_at, bid.periods, model, bool(check.jumps), change)
            record.add(issue, bid.kwh_by_point, texts([*bid.forecast.notices, *notices]))
        revisions = record.revisions(bid.day)
        current = revisions[-1]
        state = _state([*bid.forecast.notices, *notices])
        status = (
            f"Revision {current.revision} of {current.issued_at.tz_convert(MADRID):%Y-%m-%d %H:%M}: {state}."
        )
        files.keep_earlier(revisions)
        written, faults = files.write(bid, current.table, status)
    return CheckedBid(
        bid, check, written, revisions, [*notices, *faults, *_record_notices(record, revisions)]
    )


def try_bids(home: Home, bids: Sequence[Bid]) -> list[CheckedBid]:
    """Check the bids made on one morning and write their files, without putting them on the record."""
    readings = recent_readings(home, bids[0])
    return [_try_bid(home, bid, check_bid(home, bid, readings)) for bid in bids]


def _try_bid(home: Home, bid: Bid, check: BidCheck) -> CheckedBid:
    notices = [*bid.notices, *check.notices]
    status = f"Not on the record: {_state([*bid.forecast.notices, *notices])}."
    written, faults = BidFiles(home, f"consumption-{bid.day}").write(bid, bid.table, status)
    return CheckedBid(bid, check, written, (), [*notices, *faults])


def beyond_limit_price(bid: Bid, prices: pd.DataFrame) -> Iterator[Notice]:
    """A warning if, at the `forecast` prices, the auction would leave part of the bid unmatched."""
    mw = bid.periods["mw"]
    price = forecast_prices(bid.periods, prices)
    is_beyond = np.sign(mw) * (price - limit_prices(mw, bid.settings)) > 0
    if is_beyond.any():
        periods = counted(int(is_beyond.sum()), "period")
        yield Notice.warning(
            "bid",
            f"The forecast price is beyond the bid's limit price in {periods}, "
            f"so {energy_mwh(mw[is_beyond].abs(), bid.day):,.2f} MWh may be left to imbalances: review "
            "limit_price and sale_limit_price.",
        )


def _state(notices: Sequence[Notice]) -> BidState:
    return BidState.IN_DOUBT if worst(notices) >= Severity.DEGRADED else BidState.READY


def _record_notices(record: IssuedBids, revisions: Sequence[IssuedBid]) -> Iterator[Notice]:
    current = revisions[-1]
    if current.change:
        text = f"This is revision {current.revision} of the bid for {current.day}. {current.change}"
        live = [issue for issue in revisions if issue.is_live]
        if live and not current.is_live:
            text += f" The auction had closed, so revision {live[-1].revision} is the one scored."
        else:
            text += " If an earlier one was sent, send this one instead."
        yield Notice.warning("bid", text)
    for path in record.damaged(current.day):
        yield Notice.warning("bid", f"{path} is damaged: restore it from a backup, or delete it.")
