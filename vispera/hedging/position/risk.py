"""What the open energy could cost, on the hedge's price scenarios around the forward curve."""

from dataclasses import dataclass

import numpy as np

from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.hedging.optimisation.risk import cvar, mean_in_tail
from vispera.hedging.plan.quotes import Quotes, quotes_of_curve
from vispera.hedging.plan.schema import Plan
from vispera.hedging.position.snapshot import Snapshot, view_at_noon
from vispera.hedging.scenarios.sources import plan_prices
from vispera.market.horizon import Horizon
from vispera.market.periods import Period

SCENARIOS = 1000
CONFIDENCE = 0.95


@dataclass(frozen=True)
class OpenRisk:
    """The cost of buying the open energy of `days` at spot, on average and in the worst scenarios.

    The spot prices are means over all the hours. `shape_eur` is what the contracts would gain if valued at
    the scenarios' hourly prices instead of each day's one price: solar hours are cheaper than the rest.
    """

    days: Period
    open_mwh: float
    expected_eur: float
    worst_eur: float
    spot_price: float
    worst_spot_price: float
    shape_eur: float
    notices: tuple[Notice, ...]


def open_risk(home: Home, snapshot: Snapshot, days: Period) -> OpenRisk:
    """Raises `NotEnoughData` without a year of prices."""
    plan = Plan.model_validate({"as_of": snapshot.day, "horizon": days, "prices": {"scenarios": SCENARIOS}})
    horizon, hours = Horizon(days), snapshot.horizon.hours(days)
    quotes = quotes_of_curve(snapshot.curve, plan) if snapshot.curve else Quotes()
    source = plan_prices(plan, horizon, view_at_noon(home, snapshot.day), quotes)
    prices = source.draw(np.random.default_rng(plan.prices.seed))
    open_mwh = snapshot.open_mwh[hours]
    costs, mean_spot, hourly_means = prices @ open_mwh, prices.mean(axis=1), prices.mean(axis=0)
    within_the_day = hourly_means - horizon.daily_means(hourly_means)[horizon.day]
    return OpenRisk(
        days,
        open_mwh=float(open_mwh.sum()),
        expected_eur=float(costs.mean()),
        worst_eur=float(cvar(costs, CONFIDENCE)),
        spot_price=float(mean_spot.mean()),
        worst_spot_price=mean_in_tail(mean_spot, costs, CONFIDENCE),
        shape_eur=float(within_the_day @ snapshot.hedged_mwh[hours]),
        notices=tuple(source.notices),
    )
