"""The book as it stood at noon on one day, hour by hour."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Notice
from vispera.hedging.demand.sources import Demand, plan_demand
from vispera.hedging.plan.schema import Plan, PlanFault
from vispera.market.forwards.curve import ForwardCurve, forward_curve
from vispera.market.grid import hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.snapshot import Snapshot
from vispera.store.keyed.forwards import ForwardStore


@dataclass(frozen=True)
class Valuation:
    """Each array has a value for every hour of `horizon`, and NaN where it is not known.

    `spot` has the prices that are out by noon on `day`, and `forward` those of the latest curve. `demand` is
    None if the home's customers give no forecast, and `notices` then say why.
    """

    day: date
    horizon: Horizon
    contracts: tuple[ForwardContract, ...]
    curve: ForwardCurve | None
    spot: Floats
    forward: Floats
    demand: Demand | None
    demand_mwh: Floats
    notices: tuple[Notice, ...]

    @classmethod
    def take(cls, snapshot: Snapshot, horizon: Horizon, demand_days: Period, since: date) -> "Valuation":
        """Demand is of `demand_days`, within the horizon. Contracts over by `since` are left out."""
        day, view = snapshot.day, snapshot.view
        curve = forward_curve(view.table(ForwardStore), day)
        daily = curve.daily.reindex(horizon.period.dates()) if curve else np.full(len(horizon.period), np.nan)
        spot = hourly_means(view.read("price_es", horizon.period.first)).reindex(horizon.starts)
        demand, notices = _demand(snapshot, demand_days)
        demand_mwh = np.full(len(horizon), np.nan)
        if demand:
            demand_mwh[horizon.hours(demand_days)] = demand.forecast
        held = tuple(contract for contract in snapshot.contracts.held if contract.delivery.last >= since)
        forward = np.asarray(daily)[horizon.day]
        return cls(day, horizon, held, curve, spot.to_numpy(), forward, demand, demand_mwh, notices)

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
        """What is left to buy at spot; negative where contracts exceed demand."""
        return self.demand_mwh - self.hedged_mwh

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
            yield contract, hours, contract.mw * self._profiles[contract.profile][hours]

    @cached_property
    def _profiles(self) -> dict[str, Floats]:
        names = {contract.profile for contract in self.contracts}
        return {name: calendar_profile(name, self.horizon) for name in names}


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
        return Demand(np.zeros(len(horizon)), "no customers"), (Notice.warning("demand", text),)
    return demand, demand.notices
