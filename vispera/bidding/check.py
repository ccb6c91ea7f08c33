"""Finding a jump in the bid that no date accounts for, and the points or the rows behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import pandas as pd

from vispera.bidding.bid import Bid
from vispera.bidding.record import IssuedBid, IssuedBids, energy_mwh
from vispera.bidding.references import RecentReadings, References
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import DAY

OUT_OF_LINE_TIMES = 2  # a point is out of line at over this many times its reference, or under its inverse
MIN_POINT_SHARE = 0.01  # of the day's energy: single homes double and halve all the time
LARGE_NEWCOMERS_SHARE = 0.25  # of the others' energy, from which newcomers with no readings get a warning
MAX_NEWCOMERS_TIMES = 2  # the others' energy: beyond it, a slip in annual_kwh is the likelier
# How far each comparison may move the day's energy, as a share. They are well above the largest moves of
# sound mornings, which `benchmarks/bid_check.py` measures.
TOLERANCES = {"undated": 0.02, "out_of_line": 0.05, "like_bids": 0.20, "readings": 0.35}

LOOK_BACK = timedelta(days=7)  # so that a contract for working days is no news on a Saturday or a Monday
REWRITTEN_SHARE = 0.05  # of the customers' use
LARGE_STEP_SHARE = 0.25  # of the customers' use


@dataclass(frozen=True)
class BidComparison:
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


def check_bid(bid: Bid, recent: RecentReadings) -> Bid:
    """The comparisons are of the use by point. Adjustments and contracts are checked apart, as totals."""
    past = References.of(bid, recent)
    comparisons = list(_compare(past))
    notices = [*bid.notices, *_customer_notices(past, bid), *_own_file_notices(bid)]
    if jump := next((comparison for comparison in comparisons if comparison.is_jump), None):
        text = (
            f"Check the bid for {bid.day} before sending it: the customers' use is "
            f"{abs(jump.change_kwh) / 1000:,.2f} MWh ({abs(jump.share):,.0%}) "
            f"{'higher' if jump.change_kwh > 0 else 'lower'} {jump.finding}. "
            "The report in the home names the points."
        )
        notices.append(Notice.degraded("bid", text))
    return replace(bid, comparisons=comparisons, notices=notices)


def _compare(past: References) -> Iterator[BidComparison]:
    """Each comparison that the past allows, the most telling first."""
    now = past.now

    def comparison(title: str, finding: str, expected: pd.Series, tolerance: float) -> BidComparison:
        points = pd.DataFrame({"expected_kwh": expected, "kwh": now.fillna(0)}).dropna()
        finding = finding.format(points=counted(len(points), "supply point"))
        return BidComparison(title, finding, points, now.sum(), tolerance)

    if past.last_bid is not None:
        came, went = now.notna() & past.last_bid.isna(), now.isna() & past.last_bid.notna()
        yield comparison(
            "Points that came or went with no date for it",
            "than in the last bid, for {points} that came or went with no date in the register to explain it",
            past.last_bid.fillna(0).where((came & ~past.joined) | (went & ~past.left)),
            TOLERANCES["undated"],
        )
    if past.without_contract.any():
        yield comparison(
            "Points with a curve and no contract",
            "for {points} with a curve and no contract in the register. Give each a row, with a last_day "
            "if it has left",
            pd.Series(0.0, now.index).where(past.without_contract),
            TOLERANCES["undated"],
        )
    if (newcomers := _unread_newcomers(past)).any():
        yield comparison(
            "New customers with no readings",
            "for {points} new to the register, with no readings to bear it out",
            pd.Series(0.0, now.index).where(newcomers),
            MAX_NEWCOMERS_TIMES,
        )
    if past.is_new.any():
        usual = pd.concat([past.like_bids, past.stated], axis=1)[past.is_new & past.stated["high"].notna()]
        yield comparison(
            "New customers at over twice or under half their year's energy",
            "than annual_kwh leads to expect, for {points} with few readings: check both",
            _out_of_line(now, usual, pd.Series(dtype=float)),
            TOLERANCES["out_of_line"],
        )
    like_bids = past.like_bids[now.notna() & ~past.is_new].dropna()  # a newcomer's were made of annual_kwh
    readings = past.readings[now.notna()].dropna()
    if len(like_bids) or len(readings):
        yield comparison(
            "Points at over twice or under half their usual energy",
            "than on like days, for {points} at over twice or under half the usual energy",
            _out_of_line(now, like_bids, readings),
            TOLERANCES["out_of_line"],
        )
    if len(past.surplus):
        is_far = past.surplus > OUT_OF_LINE_TIMES * past.sunny_surplus
        roofs = -pd.DataFrame({"expected_kwh": past.sunny_surplus, "kwh": past.surplus})[is_far]
        yield BidComparison(
            "Points with over twice the surplus of a sunny day",
            f"net of surplus, for {counted(len(roofs), 'supply point')} at over twice a sunny day's surplus",
            roofs,
            now.sum() + (roofs["kwh"] - roofs["expected_kwh"]).sum(),
            TOLERANCES["out_of_line"],
        )
    if len(like_bids):
        nearest = (like_bids.sum() - now[like_bids.index].sum()).abs().idxmin()
        yield comparison(
            "All points, against recent bids for like days",
            "than in recent bids for like days",
            like_bids[nearest],
            TOLERANCES["like_bids"],
        )
    if len(readings):
        yield comparison(
            "All points, against readings on like days",
            "than their readings on like days",
            readings,
            TOLERANCES["readings"],
        )


def _out_of_line(now: pd.Series, like_bids: pd.DataFrame, readings: pd.Series) -> pd.Series:
    """The reference of each point that is far from it: the nearest of its bids, or else its readings."""
    low = like_bids.min(axis=1).combine_first(readings).reindex(now.index)
    high = like_bids.max(axis=1).combine_first(readings).reindex(now.index)
    expected = now.clip(low, high).where(low.notna())
    is_far = (now > OUT_OF_LINE_TIMES * expected) | (now < expected / OUT_OF_LINE_TIMES)
    matters = (now - expected).abs() > MIN_POINT_SHARE * expected.fillna(now).sum()
    return expected.where(is_far & matters)


def _unread_newcomers(past: References) -> pd.Series:
    if past.last_bid is None:
        return pd.Series(False, past.now.index)
    return past.now.notna() & past.last_bid.isna() & past.joined & past.readings.isna()


def _customer_notices(past: References, bid: Bid) -> Iterator[Notice]:
    """Of the customers whom no comparison can clear, and of those too small to fail one."""
    day_kwh, has_stated = past.now.sum(), past.stated["high"].notna()

    def text(points: pd.Series, ending: str) -> str:
        mwh, count = past.now[points].sum() / 1000, counted(int(points.sum()), "supply point")
        return f"The bid for {bid.day} has {mwh:,.2f} of its {day_kwh / 1000:,.2f} MWh for {count} {ending}."

    untried = past.is_new & ~past.read_alike
    on_stated = _unread_newcomers(past) | (untried & has_stated)
    kwh = past.now[on_stated].sum()
    if kwh > LARGE_NEWCOMERS_SHARE * (day_kwh - kwh):
        ending = "with no readings of such a day yet: check annual_kwh in the register"
        yield Notice.warning("bid", text(on_stated, ending))
    if past.now[untried & ~has_stated].sum() > TOLERANCES["out_of_line"] * day_kwh:
        ending = "read only on days of another kind: give the year's energy in the register"
        yield Notice.degraded("bid", text(untried & ~has_stated, ending))

    stated = _out_of_line(past.readings.fillna(past.now), past.stated[past.is_new], pd.Series(dtype=float))
    if (disagrees := stated.notna() & past.readings.notna()).any():
        ending = "whose first readings are over twice or under half what annual_kwh gives: check both"
        yield Notice.warning("bid", text(disagrees, ending))
    if 0 < (kwh := past.now[past.without_contract].sum()) <= TOLERANCES["undated"] * (day_kwh - kwh):
        yield Notice.warning("bid", text(past.without_contract, "with no contract: add each to the register"))


def _own_file_notices(bid: Bid) -> Iterator[Notice]:
    """A row's dates explain a step, so a large one is only a warning. A rewritten past is a doubt."""
    recent = _recent_bids(IssuedBids(bid.snapshot.home), bid)
    use = energy_mwh(bid.table["use_mw"], bid.day)
    physical, adjusted = (energy_mwh(bid.table[part], bid.day) for part in ("physical_mw", "adjustments_mw"))

    step = _step_from_nearest(physical, recent, "physical_mw")
    if recent and abs(step) > REWRITTEN_SHARE * use:
        last = recent[-1]
        taken_off = -energy_mwh(last.table["physical_mw"], last.day) + 0.0
        on_file = energy_mwh(bid.snapshot.contracts.physical_mw(last.day), last.day)
        if abs(on_file - taken_off) > REWRITTEN_SHARE * use:
            yield Notice.degraded(
                "contracts",
                f"Check the bid for {bid.day} before sending it: the contracts now give {on_file:,.2f} MWh "
                f"of physical delivery for {last.day}, whose bid took off {taken_off:,.2f}. A row has been "
                "changed, removed or entered late.",
            )
        elif abs(step) > LARGE_STEP_SHARE * use:
            yield _large_step("contracts", "Physical contracts", step, use, bid)

    step = _step_from_nearest(adjusted, recent, "adjustments_mw")
    if bid.adjustments and min(abs(step), abs(adjusted)) > LARGE_STEP_SHARE * use:
        yield _large_step("adjustments", "Adjustments", step, use, bid)


def _recent_bids(record: IssuedBids, bid: Bid) -> list[IssuedBid]:
    """Of the days before the bid's, so that running again clears no doubt."""
    issued_for = bid.forecast.issued_for
    days = record.days(issued_for - LOOK_BACK, min(issued_for, bid.day - DAY))
    return [issue for day in days if (issue := record.current(day)) and issue.has_parts]


def _step_from_nearest(mwh: float, recent: Sequence[IssuedBid], part: str) -> float:
    return min((mwh - energy_mwh(issue.table[part], issue.day) for issue in recent), key=abs, default=mwh)


def _large_step(subject: str, cause: str, step: float, use: float, bid: Bid) -> Notice:
    return Notice.warning(
        subject,
        f"{cause} move the bid for {bid.day} by {step:+,.2f} MWh from the last week's bids, on a use of "
        f"{use:,.2f} MWh: check the rows that begin or end there.",
    )
