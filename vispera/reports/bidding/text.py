"""The bid and its imbalance costs in the terminal."""

from pathlib import Path

import pandas as pd

from vispera.consumption.bidding.bid import Bid
from vispera.consumption.bidding.costs import ImbalanceCosts

COST_HEADINGS = {
    "extra_cost_eur": "Extra, EUR",
    "extra_cost_eur_mwh": "Extra, EUR/MWh",
    "least_cost_extra_eur": "At quantile, EUR",
    "least_cost_extra_eur_mwh": "At quantile, EUR/MWh",
}


def bid_lines(bid: Bid, bid_file: Path) -> list[str]:
    mw = bid.table["mw"]
    power = f"from {mw.min():,.1f} to {mw.max():,.1f} MW"
    return [
        f"Bid ({bid_basis(bid)}): {bid.mwh:,.2f} MWh with losses, {power}.",
        f"Bid file: {bid_file}",
    ]


def bid_basis(bid: Bid) -> str:
    """`gbm`, or `gbm, 75% quantile`."""
    model = bid.forecast.model
    return f"{model}, {bid.least_cost_level:.0%} quantile" if bid.is_least_cost else model


def cost_columns(costs: ImbalanceCosts) -> pd.DataFrame:
    """The columns that a backtest's table gains: none without prices."""
    shown = ["extra_cost_eur", "extra_cost_eur_mwh", "least_cost_extra_eur"] if costs.priced else []
    return costs.scores()[shown].rename(columns=COST_HEADINGS)
