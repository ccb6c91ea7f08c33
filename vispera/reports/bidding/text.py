"""The bid and its imbalance costs in the terminal."""

import pandas as pd

from vispera.bidding.bid import Bid
from vispera.bidding.daily import DailyBid
from vispera.bidding.record import energy_mwh
from vispera.bidding.scoring import BidScores, shares
from vispera.bidding.sent import Sending
from vispera.bidding.settlement import ImbalanceCosts
from vispera.core.wording import counted
from vispera.reports.consumption.text import forecast_lines

COST_HEADINGS = {
    "extra_cost_eur": "Extra, EUR",
    "extra_cost_eur_mwh": "Extra, EUR/MWh",
    "least_cost_extra_eur": "At quantile, EUR",
    "least_cost_extra_eur_mwh": "At quantile, EUR/MWh",
}


def bid_lines(bid: Bid) -> list[str]:
    mw = bid.table["mw"]
    power = f"from {mw.min():,.1f} to {mw.max():,.1f} MW"
    for_later_day = f" for {bid.day}" if bid.forecast.lead else ""
    is_late = bool(bid.revisions) and not bid.revisions[-1].is_live
    return [
        f"{bid.state.label}: the bid for {bid.day}{', made after its auction closed' if is_late else ''}.",
        f"Bid{for_later_day} ({bid_basis(bid)}): {bid.mwh:,.2f} MWh with losses, {power}.",
        *sale_lines(bid),
        f"Bid file: {bid.files[0]}",
        *(f"For the representative: {workbook}" for workbook in bid.files[1:]),
    ]


def daily_bid_lines(bid: DailyBid) -> list[str]:
    if bid.made is None:
        return []
    cost = [] if bid.cost_eur is None else [f"Expected cost of the bid: {bid.cost_eur:,.0f} EUR."]
    return [*forecast_lines(bid.made.forecast), *bid_lines(bid.made), *cost]


def sent_lines(sending: Sending) -> list[str]:
    sent, issued = sending.sent, sending.issued
    if issued is None:
        against = "There is no bid of the model's on record for that day"
    elif changed := sending.changed_periods:
        periods = counted(changed, "period")
        against = f"It differs in {periods} from revision {issued.revision}, of {issued.mwh:,.2f} MWh"
    else:
        against = f"It is revision {issued.revision}, unchanged"
    return [f"Recorded as sent for {sent.day}: {sent.mwh:,.2f} MWh. {against}."]


def sale_lines(bid: Bid) -> list[str]:
    """Nothing for a bid that only buys."""
    mw = bid.table["mw"]
    if not (mw < 0).any():
        return []
    bought, sold = energy_mwh(mw[mw > 0], bid.day), -energy_mwh(mw[mw < 0], bid.day)
    periods = counted(int((mw < 0).sum()), "period")
    return [f"Net seller in {periods}: the bid sells {sold:,.2f} MWh in them, and buys {bought:,.2f} MWh."]


def score_lines(scores: BidScores) -> list[str]:
    """The record as a whole, and its latest day with readings."""
    if scores.read.empty:
        waiting = len(scores.daily)
        return [f"Bids: no readings yet for the {counted(waiting, 'day')} bid."] if waiting else []
    lines = []
    if metrics := scores.metrics:
        line = (
            f"Bids of {counted(len(scores.counted), 'day')}: error {metrics['bid_error_pct']:.1f}%, "
            f"{metrics['bid_metered_pct']:.0f}% metered"
        )
        if priced := int(metrics.get("bid_priced_days", 0)):
            line += f", imbalance cost {metrics['bid_imbalance_eur']:,.2f} EUR"
            line += f" ({metrics['bid_imbalance_eur_mwh']:,.2f} EUR/MWh)"
            line += f" on the {priced} with prices" if priced < len(scores.counted) else ""
        lines.append(f"{line}.")
    if overridden := len(scores.overridden):
        gain = metrics["bid_override_gain_eur"]
        outcome = f"{'gained' if gain >= 0 else 'lost'} {abs(gain):,.2f} EUR"
        lines.append(f"Sending another bid than the model's, on {counted(overridden, 'day')}, {outcome}.")
    if late := int((scores.daily["basis"] == "late").sum()):
        lines.append(f"The totals leave out {counted(late, 'bid')} made after the auction.")
    latest = scores.read.iloc[-1]
    percents = shares(latest)
    cost = (
        "no imbalance prices"
        if pd.isna(latest["imbalance_eur"])
        else f"imbalance cost {latest['imbalance_eur']:,.2f} EUR"
    )
    lines.append(
        f"Bid for {latest.name}: bought {latest['bought_mwh']:,.2f} MWh, used {latest['used_mwh']:,.2f}; "
        f"error {percents['error_pct']:.1f}%, {percents['metered_pct']:.0f}% metered, {cost}."
    )
    return lines


def bid_basis(bid: Bid) -> str:
    """`gbm`, or `gbm, 75% quantile`."""
    model = bid.forecast.model
    return f"{model}, {bid.least_cost_level:.0%} quantile" if bid.is_least_cost else model


def cost_columns(costs: ImbalanceCosts) -> pd.DataFrame:
    """The columns that a backtest's table gains: none without prices."""
    shown = ["extra_cost_eur", "extra_cost_eur_mwh", "least_cost_extra_eur"] if costs.priced else []
    return costs.scores()[shown].rename(columns=COST_HEADINGS)
