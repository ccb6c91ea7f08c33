"""What can be bought and what is already held, as arrays by hour."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.plan.horizon import Horizon, Period
from vispera.hedging.plan.profiles import calendar_profile
from vispera.hedging.plan.quotes import Quotes
from vispera.hedging.plan.schema import Plan, PlanFault, Product

MAX_OFFERS = 1000
ROUNDING = 1e-6  # of a lot


@dataclass(frozen=True)
class Offer:
    """One decision. `lower` and `upper` are in MW, and whole lots; `lot` is 0 when any amount will do."""

    product: str
    profile: str
    delivery: Period
    price: float
    lower: float
    upper: float
    lot: float

    @property
    def name(self) -> str:
        return f"{self.product} {self.delivery}"


@dataclass(frozen=True)
class Book:
    """`energy` is the MWh that one MW of each offer delivers, shape (hours, offers). The rest are by hour.

    `room` is the demand that contracts may serve: without `resale` they cannot pass it; with it, each MWh
    beyond it costs `spread`.
    """

    offers: tuple[Offer, ...]
    energy: Floats
    held_mwh: Floats
    held_cost: Floats
    room: Floats
    resale: bool = True
    spread: float = 0.0

    def column(self, field: str) -> Floats:
        return np.array([getattr(offer, field) for offer in self.offers], float)

    def contracted(self, mw: Floats) -> Floats:
        return self.held_mwh + self.energy @ mw

    def surplus(self, mw: Floats) -> Floats:
        """Contracted MWh beyond `room`, by hour; negative where there is room left."""
        return self.contracted(mw) - self.room

    def certain_cost(self, mw: Floats) -> Floats:
        """What is paid in each hour whatever the spot price."""
        bought = self.energy @ (self.column("price") * mw)
        return self.held_cost + bought + self.spread * self.surplus(mw).clip(0)


def plan_book(plan: Plan, horizon: Horizon, forecast: Floats, quotes: Quotes) -> Book:
    @cache
    def profile(name: str) -> Floats:
        return forecast / forecast.max() if name == "demand" else calendar_profile(name, horizon, plan.shapes)

    def delivered(name: str, period: Period) -> Floats:
        hourly, hours = np.zeros(len(horizon)), horizon.hours(period)
        hourly[hours] = profile(name)[hours]
        return hourly

    offers, columns = [], []
    for product, delivery in _decisions(plan):
        hourly = delivered(product.profile, delivery)
        if hourly.any():
            enough = forecast[horizon.hours(delivery)].max() / hourly.max()
            offers.append(_offer(product, delivery, enough, quotes))
            columns.append(hourly)
        elif not product.each:
            raise PlanFault(f"'{product.name or product.profile}' delivers nothing in {delivery}: remove it")
    if twice := [name for name, count in Counter(offer.name for offer in offers).items() if count > 1]:
        raise PlanFault(f"two products are called '{twice[0]}': give each its own name")

    held_mwh, held_cost = np.zeros((2, len(horizon)))
    for position in plan.positions:
        mwh = position.mw * delivered(position.profile, position.delivery or plan.horizon)
        held_mwh += mwh
        held_cost += mwh * position.price
    energy = np.reshape(columns, (len(offers), len(horizon))).T
    return Book(tuple(offers), energy, held_mwh, held_cost, forecast, plan.resale, plan.resale_spread)


def _decisions(plan: Plan) -> list[tuple[Product, Period]]:
    decisions: list[tuple[Product, Period]] = []
    for product in plan.products:
        delivery = product.delivery or plan.horizon
        if not plan.horizon.covers(delivery):
            raise PlanFault(
                f"'{product.name or product.profile}' is delivered in {delivery}, which is not within "
                f"the horizon ({plan.horizon}): widen the horizon, or remove the product"
            )
        decisions += [
            (product, part) for part in (delivery.split(product.each) if product.each else [delivery])
        ]
        if len(decisions) > MAX_OFFERS:
            raise PlanFault(
                f"has more than the limit of {MAX_OFFERS:,} volumes to decide: use longer deliveries"
            )
    return decisions


def _offer(product: Product, delivery: Period, enough: float, quotes: Quotes) -> Offer:
    """`enough` is the MW that reach the peak of demand, which is the most to buy unless the plan says."""
    name, price, lot = product.name or product.profile, product.price, product.lot_mw or 0.0
    if price is None and product.profile == "baseload":
        price = quotes.prices.get(delivery)
    if price is None:
        cure = ", or a quote for that delivery" if product.profile == "baseload" else ""
        raise PlanFault(f"'{name}' has no price for {delivery}: give it a price{cure}")

    lower, upper = product.min_mw, product.max_mw
    if upper is None:
        upper = max(enough, lower) + lot * (1 - 2 * ROUNDING)
    if lot:
        lower, upper = lot * math.ceil(lower / lot - ROUNDING), lot * math.floor(upper / lot + ROUNDING)
    if lower > upper:
        raise PlanFault(
            f"'{name}' has no whole number of {lot:g} MW lots from {product.min_mw:g} to "
            f"{product.max_mw:g} MW: the nearest are {upper:g} and {lower:g} MW"
        )
    return Offer(name, product.profile, delivery, price, lower, upper, lot)
