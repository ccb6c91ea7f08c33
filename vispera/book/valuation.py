"""The book as it stood at noon on one day, hour by hour."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Notice
from vispera.hedging.contracts import with_load_shapes
from vispera.hedging.demand.sources import Demand, plan_demand
from vispera.hedging.plan.schema import Plan, PlanFault
from vispera.market.forwards.curve import ForwardCurve, forward_curve
from vispera.market.grid import hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.snapshot import Snapshot
from vispera.store.keyed.forwards import ForwardStore


@dataclass(frozen=True)
class Valuation:
    """Each array has a value for every hour of `horizon`, and NaN where it is not known.

    Attributes:
        day: That of the noon.
        horizon: Whole months, from the first contract's to the last's.
        contracts: Those held.
        curve: The latest one, if any quote is known.
        spot: The prices that are out by then.
        forward: The curve's, by the hour.
        demand_days: The days for which there is a demand.
        demand: None if the home's customers give no forecast.
        notices: Those of the demand, or why there is none.
    """

    day: date
    horizon: Horizon
    contracts: tuple[ForwardContract, ...]
    curve: ForwardCurve | None
    spot: Floats
    forward: Floats
    demand_days: Period
    demand: Demand | None
    notices: tuple[Notice, ...]

    @classmethod
    def take(cls, snapshot: Snapshot, horizon: Horizon, demand_days: Period, since: date) -> "Valuation":
        """Contracts that are over by `since` are left out."""
        day, view = snapshot.day, snapshot.view
        curve = forward_curve(view.table(ForwardStore), day)
        forward = snapshot.forward_prices(curve, horizon.period)
        spot = hourly_means(view.read("price_es", horizon.period.first)).reindex(horizon.starts)
        current = (contract for contract in snapshot.contracts.held if contract.delivery.last >= since)
        held = with_load_shapes(current, snapshot)
        demand, notices = _demand(snapshot, demand_days)
        return cls(day, horizon, held, curve, spot.to_numpy(), forward, demand_days, demand, notices)

    @cached_property
    def demand_mwh(self) -> Floats:
        """With losses, and less surplus."""
        return self._on_demand_days(self.demand.total if self.demand else np.nan)

    @cached_property
    def exposed_mwh(self) -> Floats:
        """The part of the demand that is sold at a fixed price."""
        return self._on_demand_days(self.demand.forecast if self.demand else np.nan)

    @property
    def unstated_mwh(self) -> Floats:
        """The part of that which is taken as fixed because the register does not say."""
        return self._on_demand_days(self.demand.unstated if self.demand else np.nan)

    def _on_demand_days(self, values: Floats | float) -> Floats:
        hourly = np.full(len(self.horizon), np.nan)
        hourly[self.horizon.hours(self.demand_days)] = values
        return hourly

    @property
    def baseload(self) -> Floats:
        """As `market`, with each day to come at its one quoted price."""
        daily = self.curve.daily if self.curve else pd.Series(dtype=float)
        quoted = daily.reindex(self.horizon.period.dates()).to_numpy()[self.horizon.day]
        return np.where(np.isnan(self.spot), quoted, self.spot)

    @cached_property
    def market(self) -> Floats:
        """The price that contracts are valued at."""
        return np.where(np.isnan(self.spot), self.forward, self.spot)

    @cached_property
    def first_hour_ahead(self) -> int:
        """The position of the first hour after `day`. Those before it count as delivered."""
        return self.horizon.hours(Period(self.day, self.day)).stop

    @cached_property
    def hedged_mwh(self) -> Floats:
        """Purchases less sales."""
        total = np.zeros(len(self.horizon))
        for _, hours, mwh in self.deliveries():
            total[hours] += mwh
        return total

    @property
    def open_mwh(self) -> Floats:
        """What is sold at a fixed price and left to buy at spot; negative where more is bought."""
        return self.exposed_mwh - self.hedged_mwh

    @cached_property
    def value_eur(self) -> Floats:
        total = np.zeros(len(self.horizon))
        for contract, hours, mwh in self.deliveries():
            total[hours] += self.value_of(contract, hours, mwh)
        return total

    def value_of(self, contract: ForwardContract, hours: slice, mwh: Floats) -> Floats:
        """The contract's gain in each of its hours. One without delivery is worth 0, whatever its price."""
        return np.where(mwh == 0, 0.0, mwh * (self.market[hours] - contract.price))

    def deliveries(self) -> Iterator[tuple[ForwardContract, slice, Floats]]:
        """Each contract, with its hours and what it delivers in them."""
        for contract in self.contracts:
            hours = self.horizon.hours(contract.delivery)
            yield contract, hours, contract.hourly_mwh(self.horizon)[hours]


def _demand(snapshot: Snapshot, days: Period) -> tuple[Demand | None, tuple[Notice, ...]]:
    """At busbars, where contracts deliver."""
    plan = Plan.model_validate({"as_of": snapshot.day, "horizon": days, "demand": {"losses": True}})
    horizon = Horizon(days)
    try:
        demand = plan_demand(plan, horizon, snapshot)
    except NotEnoughData:
        text = (
            f"No demand is known on {snapshot.day}, so the open energy is not either: import meter "
            "curves, or give each customer's annual_kwh in the register."
        )
        return None, (Notice.degraded("demand", text),)
    except PlanFault:  # the plan has no keys of the user's, so its only fault is a demand of zero
        text = "No customer uses any energy in these months: check the dates in the register."
        nothing = np.zeros(len(horizon))
        demand = Demand(nothing, "no customers", total=nothing, unstated=nothing)
        return demand, (Notice.warning("demand", text),)
    return demand, demand.notices
