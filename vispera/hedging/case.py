"""A plan made into arrays: its demand, its products and two sets of scenarios."""

from dataclasses import dataclass, replace

import numpy as np

from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.hedging.demand.sources import Demand, plan_demand
from vispera.hedging.optimisation.book import plan_book
from vispera.hedging.optimisation.feasibility import check_forced_surplus
from vispera.hedging.optimisation.problem import Problem, Scenarios
from vispera.hedging.plan.quotes import plan_quotes
from vispera.hedging.plan.schema import Plan, PlanFault
from vispera.hedging.scenarios.sampling import with_volatility
from vispera.hedging.scenarios.sources import PriceSource, plan_prices
from vispera.market.calendar import DAY
from vispera.market.holidays import holidays_of
from vispera.market.horizon import Horizon
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

MAX_CELLS = 50_000_000  # scenarios × hours: 400 MB for each array
MAX_CELLS_BY_HOUR = 5_000_000  # the same for the measures by hour, which rank them all at each step
LOW_DEMAND_QUANTILE = 0.05  # without resale, contracts stay under this quantile of random demand


@dataclass(frozen=True)
class HedgeCase:
    """The portfolio is chosen on the scenarios of `choosing`, and its figures come from `reporting`."""

    plan: Plan
    horizon: Horizon
    demand: Demand
    prices: PriceSource
    choosing: Problem
    reporting: Problem
    notices: tuple[Notice, ...]

    def describe_inputs(self) -> dict[str, str]:
        if self.prices.has_fresh_draws:
            use = "to choose on, and as many fresh ones to report on"
        else:
            use = "to choose and report on"
        return {
            "Demand": self.demand.description,
            "Demand errors": self.demand.errors_description,
            "Prices": self.prices.description,
            "Scenarios": f"{self.prices.count:,} {use}",
        }

    def fingerprint(self) -> str:
        """Changes with any input: the demand, the scenarios or the products."""
        problem = self.choosing
        costs_buying_all = problem.costs(problem.book.column("max_mw"))
        parts = problem.scenarios.forecast, costs_buying_all, problem.marginal_costs
        return fingerprint(*(part.round(3) for part in parts))


def prepare(plan: Plan, home: Home) -> HedgeCase:
    """Everything is as it was known at noon on the plan's decision day."""
    holidays_of(plan.holidays, plan.horizon.first.year)  # an unknown calendar fails first
    horizon = Horizon(plan.horizon, plan.holidays)
    view = AsOfView.for_delivery(SeriesStore(home), plan.decision_day + DAY)
    quotes = plan_quotes(plan)
    demand = plan_demand(plan, horizon, home, view)
    book = plan_book(plan, horizon, demand.forecast, quotes)
    prices = plan_prices(plan, horizon, view, quotes)
    _check_size(plan, prices.count, len(horizon))

    choosing_random, reporting_random = np.random.default_rng(plan.prices.seed).spawn(2)
    to_choose = to_report = _draw(plan, horizon, demand, prices, choosing_random)
    if prices.has_fresh_draws:
        to_report = _draw(plan, horizon, demand, prices, reporting_random)
    if demand.is_random and not plan.resale:
        book = replace(book, servable_mwh=np.quantile(to_choose.demand, LOW_DEMAND_QUANTILE, axis=0))
    check_forced_surplus(book, horizon)
    choosing, reporting = Problem(book, to_choose, plan.risk), Problem(book, to_report, plan.risk)
    notices = (*demand.notices, *quotes.notices, *prices.notices)
    return HedgeCase(plan, horizon, demand, prices, choosing, reporting, notices)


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
    return Scenarios(prices, load, demand.forecast, plan.demand.imbalance_cost, plan.demand.sale_price)
