"""Finding a jump in the bid that no date in the register accounts for, and the supply points behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from vispera.consumption.bidding.bid import Bid
from vispera.consumption.bidding.check.own_files import own_file_notices
from vispera.consumption.bidding.check.references import References
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import counted

OUT_OF_LINE_TIMES = 2  # a point is out of line at over this many times its reference, or under its inverse
MIN_POINT_SHARE = 0.01  # of the day's energy: single homes double and halve all the time
LARGE_NEWCOMERS_SHARE = 0.25  # of the others' energy, from which newcomers with no readings get a warning
MAX_NEWCOMERS_TIMES = 2  # the others' energy: beyond it, a slip in annual_kwh is the likelier


@dataclass(frozen=True)
class Tolerances:
    """How far each comparison may move the day's energy, as a share.

    They are well above the largest moves of sound mornings, which `benchmarks/bid_check.py` measures.
    """

    undated: float = 0.02
    out_of_line: float = 0.05
    like_bids: float = 0.20
    readings: float = 0.35


@dataclass(frozen=True)
class Comparison:
    """`points` has the `expected_kwh` and the `kwh` now of the supply points that it covers.

    `share` is their change as a share of what the whole day would be without it. `finding` ends a sentence
    about that change.
    """

    title: str
    finding: str
    points: pd.DataFrame
    day_kwh: float
    tolerance: float

    @property
    def change_kwh(self) -> float:
        return float((self.points["kwh"] - self.points["expected_kwh"]).sum())

    @property
    def share(self) -> float:
        return self.change_kwh / max(self.day_kwh - self.change_kwh, 1)

    @property
    def is_jump(self) -> bool:
        return abs(self.share) > self.tolerance


@dataclass(frozen=True)
class BidCheck:
    """The `comparisons` name supply points; the `notices` do not. There are none without a past."""

    comparisons: Sequence[Comparison]
    notices: Sequence[Notice]

    @property
    def jumps(self) -> list[Comparison]:
        return [comparison for comparison in self.comparisons if comparison.is_jump]


def check_bid(home: Home, bid: Bid, readings: pd.DataFrame) -> BidCheck:
    """The comparisons are of the use by point. Adjustments and contracts are checked apart, as totals."""
    past = References.load(home, bid, readings)
    comparisons = list(compare(past, Tolerances()))
    notices = [*_dated_notices(past, bid), *own_file_notices(home, bid)]
    if jump := next((comparison for comparison in comparisons if comparison.is_jump), None):
        text = (
            f"Check the bid for {bid.day} before sending it: the customers' use is "
            f"{abs(jump.change_kwh) / 1000:,.2f} MWh ({abs(jump.share):,.0%}) "
            f"{'higher' if jump.change_kwh > 0 else 'lower'} {jump.finding}. "
            "The report in the home names the points."
        )
        notices.append(Notice.degraded("bid", text))
    return BidCheck(comparisons, notices)


def compare(past: References, tolerances: Tolerances) -> Iterator[Comparison]:
    """Each comparison that the past allows, the most telling first."""
    now = past.now

    def comparison(title: str, finding: str, expected: pd.Series, tolerance: float) -> Comparison:
        points = pd.DataFrame({"expected_kwh": expected, "kwh": now.fillna(0)}).dropna()
        finding = finding.format(points=counted(len(points), "supply point"))
        return Comparison(title, finding, points, now.sum(), tolerance)

    if past.last_bid is not None:
        came, went = now.notna() & past.last_bid.isna(), now.isna() & past.last_bid.notna()
        yield comparison(
            "Points that came or went with no date for it",
            "than in the last bid, for {points} that came or went with no date in the register to explain it",
            past.last_bid.fillna(0).where((came & ~past.joined) | (went & ~past.left)),
            tolerances.undated,
        )
    if (newcomers := _unread_newcomers(past)).any():
        yield comparison(
            "New customers with no readings",
            "for {points} new to the register, with no readings to bear it out",
            pd.Series(0.0, now.index).where(newcomers),
            MAX_NEWCOMERS_TIMES,
        )
    like_bids = past.like_bids[now.notna()].dropna()
    readings = past.readings[now.notna()].dropna()
    if len(like_bids) or len(readings):
        yield comparison(
            "Points at over twice or under half their usual energy",
            "than on like days, for {points} at over twice or under half the usual energy",
            _out_of_line(now, like_bids, readings),
            tolerances.out_of_line,
        )
    if len(past.surplus):
        is_far = past.surplus > OUT_OF_LINE_TIMES * past.sunny_surplus
        roofs = -pd.DataFrame({"expected_kwh": past.sunny_surplus, "kwh": past.surplus})[is_far]
        yield Comparison(
            "Points with over twice the surplus of a sunny day",
            f"net of surplus, for {counted(len(roofs), 'supply point')} at over twice a sunny day's surplus",
            roofs,
            now.sum() + (roofs["kwh"] - roofs["expected_kwh"]).sum(),
            tolerances.out_of_line,
        )
    if len(like_bids):
        nearest = (like_bids.sum() - now[like_bids.index].sum()).abs().idxmin()
        yield comparison(
            "All points, against recent bids for like days",
            "than in recent bids for like days",
            like_bids[nearest],
            tolerances.like_bids,
        )
    if len(readings):
        yield comparison(
            "All points, against readings on like days",
            "than their readings on like days",
            readings,
            tolerances.readings,
        )


def _out_of_line(now: pd.Series, like_bids: pd.DataFrame, readings: pd.Series) -> pd.Series:
    """The reference of each point that is far from it: the nearest of its bids, or else its readings."""
    low = like_bids.min(axis=1).combine_first(readings).reindex(now.index)
    high = like_bids.max(axis=1).combine_first(readings).reindex(now.index)
    expected = now.clip(low, high).where(low.notna())
    is_far = (now > OUT_OF_LINE_TIMES * expected) | (now < expected / OUT_OF_LINE_TIMES)
    matters = (now - expected).abs() > MIN_POINT_SHARE * expected.sum()
    return expected.where(is_far & matters)


def _unread_newcomers(past: References) -> pd.Series:
    if past.last_bid is None:
        return pd.Series(False, past.now.index)
    return past.now.notna() & past.last_bid.isna() & past.joined & past.readings.isna()


def _dated_notices(past: References, bid: Bid) -> Iterator[Notice]:
    """The joins and leaves since the last bid, which explain a change."""
    if past.last_bid is None:
        return
    joined = past.now[past.joined & past.last_bid.isna()].dropna()
    left = past.last_bid[past.left & past.now.isna()].dropna()
    for kwh, verb in ((joined, "joined"), (-left, "left")):
        if len(kwh):
            points = counted(len(kwh), "supply point")
            yield Notice.info("bid", f"Since the last bid, {points} {verb}: {kwh.sum() / 1000:+,.2f} MWh.")
    unread = past.now[_unread_newcomers(past)]
    others_kwh = past.now.sum() - unread.sum()
    if LARGE_NEWCOMERS_SHARE * others_kwh < unread.sum() <= MAX_NEWCOMERS_TIMES * others_kwh:
        yield Notice.warning(
            "bid",
            f"The bid for {bid.day} takes in {unread.sum() / 1000:,.2f} MWh for "
            f"{counted(len(unread), 'new supply point')} with no readings, beside {others_kwh / 1000:,.2f} "
            "MWh for the others: check annual_kwh in the register.",
        )
