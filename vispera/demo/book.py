"""The demo retailer's simulated forward quotes, and its contracts."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.market.calendar import delivery_days, hours_of_days
from vispera.market.periods import Period

QUOTED_DAYS = 45
QUOTED_MONTHS, QUOTED_QUARTERS, QUOTED_YEARS = 4, 5, 3
PREMIUM_EUR_MWH, SESSION_MOVE = 2.0, 0.012

CONTRACTS = """\
name,first_day,last_day,mw,price,profile,settlement,trade_date
Simulated year,2026-01-01,2026-12-31,0.8,{low},baseload,financial,2025-11-12
Simulated bilateral,2026-07-01,2027-06-30,0.5,{middle},baseload,physical,2026-05-20
Simulated winter,2027-01-01,2027-03-31,0.6,{high},baseload,financial,2026-10-21
Simulated sale,2026-12-01,2026-12-31,-0.2,{high},baseload,financial,2026-09-30
"""


def simulate_quotes(prices: pd.DataFrame, last_session: date, seed: int) -> pd.DataFrame:
    """A plain table of quotes, which wander around each calendar month's `price_es` of the last two years."""
    recent = prices[prices["timestamp"] > prices["timestamp"].max() - timedelta(days=730)]
    months = pd.DatetimeIndex(delivery_days(recent["timestamp"])).month
    by_calendar_month = recent["price_es"].groupby(months).mean() + PREMIUM_EUR_MWH
    sessions = pd.bdate_range(last_session - timedelta(days=QUOTED_DAYS), last_session).date
    levels = np.exp(np.random.default_rng(seed).normal(0, SESSION_MOVE, len(sessions)).cumsum())
    rows = []
    for session, level in zip(sessions, levels, strict=True):
        for delivery in _listed_on(session):
            days = delivery.dates()
            price = level * np.average(by_calendar_month[days.month], weights=hours_of_days(days))
            rows.append((session, delivery.first, delivery.last, round(price, 2)))
    return pd.DataFrame(rows, columns=["trade_date", "first_day", "last_day", "price"])


def demo_contracts(quotes: pd.DataFrame) -> str:
    """The text of contracts.csv, at prices near the quotes'."""
    low, middle, high = quotes["price"].quantile([0.3, 0.5, 0.8]).round(1)
    return CONTRACTS.format(low=low, middle=middle, high=high)


def _listed_on(session: date) -> list[Period]:
    counts = {"M": QUOTED_MONTHS, "Q": QUOTED_QUARTERS, "Y": QUOTED_YEARS}
    listed = [
        pd.Period(session, kind) + ahead for kind, count in counts.items() for ahead in range(1, count + 1)
    ]
    return [Period(period.start_time.date(), period.end_time.date()) for period in listed]
