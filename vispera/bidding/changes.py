"""What is new since the bid of the day before: who joined or left, and the readings that are not believed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import pandas as pd

from vispera.bidding.bid import Bid
from vispera.bidding.record import IssuedBids
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import DAY
from vispera.retailer.load.status import false_readings_text

LOOK_BACK = timedelta(days=21)
TOLD_SHARE = 0.01  # of the day's energy: among many homes, some meter is wrong every day


def with_changes(bid: Bid) -> Bid:
    """Against an earlier day, so that running the morning again tells the same."""
    record = IssuedBids(bid.snapshot.home)
    days = record.days(bid.day - LOOK_BACK, bid.day - DAY)
    earlier = record.by_point(record.current(days[-1])) if days else None
    moves = _moves_by_date(bid) if earlier is None else _moves_since(earlier["kwh"], bid.kwh_by_point)
    notices = [*bid.notices, *_move_notices(moves), *_false_reading_notices(bid, earlier)]
    return replace(bid, moves=moves, notices=notices)


def points_to_record(bid: Bid) -> pd.DataFrame:
    """The table that `IssuedBids.by_point` gives back."""
    points = bid.kwh_by_point.to_frame("kwh")
    points["has_contract"] = points.index.isin([row.supply_point for row in bid.forecast.panel.contracts])
    points["false_from"] = _large_false_readings(bid).groupby("supply_point")["first_day"].max()
    return points.rename_axis("supply_point").reset_index()


def _moves_since(before: pd.Series, now: pd.Series) -> pd.DataFrame:
    return _moves(now.drop(before.index, errors="ignore"), before.drop(now.index, errors="ignore"))


def _moves_by_date(bid: Bid) -> pd.DataFrame:
    """With no earlier bid to go by, a leaver's energy is that of its latest like day."""
    panel, like_day_kwh = bid.forecast.panel, bid.forecast.results.days[0].like_day_kwh
    on_eve, on_day = panel.lay_out(bid.day - DAY, bid.day).contracted.T
    kwh = bid.kwh_by_point.reindex(panel.points)
    return _moves(kwh[on_day & ~on_eve], pd.Series(like_day_kwh, panel.points)[on_eve & ~on_day])


def _moves(joined_kwh: pd.Series, left_kwh: pd.Series) -> pd.DataFrame:
    joined, left = joined_kwh.to_frame("kwh"), -left_kwh.to_frame("kwh")
    return pd.concat([joined.assign(move="joined"), left.assign(move="left")])


def _move_notices(moves: pd.DataFrame) -> Iterator[Notice]:
    for move, kwh in moves.groupby("move")["kwh"]:
        points = counted(len(kwh), "supply point")
        yield Notice.info("bid", f"Since the last bid, {points} {move}: {kwh.sum() / 1000:+,.2f} MWh.")


def _large_false_readings(bid: Bid) -> pd.DataFrame:
    """Those that would move the bid. An adjustment for their first day explains them."""
    runs = bid.forecast.false_readings
    is_large = (runs["read_kwh"] - runs["usual_kwh"]).abs() > TOLD_SHARE * bid.kwh_by_point.sum()
    for row in bid.snapshot.adjustments.stoppages:
        is_stopped = runs["first_day"].between(
            pd.Timestamp(row.days.first - DAY), pd.Timestamp(row.days.last)
        )
        is_large &= ~(is_stopped & (runs["supply_point"] == row.supply_point))
    return runs[is_large]


def _false_reading_notices(bid: Bid, earlier: pd.DataFrame | None) -> Iterator[Notice]:
    """A warning on the first morning, and then a figure."""
    if bid.forecast.lead:  # it rests on the same readings as the first day
        return
    new = _large_false_readings(bid)
    if earlier is not None:
        new = new[~(new["first_day"] <= earlier["false_from"].reindex(new["supply_point"]).to_numpy())]
    if len(new):
        yield Notice.warning(
            "readings",
            f"The bid leaves out readings that cannot be believed, of {false_readings_text(new)}. Ask the "
            "distributor for the right ones, or add an adjustment if the customer has really stopped.",
        )
    if len(others := bid.forecast.false_readings.drop(new.index)):
        yield Notice.info("readings", f"Recent readings are not believed for {false_readings_text(others)}.")
