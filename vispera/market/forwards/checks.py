"""Finding quotes that are probably mistyped, such as 680 for 68.

Quotes are rows of `trade_date`, `first_day`, `last_day` and `value`, as the store keeps them.
"""

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.market.periods import Period

DELIVERY = ["first_day", "last_day"]
LOWEST_PRICE, HIGHEST_PRICE = -50, 1500  # EUR/MWh; no Spanish baseload contract has settled near either
LOWEST_MONTHLY_PRICE = 1  # from 0 up to this, it is a mark for no price, or in EUR/kWh
SHORTEST_JUDGED_DAYS = 28  # the price of a day or a week can really triple overnight

# A quote is held against its own contract's sessions around it: this many, if they are close in time.
SESSIONS, MIN_SESSIONS, MAX_DAYS_BETWEEN_SESSIONS = 5, 3, 35
MAX_RATIO_TO_OWN_SESSIONS = 2.5
# Lacking those, it is held against the deliveries beside it, from which spring may differ severalfold.
MAX_RATIO_TO_NEIGHBOURS = 4.0
MIN_GAP_EUR_MWH = 15  # near zero, a ratio means little


def doubtful_quotes(quotes: pd.DataFrame, market: pd.Series | None = None) -> pd.DataFrame:
    """The rows that are far from what the others suggest, with that price as `expected`; NaN if unknown.

    `market` is each row's price as known from elsewhere. It serves a quote that lacks sessions of its own.
    """
    days = (quotes["last_day"] - quotes["first_day"]).dt.days + 1
    is_long = days >= SHORTEST_JUDGED_DAYS
    is_no_price = is_long & quotes["value"].between(0, LOWEST_MONTHLY_PRICE, inclusive="left")
    judged = quotes[is_long & ~is_no_price]
    own_level = _level_of_own_sessions(judged)
    if market is not None:
        own_level = own_level.fillna(market)
    far_from_own = _is_far(judged["value"], own_level, MAX_RATIO_TO_OWN_SESSIONS)

    before, after = _neighbours(judged)
    far_from_both = _is_far(judged["value"], before, MAX_RATIO_TO_NEIGHBOURS)
    far_from_both &= _is_far(judged["value"], after, MAX_RATIO_TO_NEIGHBOURS)
    neighbours_agree = ~_is_far(before, after, MAX_RATIO_TO_NEIGHBOURS)
    is_far = far_from_own.where(own_level.notna(), far_from_both & neighbours_agree)

    out_of_range = ~quotes["value"].between(LOWEST_PRICE, HIGHEST_PRICE)
    is_doubtful = is_far.reindex(quotes.index, fill_value=False) | out_of_range | is_no_price
    return quotes.assign(expected=own_level.fillna((before + after) / 2))[is_doubtful]


def describe_doubts(doubtful: pd.DataFrame) -> list[str]:
    """A clause for each row of `doubtful_quotes`."""
    clauses = []
    for quote in doubtful.itertuples():
        delivery = Period(quote.first_day.date(), quote.last_day.date())
        reason = f"where the quotes around it suggest about {quote.expected:.0f}"
        if np.isnan(quote.expected):
            reason = "which is no price in EUR/MWh"
        clauses.append(f"{delivery} is quoted at {quote.value:g} on {quote.trade_date:%Y-%m-%d}, {reason}")
    return clauses


def _level_of_own_sessions(quotes: pd.DataFrame) -> pd.Series:
    """The median of the contract's nearest sessions, the quote's own among them."""
    ordered = quotes.sort_values([*DELIVERY, "trade_date"])
    pause = ordered.groupby(DELIVERY)["trade_date"].diff().dt.days
    run_of_sessions = (~(pause <= MAX_DAYS_BETWEEN_SESSIONS)).cumsum()
    windows = ordered["value"].groupby(run_of_sessions).rolling(SESSIONS, MIN_SESSIONS, center=True)
    return windows.median().droplevel(0).reindex(quotes.index)


def _neighbours(quotes: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The prices of the two nearest deliveries in the same session: one on each side, or both on one."""
    middle = quotes["first_day"] + (quotes["last_day"] - quotes["first_day"]) / 2
    session = quotes.loc[middle.sort_values(kind="stable").index].groupby("trade_date")["value"]
    before = session.shift(1).fillna(session.shift(-2))
    after = session.shift(-1).fillna(session.shift(2))
    return before.reindex(quotes.index), after.reindex(quotes.index)


def _is_far(prices: pd.Series, others: pd.Series, ratio: float) -> pd.Series:
    higher: Floats = np.maximum(prices, others)
    lower: Floats = np.minimum(prices, others)
    return pd.Series((higher > ratio * lower) & (higher - lower > MIN_GAP_EUR_MWH), prices.index)
