"""What is missing from a position, or unlikely in it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.hedging.position.snapshot import Snapshot

LARGE_COVER = 1.5  # times the month's demand: more is a bet, or MWh typed as MW
PRICE_RATIO = 6  # the gas crisis moved prices about fivefold; a slip of the decimal mark, tenfold
LOWEST_JUDGED_PRICE = 20  # EUR/MWh; near zero, a ratio means little


def position_notices(snapshot: Snapshot, months: pd.DataFrame, contracts: pd.DataFrame) -> Iterator[Notice]:
    yield from _missing_prices(snapshot, months)
    overbought = months[months["hedged_mwh"] > LARGE_COVER * months["demand_mwh"].clip(lower=0)]
    if len(overbought):
        text = (
            f"Contracts deliver over {LARGE_COVER:g} times the demand of {_named(overbought)}: check their "
            "MW, and that all customers are stored."
        )
        yield Notice.warning("contracts", text)
    for contract, market in zip(snapshot.contracts, contracts["market_price"], strict=True):
        if market > LOWEST_JUDGED_PRICE and not market / PRICE_RATIO < contract.price < market * PRICE_RATIO:
            text = (
                f"The contract on line {contract.line} has a price of {contract.price:g}, where the market's "
                f"is {market:.2f}: check that it is right, and in EUR/MWh."
            )
            yield Notice.warning("contracts", text)


def _missing_prices(snapshot: Snapshot, months: pd.DataFrame) -> Iterator[Notice]:
    unvalued = months[months["mtm_eur"].isna() & months["forward_price"].isna()]
    if snapshot.curve is None:
        text = f"No forward quote is known on {snapshot.day}, so the days to come have no price: import some."
        yield Notice.degraded("quotes", text)
    elif len(unvalued):
        text = f"No forward quote covers {_named(unvalued)}: the contracts' value leaves that energy out."
        yield Notice.warning("quotes", text)
    past = slice(snapshot.first_hour_ahead)
    lacks_spot = np.isnan(snapshot.spot[past]) & (snapshot.hedged_mwh[past] != 0)
    if lacks_spot.any():
        first_day = snapshot.horizon.period.dates()[snapshot.horizon.day[lacks_spot.argmax()]]
        text = (
            f"{lacks_spot.sum():,} delivered hours from {first_day:%Y-%m-%d} on have no stored spot price: "
            "load price_es. Meanwhile this month's are valued at the curve, and earlier ones not at all."
        )
        yield Notice.warning("prices", text)


def _named(months: pd.DataFrame) -> str:
    return some_of(f"{month:%Y-%m}" for month in months["month"])
