"""What the user should look at before trusting a portfolio."""

import pandas as pd

from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.hedging.plan.schema import Plan

OBJECTIVE_TOLERANCE = 1e-6  # relative; a smaller gap is the solver's rounding
MIN_TAIL_SCENARIOS = 10
LARGE_SURPLUS_SHARE = 0.25  # of demand


def check_search(objective: float, bound: float, currency: str) -> list[Notice]:
    gap = objective - bound
    if gap <= OBJECTIVE_TOLERANCE * max(abs(objective), 1):
        return []
    text = (
        f"The search reached its limit, and the best portfolio may be better by up to {gap:,.0f} "
        f"{currency}. If that matters, use fewer products, or no lot sizes."
    )
    return [Notice.warning("optimiser", text)]


def check_tail(scenarios: int, confidence: float) -> list[Notice]:
    in_tail = (1 - confidence) * scenarios
    if round(in_tail, 9) >= MIN_TAIL_SCENARIOS:
        return []
    text = f"The CVaR rests on only {in_tail:.3g} scenarios: use more, or a lower risk.confidence."
    return [Notice.warning("risk", text)]


def check_surplus(periods: pd.DataFrame) -> list[Notice]:
    surplus_mwh, demand_mwh = periods["surplus_mwh"].sum(), periods["demand_mwh"].sum()
    if surplus_mwh <= LARGE_SURPLUS_SHARE * demand_mwh:
        return []
    text = (
        f"The portfolio resells {surplus_mwh:,.0f} MWh, with {demand_mwh:,.0f} sold at a fixed price. That "
        "is a bet on the spot price: check the contracts and the products' prices, or set max_mw."
    )
    return [Notice.warning("portfolio", text)]


def check_contracts(plan: Plan) -> list[Notice]:
    notices = []
    if not plan.products:
        text = (
            f"Nothing is on offer for {plan.horizon}, so only the risk held is measured: give the plan "
            "[[products]], or a horizon that holds a whole quoted month, quarter or year."
        )
        notices.append(Notice.warning("plan", text))
    names = [
        f"{product.name or product.profile} {product.delivery}"
        for product in plan.products
        if product.delivery and not product.each and not plan.remaining.covers(product.delivery)
    ]
    if names:
        notices.append(Notice.info("plan", f"No longer on offer, as delivery has begun: {some_of(names)}."))
    for position in plan.positions:
        if position.delivery and not position.delivery.overlaps(plan.horizon):
            text = f"The position in {position.delivery} is outside the horizon, and is left out."
            notices.append(Notice.warning("plan", text))
    return notices
