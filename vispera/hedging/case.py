"""A plan made into arrays: its demand, its products and two sets of scenarios."""

from dataclasses import dataclass, replace

import numpy as np

from vispera.core.arrays import Flags, Floats
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.hedging.contracts import with_load_shapes
from vispera.hedging.demand.sources import Demand, plan_demand
from vispera.hedging.optimisation.book import plan_book
from vispera.hedging.optimisation.feasibility import check_forced_surplus
from vispera.hedging.optimisation.problem import Problem, Scenarios
from vispera.hedging.plan import defaults
from vispera.hedging.plan.quotes import Quotes, plan_quotes
from vispera.hedging.plan.schema import Plan, PlanFault
from vispera.hedging.scenarios.sampling import with_volatility
from vispera.hedging.scenarios.sources import PriceSource, plan_prices
from vispera.market.holidays import holidays_of
from vispera.market.horizon import Horizon
from vispera.retailer.snapshot import Snapshot

MAX_CELLS = 50_000_000  # scenarios × hours: 400 MB for each array
MAX_CELLS_BY_HOUR = 5_000_000  # the same for the measures by hour, which rank them all at each step
LOW_DEMAND_QUANTILE = 0.05  # without resale, contracts stay under this quantile of random demand


@dataclass(frozen=True)
class HedgeCase:
    """The portfolio is chosen on the scenarios of `choosing`, and its figures come from `reporting`.

    `plan` is complete: it has what was taken from the home, which `taken` lists in words. `forward` is the
    home's curve by the hour, as the position has it; it is NaN where that is not used.
    """

    plan: Plan
    horizon: Horizon
    demand: Demand
    quotes: Quotes
    prices: PriceSource
    choosing: Problem
    reporting: Problem
    forward: Floats
    taken: tuple[str, ...]
    notices: tuple[Notice, ...]

    def describe_inputs(self) -> dict[str, str]:
        if self.prices.has_fresh_draws:
            use = "to choose on, and as many fresh ones to report on"
        else:
            use = "to choose and report on"
        return {
            "Demand": self.demand.description,
            "Demand errors": self.demand.errors_description,
            "Held": f"{self.choosing.book.held_mwh.sum():,.0f} MWh, purchases less sales",
            "Quotes": self._describe_quotes(),
            "Prices": self.prices.description,
            "Scenarios": f"{self.prices.count:,} {use}",
        }

    def _describe_quotes(self) -> str:
        if self.quotes.curve:
            return f"the stored ones, of {self.quotes.curve.trade_date}"
        return "the plan's" if self.quotes.prices else "none"

    def fingerprint(self) -> str:
        """Changes with any input: the demand, the scenarios or the products."""
        problem = self.choosing
        costs_buying_all = problem.costs(problem.book.column("max_mw"))
        parts = problem.scenarios.forecast, costs_buying_all, problem.marginal_costs
        return fingerprint(*(part.round(3) for part in parts))


def prepare(plan: Plan, snapshot: Snapshot) -> HedgeCase:
    """Everything is as it was known at noon on the plan's decision day."""
    holidays_of(plan.holidays, plan.horizon.first.year)  # an unknown calendar fails first
    horizon = Horizon(plan.horizon, plan.holidays)
    snapshot = snapshot.at_noon(plan.decision_day)
    quotes = plan_quotes(plan, snapshot.view)
    defaults.require_quotes(plan, quotes)
    contracts, contract_notices = defaults.held_contracts(plan, snapshot)
    plan = defaults.with_network_losses(plan, snapshot, quotes)
    demand = plan_demand(plan, horizon, snapshot)
    offers_the_market = defaults.takes_quoted_products(plan) and bool(quotes.prices)
    if offers_the_market:
        plan = defaults.with_quoted_products(plan, quotes, float(demand.forecast.clip(0).mean()))
    book = plan_book(plan, horizon, demand.forecast, quotes, with_load_shapes(contracts, snapshot))
    prices = plan_prices(plan, horizon, snapshot.view, quotes)
    _check_size(plan, prices.count, len(horizon))

    choosing_random, reporting_random = np.random.default_rng(plan.prices.seed).spawn(2)
    to_choose = to_report = _draw(plan, horizon, demand, prices, choosing_random)
    if prices.has_fresh_draws:
        to_report = _draw(plan, horizon, demand, prices, reporting_random)
    if demand.is_random and not plan.resale:
        low_demand = np.quantile(to_choose.demand, LOW_DEMAND_QUANTILE, axis=0)
        book = replace(book, servable_mwh=low_demand.clip(0))
    check_forced_surplus(book, horizon)
    notices = (*contract_notices, *demand.notices, *quotes.notices, *prices.notices)
    if offers_the_market:
        to_choose = _certain_outside(np.asarray(book.energy.any(axis=1)), to_choose)
    choosing, reporting = Problem(book, to_choose, plan.risk), Problem(book, to_report, plan.risk)
    from_home = {
        "its customers": demand.customers,
        counted(len(contracts), "contract"): contracts,
        "its forward quotes": quotes.curve,
        "its past prices": prices.model,
    }
    taken = tuple(name for name, is_taken in from_home.items() if is_taken)
    forward = snapshot.forward_prices(quotes.curve, horizon.period)
    forward[: horizon.hours(plan.remaining).start] = np.nan
    return HedgeCase(plan, horizon, demand, quotes, prices, choosing, reporting, forward, taken, notices)


def _certain_outside(on_offer: Flags, scenarios: Scenarios) -> Scenarios:
    """Hours that no product delivers get their mean price, or others would be overbought in their stead."""
    if on_offer.all():
        return scenarios
    return replace(scenarios, prices=np.where(on_offer, scenarios.prices, scenarios.prices.mean(axis=0)))


def _check_size(plan: Plan, scenarios: int, hours: int) -> None:
    limit = MAX_CELLS if plan.risk.measure == "terminal" else MAX_CELLS_BY_HOUR
    if scenarios * hours > limit:
        raise PlanFault(
            f"{scenarios:,} scenarios of {hours:,} hours pass the limit of {limit:,} prices for the "
            f"{plan.risk.measure} measure: use at most {limit // hours:,} scenarios, or a shorter horizon"
        )


def _draw(
    plan: Plan, horizon: Horizon, demand: Demand, source: PriceSource, random: np.random.Generator
) -> Scenarios:
    prices = source.draw(random)
    if plan.prices.volatility != 1:
        prices = with_volatility(prices, plan.prices.volatility)
    load = demand.draw(prices, horizon, random)
    if demand.is_random:
        delivered = slice(horizon.hours(plan.remaining).start)
        load[:, delivered] = demand.forecast[delivered]
    return Scenarios(prices, load, demand.forecast, plan.demand.imbalance_cost, plan.demand.sale_price)
