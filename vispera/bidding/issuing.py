"""The morning's bid: check it, put it on the record with what moved it, and keep its files current."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.bidding.bid import Bid, BidState
from vispera.bidding.changes import points_to_record, with_changes
from vispera.bidding.check import check_bid
from vispera.bidding.files import BidFiles, limit_prices
from vispera.bidding.record import IssuedBid, IssuedBids, SentBids, energy_mwh, forecast_prices
from vispera.bidding.references import RecentReadings
from vispera.core.home import Home
from vispera.core.notices import Notice, texts
from vispera.core.wording import counted
from vispera.market.calendar import MADRID
from vispera.store.layout import recording

SHOWN_FROM_MWH = 0.005  # what rounds to a figure in the sentence
CAUSES = {
    "adjustments_mw": "adjustments",
    "losses_mw": "losses",
    "quantile_mw": "the least-cost quantile",
    "surplus_mw": "surplus",
    "physical_mw": "physical contracts",
}


def daily_files(home: Home, day: date) -> BidFiles:
    return BidFiles(home, f"daily-{day}")


def issue_bid(bid: Bid, now: pd.Timestamp | None = None) -> Bid:
    """A bid whose figures or state differ from the day's last becomes a new revision.

    Its files are written first, so that no revision is on record without one.
    """
    home, now = bid.snapshot.home, now or pd.Timestamp.now("UTC")
    record, files = IssuedBids(home), daily_files(home, bid.day)
    bid = check_bid(with_changes(bid), RecentReadings.before(bid))
    in_doubt = bid.state == BidState.IN_DOUBT
    with recording(home):  # so that two runs at once leave the files with the last revision
        revisions = record.revisions(bid.day)
        edited = files.set_aside_edits(revisions)
        last = revisions[-1] if revisions else None
        if last and last.bids_the_same(bid.table) and last.in_doubt == in_doubt:
            files.keep(revisions[:-1])
            written, faults = _write(files, bid, last.table, last.revision, last.issued_at)
        else:
            files.keep(revisions)
            written, faults = _write(files, bid, bid.table, record.next_number(bid.day), now)
            facts = {
                "model": bid.forecast.model,
                "in_doubt": in_doubt,
                "failed_check": bool(bid.jumps),
                "change": _what_moved(last, record.by_point(last), bid) if last else "",
                "warnings": texts(bid.notices),
            }
            revisions.append(record.append(bid.day, bid.table, facts, now, points_to_record(bid)))
    notices = [*bid.notices, *faults, *_record_notices(record, revisions, edited)]
    return replace(bid, files=written, revisions=revisions, notices=notices)


def _write(
    files: BidFiles, bid: Bid, table: pd.DataFrame, revision: int, issued_at: pd.Timestamp
) -> tuple[list[Path], list[Notice]]:
    status = f"Revision {revision} of {issued_at.tz_convert(MADRID):%Y-%m-%d %H:%M}: {bid.state.label}."
    return files.write(bid, table, status, f"r{revision}")


def try_bids(bids: Sequence[Bid]) -> list[Bid]:
    """Check the bids made on one morning and write their files, without putting them on the record."""
    recent, tried = RecentReadings.before(bids[0]), []
    for bid in (check_bid(with_changes(bid), recent) for bid in bids):
        files = BidFiles(bid.snapshot.home, f"consumption-{bid.day}")
        written, faults = files.write(bid, bid.table, f"Not on the record: {bid.state.label}.", "new")
        tried.append(replace(bid, files=written, notices=[*bid.notices, *faults]))
    return tried


def beyond_limit_price(bid: Bid, prices: pd.DataFrame) -> Iterator[Notice]:
    """A warning if, at the `forecast` prices, the auction would leave part of the bid unmatched."""
    mw = bid.table["mw"]
    price = forecast_prices(bid.table, prices)
    is_beyond = np.sign(mw) * (price - limit_prices(mw, bid.settings)) > 0
    if is_beyond.any():
        periods = counted(int(is_beyond.sum()), "period")
        yield Notice.warning(
            "bid",
            f"The forecast price is beyond the bid's limit price in {periods}, "
            f"so {energy_mwh(mw[is_beyond].abs(), bid.day):,.2f} MWh may be left to imbalances: review "
            "limit_price and sale_limit_price.",
        )


def _record_notices(
    record: IssuedBids, revisions: Sequence[IssuedBid], edited: Path | None
) -> Iterator[Notice]:
    current, sent = revisions[-1], SentBids(record.home).current(revisions[-1].day)
    if current.change:
        text = f"This is revision {current.revision} of the bid for {current.day}. {current.change}"
        live = [issue for issue in revisions if issue.is_live]
        if sent:
            text += f" What was sent, {sent.mwh:,.2f} MWh, is scored until you record another with --sent."
        elif live and not current.is_live:
            text += f" The auction had closed, so revision {live[-1].revision} is the one scored."
        else:
            text += " If an earlier one was sent, send this one instead."
        yield Notice.warning("bid", text)
    if edited and not sent:
        command = f"vispera bid --day {current.day} --sent {edited}"
        yield Notice.warning("bid", f"The bid's file had been edited. If you sent it so, run `{command}`.")
    for path in record.damaged(current.day):
        yield Notice.warning("bid", f"{path} is damaged: restore it from a backup, or delete it.")


def _what_moved(earlier: IssuedBid, earlier_points: pd.DataFrame | None, bid: Bid) -> str:
    """A sentence with each cause and its energy, or nothing if no figure moved. It names no supply point."""
    totals = f"{earlier.mwh:,.2f} to {bid.mwh:,.2f} MWh"
    if earlier.bids_the_same(bid.table):
        return ""
    if earlier_points is None or not earlier.has_parts:
        return f"From {totals}. The earlier bid did not record what it was made of."
    moved = bid.table.drop(columns="timestamp") - earlier.table.drop(columns="timestamp")
    causes = {
        **_forecast_causes(earlier, earlier_points["kwh"], bid),
        **{cause: energy_mwh(moved[part], bid.day) for part, cause in CAUSES.items()},
        "rounding": energy_mwh(moved["mw"] - moved["unrounded_mw"], bid.day),
    }
    largest_first = sorted(causes.items(), key=lambda cause: -abs(cause[1]))
    shown = [f"{cause} {mwh:+,.2f} MWh" for cause, mwh in largest_first if abs(mwh) >= SHOWN_FROM_MWH]
    if shown:
        return f"From {totals}: {'; '.join(shown)}."
    shifted = {part: energy_mwh(moved[part].abs(), bid.day) / 2 for part in ["use_mw", *CAUSES]}
    part = max(shifted, key=shifted.__getitem__)
    return f"From {totals}: {shifted[part]:,.3f} MWh of {CAUSES.get(part, 'the forecast')} changed periods."


def _forecast_causes(earlier: IssuedBid, before: pd.Series, bid: Bid) -> dict[str, float]:
    now, model = bid.kwh_by_point, bid.forecast.model
    added, dropped = now.drop(before.index, errors="ignore"), before.drop(now.index, errors="ignore")
    by_point = (now - before).dropna()
    if model == earlier.model:
        moved_points = counted(int((by_point != 0).sum()), "supply point")
        reforecast = f"the forecast of {moved_points}, from new readings or other inputs,"
    else:
        reforecast = f"the forecast, now by the model {model} instead of {earlier.model},"
    return {
        f"{counted(len(added), 'supply point')} added": added.sum() / 1000,
        f"{counted(len(dropped), 'supply point')} dropped": -dropped.sum() / 1000,
        reforecast: by_point.sum() / 1000,
    }
