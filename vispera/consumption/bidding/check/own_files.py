"""Finding a slip in contracts.csv or adjustments.csv, from what they did to the last bids."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from vispera.consumption.bidding.bid import Bid, energy_mwh
from vispera.consumption.bidding.record.issued import IssuedBid, IssuedBids
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import DAY

LOOK_BACK = timedelta(days=7)  # so that a contract for working days is no news on a Saturday or a Monday
REWRITTEN_SHARE = 0.05  # of the customers' use
LARGE_STEP_SHARE = 0.25  # of the customers' use


def own_file_notices(home: Home, bid: Bid) -> Iterator[Notice]:
    """A row's dates explain a step, so a large one is only a warning. A rewritten past is a doubt."""
    recent = _recent_bids(IssuedBids(home), bid)
    use = energy_mwh(bid.periods["use_mw"], bid.day)
    physical, adjusted = (
        energy_mwh(bid.periods[part], bid.day) for part in ("physical_mw", "adjustments_mw")
    )

    step = _step_from_nearest(physical, recent, "physical_mw")
    if recent and abs(step) > REWRITTEN_SHARE * use:
        last = recent[-1]
        taken_off = -energy_mwh(last.periods["physical_mw"], last.day) + 0.0
        on_file = energy_mwh(bid.contracts.physical_mw(last.day), last.day)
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
    """Of the days before the bid's, so that running again clears no doubt. Version 0.1 kept no parts."""
    issued_for = bid.forecast.issued_for
    days = record.days(issued_for - LOOK_BACK, min(issued_for, bid.day - DAY))
    return [issue for day in days if (issue := record.current(day)) and "physical_mw" in issue.periods]


def _step_from_nearest(mwh: float, recent: Sequence[IssuedBid], part: str) -> float:
    return min((mwh - energy_mwh(issue.periods[part], issue.day) for issue in recent), key=abs, default=mwh)


def _large_step(subject: str, cause: str, step: float, use: float, bid: Bid) -> Notice:
    return Notice.warning(
        subject,
        f"{cause} move the bid for {bid.day} by {step:+,.2f} MWh from the last week's bids, on a use of "
        f"{use:,.2f} MWh: check the rows that begin or end there.",
    )
