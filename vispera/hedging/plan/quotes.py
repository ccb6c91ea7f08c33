"""The baseload forward quotes that a plan goes by: its own, and the home's."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.hedging.plan.schema import MAX_DAYS, Plan, PlanFault
from vispera.hedging.plan.tables import read_quotes
from vispera.market.forwards.checks import describe_doubts, doubtful_quotes
from vispera.market.forwards.curve import (
    CHECKED_DAYS,
    FRESH_DAYS,
    ForwardCurve,
    fit_to_quotes,
    forward_curve,
    implied_price,
)
from vispera.market.periods import Period
from vispera.store.keyed.forwards import ForwardStore
from vispera.store.view import AsOfView

ENOUGH_TO_COMPARE = 3  # a quote and the two beside it
RECENT_SPOT_DAYS = (30, 365)
MAX_RATIO_TO_SPOT = 5  # half of what a slip of the decimal mark makes

DatedQuote = tuple[date, Period, float]


@dataclass(frozen=True)
class Quotes:
    """`prices` are of deliveries that touch the horizon and have not begun: what can be bought.

    `means` are what the scenarios follow: the plan's own quotes, and elsewhere the months of the home's
    forward `curve`, which is None if it is not used.
    """

    prices: dict[Period, float] = field(default_factory=dict)
    means: dict[Period, float] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    curve: ForwardCurve | None = None

    def price_of(self, delivery: Period) -> float:
        """Baseload, as quoted or as the curve's months imply; NaN if they do not reach."""
        return implied_price(delivery, self.means | self.prices)


def plan_quotes(plan: Plan, view: AsOfView) -> Quotes:
    """The plan's own quotes. Unless it stands alone, the home's serve the deliveries that those leave."""
    curve = None if plan.stands_alone else forward_curve(view.table(ForwardStore), plan.decision_day)
    own = own_quotes(plan, curve)
    if curve is None:
        if plan.prices.premium and not (plan.prices.quotes or plan.prices.quotes_file):
            raise PlanFault("prices.premium is measured from forward quotes: give quotes or quotes_file")
        return own
    stored = quotes_of_curve(curve, plan)

    def merged(prices: dict[Period, float]) -> dict[Period, float]:
        untouched = {
            period: price for period, price in prices.items() if not any(map(period.overlaps, own.prices))
        }
        return untouched | own.prices

    return Quotes(merged(stored.prices), merged(stored.means), own.notices + stored.notices, curve)


def own_quotes(plan: Plan, curve: ForwardCurve | None = None) -> Quotes:
    """The file's newest quotes up to the decision day, and over them those written in the plan.

    They are checked against each other, and against the home's `curve`.
    """
    day, path = plan.decision_day, plan.prices.quotes_file
    sessions = _sessions_in_file(path, day) if path else []
    from_file, notices = _newest_quotes(sessions, path, plan) if path else ({}, [])
    for period in plan.prices.quotes:
        if not _is_usable(period, plan):
            text = f"The quote for {period} is not used: it is under way, or outside the horizon."
            notices.append(Notice.warning("quotes", text))
    usable = {
        period: price
        for period, price in (from_file | plan.prices.quotes).items()
        if _is_usable(period, plan)
    }
    sessions += [(day, period, price) for period, price in plan.prices.quotes.items()]
    return Quotes(usable, usable, (*notices, *_doubts(sessions, usable, curve)))


def quotes_of_curve(curve: ForwardCurve, plan: Plan) -> Quotes:
    """Its products of whole months, and its mean over each month of the horizon that is still to come."""
    prices = {
        period: price
        for period, price in curve.quotes.items()
        if _is_usable(period, plan) and period == period.whole_months()
    }
    by_month = {month: curve.price_of(month) for month in plan.remaining.split("month")}
    means = {month: price for month, price in by_month.items() if not np.isnan(price)}
    return Quotes(prices, means, curve.notices, curve)


