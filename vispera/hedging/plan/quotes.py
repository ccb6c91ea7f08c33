"""Baseload forward quotes, and a price curve that agrees with them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.hedging.plan.horizon import Horizon, Period
from vispera.hedging.plan.schema import Plan
from vispera.hedging.plan.tables import read_quotes

FRESH_DAYS = 7
LONGEST_DAYS = 366 * 3
TOLERANCE = 0.5  # EUR/MWh between a quote and the shorter ones that cover it


@dataclass(frozen=True)
class Quotes:
    """The quotes that touch the horizon and whose delivery has not begun, shortest first."""

    prices: dict[Period, float]
    notices: tuple[Notice, ...] = ()


def plan_quotes(plan: Plan) -> Quotes:
    """The file's newest quotes up to the decision day, and over them those written in the plan."""
    day, prices, warnings = plan.decision_day, {}, []
    if path := plan.prices.quotes_file:
        dated = [(traded or day, period, price) for traded, period, price in read_quotes(path)]
        known = [quote for quote in dated if quote[0] <= day]
        newest = max((traded for traded, *_ in known), default=day)
        prices = {period: price for traded, period, price in sorted(known) if _fresh(traded, newest)}
        if not any(_usable(period, plan) for period in prices):
            raise BadFile(
                str(path), f"has no quote up to {day} for a delivery still to come in {plan.horizon}"
            )
        if not _fresh(newest, day):
            warnings.append(f"The newest quote in {path.name} is from {newest}, and the plan is as of {day}.")
    for period in plan.prices.quotes:
        if not _usable(period, plan):
            warnings.append(f"The quote for {period} is not used: it is under way, or outside the horizon.")
    usable = {
        period: price for period, price in (prices | plan.prices.quotes).items() if _usable(period, plan)
    }
    notices = tuple(Notice.warning("quotes", text) for text in warnings)
    return Quotes(dict(sorted(usable.items(), key=lambda quote: (len(quote[0]), quote[0]))), notices)


def tie_curve(
    curve: Floats, leeway: Floats, days: Horizon, quotes: Quotes, premium: float
) -> tuple[Floats, list[Notice]]:
    """Move daily prices, each in proportion to its `leeway`, until each quote is `premium` above their mean.

    A longer quote moves only the days that no shorter one has fixed. Quotes that reach beyond `days` are
    left out. Also returns what the user should know.
    """
    curve, hours = curve.copy(), np.bincount(days.day)
    free: NDArray[np.bool_] = np.ones(len(curve), bool)
    warnings = []
    for period, price in quotes.prices.items():
        if not days.period.covers(period):
            continue
        rows = period.rows(days.period.first)
        gap = price - premium - np.average(curve[rows], weights=hours[rows])
        if (moves := leeway[rows] * free[rows]).any():
            curve[rows] += gap * moves / np.average(moves, weights=hours[rows])
            free[rows] = False
        elif abs(gap) > TOLERANCE:
            warnings.append(
                f"The quote for {period} is {price:.2f}, but its shorter quotes average {price - gap:.2f}; "
                "the scenarios follow the shorter ones."
            )
    return curve, [Notice.warning("quotes", text) for text in warnings]


def unquoted_days(period: Period, quotes: Quotes) -> int:
    quoted = np.zeros(len(period), bool)
    for delivery in quotes.prices:
        quoted[delivery.rows(period.first)] = True
    return int(np.count_nonzero(~quoted))


def _fresh(traded: date, day: date) -> bool:
    return (day - traded).days <= FRESH_DAYS


def _usable(period: Period, plan: Plan) -> bool:
    return period.first > plan.decision_day and period.overlaps(plan.horizon) and len(period) <= LONGEST_DAYS
