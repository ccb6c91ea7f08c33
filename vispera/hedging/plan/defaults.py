"""What a plan leaves unsaid, taken from the home: the contracts held, the losses and the products quoted."""

import math

from vispera.core.errors import NotEnoughData
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.hedging.plan.quotes import Quotes
from vispera.hedging.plan.schema import Plan, Product
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.snapshot import Snapshot

PRODUCT_NAME = "Baseload"
SMALLEST_LOT_MW, LARGEST_LOT_MW = 0.001, 1.0  # a kW, and the exchanges' lot
MIN_LOTS_IN_DEMAND = 10


def held_contracts(plan: Plan, snapshot: Snapshot) -> tuple[list[ForwardContract], list[Notice]]:
    """The home's contracts within the horizon, unless the plan has positions of its own or stands alone."""
    if "positions" in plan.model_fields_set:
        return [], []
    if plan.stands_alone:
        return [], _uncounted_contracts(plan, snapshot)
    held = [contract for contract in snapshot.contracts.held if contract.delivery.overlaps(plan.horizon)]
    notices = list(snapshot.contracts.notices)
    if held and plan.from_home is None and not plan.demand.is_of_stored_customers:
        text = (
            f"This plan has a demand of its own, and counts the home's {counted(len(held), 'contract')} as "
            "held. For a prospect, add positions = []. If it is the company's, add from_home = true."
        )
        notices.append(Notice.warning("plan", text))
    return held, notices


def with_network_losses(plan: Plan, snapshot: Snapshot, quotes: Quotes) -> Plan:
    """Contracts deliver at busbars, so a hedge of the home's own book raises its customers' load to there."""
    keeps_a_book = quotes.curve is not None or snapshot.files.contracts_file is not None
    states_losses = not plan.demand.model_fields_set.isdisjoint({"losses", "uplift"})
    if plan.stands_alone or states_losses or not keeps_a_book or not plan.demand.is_of_stored_customers:
        return plan
    return plan.model_copy(update={"demand": plan.demand.model_copy(update={"losses": True})})


def takes_quoted_products(plan: Plan) -> bool:
    return not plan.stands_alone and "products" not in plan.model_fields_set


def require_quotes(plan: Plan, quotes: Quotes) -> None:
    """A plan that names neither a horizon nor products asks what to buy, and that needs a market."""
    if takes_quoted_products(plan) and not quotes.prices and "horizon" not in plan.model_fields_set:
        raise NotEnoughData(
            f"No forward quote known on {plan.decision_day} is for a delivery from {plan.horizon.first} to "
            f"{plan.horizon.last}: load some with `vispera import`, or give a plan with products and prices."
        )


def with_quoted_products(plan: Plan, quotes: Quotes, mean_demand_mw: float) -> Plan:
    """Every quoted delivery within the horizon, in round lots that are small beside the demand."""
    round_lot = 10.0 ** math.floor(math.log10(max(mean_demand_mw / MIN_LOTS_IN_DEMAND, SMALLEST_LOT_MW)))
    lot_mw = min(round_lot, LARGEST_LOT_MW)
    deliveries = sorted(filter(plan.horizon.covers, quotes.prices))
    products = [Product(name=PRODUCT_NAME, delivery=delivery, lot_mw=lot_mw) for delivery in deliveries]
    return plan.model_copy(update={"products": products})


def _uncounted_contracts(plan: Plan, snapshot: Snapshot) -> list[Notice]:
    path = snapshot.files.contracts_file
    if path is None or plan.from_home is False or not plan.demand.is_of_stored_customers:
        return []
    text = (
        f"This plan stands alone, so the contracts in {path.name} are not counted as held. Add "
        "from_home = true to count them, or from_home = false to say that this is meant."
    )
    return [Notice.warning("plan", text)]
