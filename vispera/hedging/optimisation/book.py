"""What can be bought and what is already held, as arrays by hour."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.plan.quotes import Quotes
from vispera.hedging.plan.schema import Plan, PlanFault, Product
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import LOAD, calendar_profile, load_shape
from vispera.retailer.contracts import ForwardContract

MAX_OFFERS = 1000
NEGLIGIBLE_SHARE = 0.01  # of a profile's highest hour
LOT_TOLERANCE = 1e-6  # of a lot, so that a bound of 0.3 MW holds three lots of 0.1


@dataclass(frozen=True)
class Tradable:
    """One decision. The bounds are whole lots; `lot_mw` is 0 when any amount will do."""

    product: str
    profile: str
    delivery: Period
    price: float
    min_mw: float
    max_mw: float
    lot_mw: float

    @property
    def name(self) -> str:
        return f"{self.product} {self.delivery}"

    def can_stand_in_for(self, other: "Tradable") -> bool:
        """Whether a lot of it delivers what a lot of `other` does, on all of that one's days."""
        is_alike = (self.profile, self.lot_mw) == (other.profile, other.lot_mw)
        return is_alike and self.delivery.covers(other.delivery)


@dataclass(frozen=True)
class Book:
    """`energy` is the MWh that one MW of each offer delivers, shape (hours, offers). The rest are by hour.

    `servable_mwh` is the demand that contracts may serve: without `resale` they cannot pass it; with it,
    each MWh beyond it costs `resale_spread`.
    """

    offers: tuple[Tradable, ...]
    energy: Floats
    held_mwh: Floats
    held_cost: Floats
    servable_mwh: Floats
    resale: bool = True
    resale_spread: float = 0.0

    def column(self, field: str) -> Floats:
        """One field of every offer, such as `price`."""
        return np.array([getattr(offer, field) for offer in self.offers], float)

    def contracted(self, mw: Floats) -> Floats:
        return self.held_mwh + self.energy @ mw

    def surplus(self, mw: Floats) -> Floats:
        """Contracted MWh beyond `servable_mwh`, by hour; negative where demand could take more."""
        return self.contracted(mw) - self.servable_mwh

    def certain_cost(self, mw: Floats) -> Floats:
        """What is paid in each hour whatever the spot price."""
        bought = self.energy @ (self.column("price") * mw)
        return self.held_cost + bought + self.resale_spread * self.surplus(mw).clip(0)


def plan_profile(name: str, plan: Plan, horizon: Horizon, forecast: Floats) -> Floats:
    """MWh for each MW, by hour."""
    return load_shape(forecast) if name == LOAD else calendar_profile(name, horizon, plan.shape_arrays)


def plan_book(
    plan: Plan, horizon: Horizon, forecast: Floats, quotes: Quotes, contracts: Sequence[ForwardContract] = ()
) -> Book:
    """What is held is the plan's positions, and the home's `contracts`."""
    drawn = forecast.clip(0)  # where roofs feed the grid, there is no demand for a contract to serve
    profile = cache(partial(plan_profile, plan=plan, horizon=horizon, forecast=forecast))

    def delivered(name: str, period: Period) -> Floats:
        hourly, hours = np.zeros(len(horizon)), horizon.hours(period)
        hourly[hours] = profile(name)[hours]
        return hourly

    held_mwh, held_cost = np.zeros((2, len(horizon)))
    positions = (
        (held.mw * delivered(held.profile, held.delivery or plan.horizon), held.price)
        for held in plan.positions
    )
    for mwh, price in chain(positions, ((held.hourly_mwh(horizon), held.price) for held in contracts)):
        held_mwh += mwh
        held_cost += mwh * price
    # What is sold must be bought too. A plan that stands alone states its own limits, as it always has.
    owed = drawn if plan.stands_alone else drawn - held_mwh.clip(max=0)

    offers, columns = [], []
    for product, delivery in _deliveries_on_offer(plan):
        hourly = delivered(product.profile, delivery)
        if hourly.any():
            peak_mw = owed[horizon.hours(delivery)].max() / hourly.max()
            if not plan.stands_alone:  # or each run would make the same bet again
                peak_mw -= _mw_within(held_mwh, hourly)
            offers.append(_offer(product, delivery, peak_mw, quotes))
            columns.append(hourly)
        elif not product.each:
            raise PlanFault(f"'{product.name or product.profile}' delivers nothing in {delivery}: remove it")
    _check_names(offers)

    energy = np.reshape(columns, (len(offers), len(horizon))).T
    return Book(tuple(offers), energy, held_mwh, held_cost, drawn, plan.resale, plan.resale_spread)


def _mw_within(held_mwh: Floats, hourly: Floats) -> float:
    """How many MW of a product that delivers `hourly` the contracts held already make up."""
    delivers = hourly > NEGLIGIBLE_SHARE * hourly.max()
    return max(float((held_mwh[delivers] / hourly[delivers]).min()), 0.0)


def _check_names(offers: list[Tradable]) -> None:
    for name, count in Counter(offer.name for offer in offers).items():
        if count > 1:
            raise PlanFault(f"two products are called '{name}': give each its own name")


def _deliveries_on_offer(plan: Plan) -> list[tuple[Product, Period]]:
    decisions: list[tuple[Product, Period]] = []
    for product in plan.products:
        delivery = product.delivery or (plan.horizon if product.each else plan.remaining)
        if not plan.horizon.covers(delivery):
            raise PlanFault(
                f"'{product.name or product.profile}' is delivered in {delivery}, which is not within "
                f"the horizon ({plan.horizon}): widen the horizon, or remove the product"
            )
        parts = delivery.split(product.each) if product.each else [delivery]
        decisions += [(product, part) for part in parts if plan.remaining.covers(part)]
        if len(decisions) > MAX_OFFERS:
            raise PlanFault(
                f"has more than the limit of {MAX_OFFERS:,} volumes to decide: use longer deliveries"
            )
    return decisions


def _offer(product: Product, delivery: Period, peak_mw: float, quotes: Quotes) -> Tradable:
    """`peak_mw` is the MW that reach the peak of what is owed: the most to buy unless the plan says."""
    name, price, lot = product.name or product.profile, product.price, product.lot_mw or 0.0
    if price is None and product.profile == "baseload":
        price = quotes.price_of(delivery)
    if price is None or math.isnan(price):
        cure = ", or a quote for that delivery" if product.profile == "baseload" else ""
        raise PlanFault(f"'{name}' has no price for {delivery}: give it a price{cure}")

    lower, upper = product.min_mw, product.max_mw
    if upper is None:
        upper = max(peak_mw, lower) + lot * (1 - 2 * LOT_TOLERANCE)  # so that it rounds up to a whole lot
    if lot:
        lower, upper = (
            lot * math.ceil(lower / lot - LOT_TOLERANCE),
            lot * math.floor(upper / lot + LOT_TOLERANCE),
        )
    if lower > upper:
        raise PlanFault(
            f"'{name}' has no whole number of {lot:g} MW lots from {product.min_mw:g} to "
            f"{product.max_mw:g} MW: the nearest are {upper:g} and {lower:g} MW"
        )
    return Tradable(name, product.profile, delivery, price, lower, upper, lot)
