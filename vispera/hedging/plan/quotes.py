"""Baseload forward quotes, and a price curve that agrees with them."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.hedging.plan.schema import Plan
from vispera.hedging.plan.tables import read_quotes
from vispera.market.horizon import Horizon
from vispera.market.periods import Period

FRESH_DAYS = 7  # a quote older than this no longer stands for the market
MAX_DELIVERY_DAYS = 366 * 3
TOLERANCE_EUR_MWH = 0.5  # between a quote and the shorter ones that cover it


@dataclass(frozen=True)
class Quotes:
    """The quotes that touch the horizon and whose delivery has not begun, shortest first."""

    prices: dict[Period, float]
    notices: tuple[Notice, ...] = ()


def plan_quotes(plan: Plan) -> Quotes:
    """The file's newest quotes up to the decision day, and over them those written in the plan."""
    from_file, notices = _from_file(plan.prices.quotes_file, plan) if plan.prices.quotes_file else ({}, [])
    for period in plan.prices.quotes:
        if not _is_usable(period, plan):
            text = f"The quote for {period} is not used: it is under way, or outside the horizon."
            notices.append(Notice.warning("quotes", text))
    prices = from_file | plan.prices.quotes
    usable = [period for period in prices if _is_usable(period, plan)]
    shortest_first = sorted(usable, key=lambda period: (len(period), period))
    return Quotes({period: prices[period] for period in shortest_first}, tuple(notices))


def fit_curve_to_quotes(
    curve: Floats, weights: Floats, horizon: Horizon, quotes: Quotes, premium: float
) -> tuple[Floats, list[Notice]]:
    """Move daily prices, each in proportion to its weight, until each quote is `premium` above their mean.

    A longer quote moves only the days that no shorter one has fixed. Quotes that reach beyond `horizon` are
    left out.
    """
    curve, hours_a_day = curve.copy(), np.bincount(horizon.day)
    is_free = np.ones(len(curve), bool)
    notices = []
    for period, price in quotes.prices.items():
        if not horizon.period.covers(period):
            continue
        days = period.rows(horizon.period.first)
        gap = price - premium - np.average(curve[days], weights=hours_a_day[days])
        moves = weights[days] * is_free[days]
        if moves.any():
            curve[days] += gap * moves / np.average(moves, weights=hours_a_day[days])
            is_free[days] = False
        elif abs(gap) > TOLERANCE_EUR_MWH:
            text = (
                f"The quote for {period} is {price:.2f}, but its shorter quotes average {price - gap:.2f}; "
                "the scenarios follow the shorter ones."
            )
            notices.append(Notice.warning("quotes", text))
    return curve, notices


def unquoted_days(period: Period, quotes: Quotes) -> int:
    quoted = np.zeros(len(period), bool)
    for delivery in quotes.prices:
        quoted[delivery.rows(period.first)] = True
    return int(np.count_nonzero(~quoted))


def _from_file(path: Path, plan: Plan) -> tuple[dict[Period, float], list[Notice]]:
    """Each delivery's latest quote. One without a trade date counts as of the decision day."""
    day = plan.decision_day
    dated = [(traded or day, period, price) for traded, period, price in read_quotes(path)]
    known = sorted((traded, period, price) for traded, period, price in dated if traded <= day)
    newest = max((traded for traded, _, _ in known), default=day)
    prices = {period: price for traded, period, price in known if _is_fresh(traded, newest)}
    if not any(_is_usable(period, plan) for period in prices):
        raise BadFile(str(path), f"has no quote up to {day} for a delivery still to come in {plan.horizon}")
    if _is_fresh(newest, day):
        return prices, []
    text = f"The newest quote in {path.name} is from {newest}, and the plan is as of {day}."
    return prices, [Notice.warning("quotes", text)]


def _is_fresh(traded: date, day: date) -> bool:
    return (day - traded).days <= FRESH_DAYS


def _is_usable(period: Period, plan: Plan) -> bool:
    still_to_come = period.first > plan.decision_day
    return still_to_come and period.overlaps(plan.horizon) and len(period) <= MAX_DELIVERY_DAYS
