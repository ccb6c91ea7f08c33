"""The cost of one metered MWh, term by term, and its price at an indexed contract. All is in EUR/MWh.

    busbar = market + ancillary + capacity + fees + imbalance
    supply = busbar x (1 + K x L) + fund + margin
    price  = supply / (1 - municipal tax) + tolls

`market` is any array whose last axis is the terms' intervals. A NaN in a term is a NaN in the result.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from vispera.core.arrays import Floats
from vispera.retailer.settings import CostSettings

COSTS = ("market", "ancillary", "capacity", "fees", "imbalance", "losses", "fund", "tax", "tolls")
"""What a MWh costs its retailer, in the order in which it is shown."""


@dataclass(frozen=True)
class CostTerms:
    """All but the market's price. The arrays have one shape: (`TARIFFS`, intervals), or part of that.

    Attributes:
        ancillary: What REE charges for keeping the grid stable, at busbars.
        capacity: Capacity payments, at busbars.
        fees: OMIE's and REE's, and the settings' `extra`, at busbars.
        imbalance: The allowance for imbalances, at busbars.
        loss_share: K x L: the MWh lost on the way for each one metered.
        fund: The energy efficiency fund, at the meter.
        tolls: Network tolls and system charges, at the meter.
    """

    ancillary: Floats
    capacity: Floats
    fees: Floats
    imbalance: Floats
    loss_share: Floats
    fund: Floats
    tolls: Floats

    def __getitem__(self, where: object) -> "CostTerms":
        """The same part of each array: `terms[TARIFFS.index("3.0TD")]` is one tariff's."""
        return replace(self, **{term.name: getattr(self, term.name)[where] for term in fields(self)})


def busbar_cost(market: Floats, terms: CostTerms) -> Floats:
    return market + terms.ancillary + terms.capacity + terms.fees + terms.imbalance


def costs_before_tax(market: Floats, terms: CostTerms) -> dict[str, Floats]:
    """Each of `COSTS` but the tax, which depends on what the customer pays. All have one shape."""
    losses = busbar_cost(market, terms) * terms.loss_share
    costs = {"market": market, "losses": losses} | vars(terms)
    return {name: np.broadcast_to(costs[name], losses.shape) for name in COSTS if name != "tax"}


def municipal_tax(revenue: Floats, tolls: Floats, settings: CostSettings) -> Floats:
    """On revenue less what goes to the network (RDLeg 2/2004, art. 24.1.c), by the MWh or in EUR."""
    return settings.municipal_tax_pct / 100 * (revenue - tolls)


def indexed_price(market: Floats, terms: CostTerms, margin: Floats | float, settings: CostSettings) -> Floats:
    """What passes each cost on, and adds `margin`. Tolls are included."""

    def added(place: str) -> Floats:
        return terms.fund * (settings.fund_goes == place) + margin * (settings.margin_goes == place)

    at_busbars = busbar_cost(market, terms) + added("before_losses")
    at_the_meter = at_busbars * (1 + terms.loss_share) + added("after_losses")
    tax = settings.municipal_tax_pct / 100
    with_tax = at_the_meter / (1 - tax) if settings.tax_rule == "divide" else at_the_meter * (1 + tax)
    return with_tax + added("after_tax") + terms.tolls


def margin_at(price: Floats, market: Floats, terms: CostTerms, settings: CostSettings) -> Floats:
    """What is left of a `price`, tolls included, after all of `COSTS`."""
    cost = sum(costs_before_tax(market, terms).values())
    return price - cost - municipal_tax(price, terms.tolls, settings)