def fit_expected_prices(
    curve: Floats, weights: Floats, days: Period, quotes: Quotes, premium: float
) -> tuple[Floats, list[Notice]]:
    """Move a price for each of `days` until the quotes are `premium` above their means."""
    expected = {period: price - premium for period, price in quotes.means.items()}
    fitted, contradicted = fit_to_quotes(curve, weights, days, expected)
    texts = [
        f"The quote for {period} is {quotes.means[period]:.2f}, but its shorter quotes average "
        f"{mean + premium:.2f}; the scenarios follow the shorter ones."
        for period, mean in contradicted.items()
    ]
    return fitted, [Notice.warning("quotes", text) for text in texts]


def doubts_beside_spot(quotes: Quotes, daily_spot: Floats) -> list[Notice]:
    """Of quotes too few to be held against each other. `daily_spot` ends on the decision day."""
    if len(quotes.prices) >= ENOUGH_TO_COMPARE:
        return []
    recent = pd.Series(daily_spot).dropna()
    usual = max(recent.tail(days).mean() for days in RECENT_SPOT_DAYS)
    return [
        Notice.degraded(
            "quotes",
            f"Check the quote for {period} before buying: it is {price:g}, where spot has averaged at most "
            f"{usual:.0f} over the last month or year.",
        )
        for period, price in quotes.prices.items()
        if price > MAX_RATIO_TO_SPOT * usual
    ]


def unquoted_days(period: Period, quotes: Quotes) -> int:
    quoted = np.zeros(len(period), bool)
    for delivery in quotes.means:
        quoted[delivery.rows(period.first)] = True
    return int(np.count_nonzero(~quoted))


def _sessions_in_file(path: Path, day: date) -> list[DatedQuote]:
    """The quotes up to `day`, oldest first. One without a trade date counts as of that day."""
    dated = [(traded or day, period, price) for traded, period, price in read_quotes(path)]
    return sorted((traded, period, price) for traded, period, price in dated if traded <= day)


def _newest_quotes(
    sessions: list[DatedQuote], path: Path, plan: Plan
) -> tuple[dict[Period, float], list[Notice]]:
    day = plan.decision_day
    newest = sessions[-1][0] if sessions else day
    prices = {period: price for traded, period, price in sessions if _is_fresh(traded, newest)}
    if not any(_is_usable(period, plan) for period in prices):
        raise BadFile(str(path), f"has no quote up to {day} for a delivery still to come in {plan.horizon}")
    if _is_fresh(newest, day):
        return prices, []
    text = f"The newest quote in {path.name} is from {newest}, and the plan is as of {day}."
    return prices, [Notice.warning("quotes", text)]


def _doubts(
    sessions: list[DatedQuote], used: dict[Period, float], curve: ForwardCurve | None
) -> list[Notice]:
    """A plan's quote that looks mistyped is still used, as it may be a deliberate what-if."""
    if not used:
        return []
    newest = max(traded for traded, _, _ in sessions)
    market = {period: curve.price_of(period) for period in used} if curve else {}
    recent = [
        (traded, period.first, period.last, price, used.get(period) == price, market.get(period, np.nan))
        for traded, period, price in sessions
        if (newest - traded).days <= CHECKED_DAYS
    ]
    days = ["trade_date", "first_day", "last_day"]
    rows = pd.DataFrame(recent, columns=[*days, "value", "is_used", "market"]).astype(
        dict.fromkeys(days, "datetime64[s]")
    )
    doubtful = doubtful_quotes(rows, rows["market"]).query("is_used")
    if doubtful.empty:
        return []
    cases = some_of(describe_doubts(doubtful), shown=2, all_up_to=3)
    return [Notice.degraded("quotes", f"Check the plan's quotes before buying: {cases}.")]


def _is_fresh(traded: date, day: date) -> bool:
    return (day - traded).days <= FRESH_DAYS


def _is_usable(period: Period, plan: Plan) -> bool:
    still_to_come = period.first > plan.decision_day
    return still_to_come and period.overlaps(plan.horizon) and len(period) <= MAX_DAYS
