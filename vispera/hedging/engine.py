"""From a plan file to the portfolio."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.hedging import result
from vispera.hedging.demand.sources import Demand, plan_demand
from vispera.hedging.optimisation import analysis
from vispera.hedging.optimisation.book import plan_book
from vispera.hedging.optimisation.feasibility import best_portfolio, check_room
from vispera.hedging.optimisation.optimiser import SEARCH_SECONDS, Optimiser
from vispera.hedging.optimisation.problem import Problem, Scenarios
from vispera.hedging.plan.horizon import Horizon
from vispera.hedging.plan.quotes import plan_quotes
from vispera.hedging.plan.schema import Plan, PlanFault, read_plan
from vispera.hedging.result import HedgeResult
from vispera.hedging.scenarios.sources import PriceSource, plan_prices
from vispera.market.calendar import DAY
from vispera.market.holidays import holidays_of
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

MAX_CELLS = 50_000_000  # scenarios × hours
MAX_CELLS_BY_HOUR = 5_000_000  # the same for the measures by hour, which rank them all at each step
LOW_DEMAND = 0.05  # without resale, contracts stay under this quantile of random demand
FEWEST_IN_TAIL = 10
LARGE_SURPLUS = 0.25  # of demand


@dataclass(frozen=True)
class Case:
    """A plan made into arrays: one set of scenarios to choose on, and another to report on."""

    plan: Plan
    horizon: Horizon
    demand: Demand
    prices: PriceSource
    choosing: Problem
    reporting: Problem
    notices: tuple[Notice, ...]


def optimise_hedge(plan: str | Path, home: Home | str | Path | None = None) -> HedgeResult:
    """The risk-optimal purchase portfolio of a plan file. It reads the home's store and writes nothing."""
    place = home if isinstance(home, Home) else Home.at(home)
    try:
        return _solve(prepare(read_plan(Path(plan)), place), place.simulated)
    except PlanFault as fault:
        raise BadFile(str(plan), str(fault)) from None


def prepare(plan: Plan, home: Home) -> Case:
    """Everything is as it was known at noon on the plan's decision day."""
    holidays_of(plan.holidays, plan.horizon.first.year)  # an unknown calendar fails first
    horizon = Horizon(plan.horizon, plan.holidays)
    view = AsOfView.for_delivery(SeriesStore(home), plan.decision_day + DAY)
    quotes = plan_quotes(plan)
    demand = plan_demand(plan, horizon, home, view)
    book = plan_book(plan, horizon, demand.forecast, quotes)
    prices = plan_prices(plan, horizon, view, quotes)
    _check_size(plan, prices.count, len(horizon))

    first, second = np.random.default_rng(plan.prices.seed).spawn(2)
    scenarios = _draw(plan, horizon, demand, prices, first)
    fresh = _draw(plan, horizon, demand, prices, second) if prices.fresh else scenarios
    if demand.errors and not plan.resale:
        book = replace(book, room=np.quantile(scenarios.demand, LOW_DEMAND, axis=0))
    check_room(book, horizon)
    choosing, reporting = Problem(book, scenarios, plan.risk), Problem(book, fresh, plan.risk)
    notices = (*demand.notices, *quotes.notices, *prices.notices)
    return Case(plan, horizon, demand, prices, choosing, reporting, notices)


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
        prices = analysis.with_volatility(prices, plan.prices.volatility)
    load = np.broadcast_to(demand.forecast, prices.shape)
    if demand.errors:
        load = demand.errors.draw(demand.forecast, prices, horizon, random)
    return Scenarios(prices, load, demand.forecast, plan.demand.imbalance_cost, plan.demand.sale_price)


def _solve(case: Case, simulated: bool) -> HedgeResult:
    optimiser, reporting, horizon = Optimiser(case.choosing), case.reporting, case.horizon
    best = best_portfolio(optimiser, case.plan.currency)
    mw, nothing = best.mw.round(9) + 0.0, np.zeros_like(best.mw)
    in_sample = case.choosing.summary(mw)
    periods = result.period_table(reporting, mw, horizon)
    return HedgeResult(
        plan=case.plan,
        summary=reporting.summary(mw),
        unhedged=reporting.summary(nothing),
        in_sample=in_sample,
        coverage=analysis.coverage(reporting, mw),
        volumes=result.volume_table(reporting, mw, best.capacity_values),
        hourly=result.hourly_table(reporting, mw, horizon),
        by_product=result.product_table(reporting, mw, horizon),
        periods=periods,
        costs=pd.DataFrame({"hedged": reporting.costs(mw), "unhedged": reporting.costs(nothing)}),
        frontier=analysis.frontier(optimiser, reporting),
        sensitivities=analysis.sensitivities(case.choosing, reporting, mw),
        price_model=case.prices.model,
        inputs=_describe_inputs(case),
        notices=[*case.notices, *_doubts(case, periods, in_sample.objective, best.bound)],
        fingerprint=_fingerprint(case.choosing),
        simulated=simulated,
    )


def _doubts(case: Case, periods: pd.DataFrame, objective: float, bound: float) -> list[Notice]:
    plan, doubts = case.plan, []
    if (gap := objective - bound) > 1e-6 * max(abs(objective), 1):
        doubts.append(
            f"The search stopped after {SEARCH_SECONDS:.0f} s: the best portfolio's objective may be "
            f"lower by up to {gap:,.0f} {plan.currency}."
        )
    if (tail := (1 - plan.risk.confidence) * case.prices.count) < FEWEST_IN_TAIL - 1e-9:
        doubts.append(f"The CVaR rests on only {tail:.3g} scenarios: use more, or a lower risk.confidence.")
    if (surplus := periods["surplus_mwh"].sum() / periods["demand_mwh"].sum()) > LARGE_SURPLUS:
        doubts.append(
            f"The portfolio resells {surplus:.0%} as much energy as the customers use, which is a bet on "
            "the spot price: check the products' prices, or set max_mw or resale = false."
        )
    if not plan.products:
        doubts.append("The plan has no [[products]], so it only measures the risk of what is held.")
    for position in plan.positions:
        if position.delivery and not position.delivery.overlaps(plan.horizon):
            doubts.append(f"The position in {position.delivery} is outside the horizon, and is left out.")
    return [Notice.warning("portfolio", text) for text in doubts]


def _describe_inputs(case: Case) -> dict[str, str]:
    errors, randomness = case.demand.errors, "none: demand is taken as certain"
    if errors:
        link = "unknown" if errors.price_link is None else f"{errors.price_link:+.2f}"
        randomness = (
            f"drawn from {len(errors.weeks)} past weeks, with a standard deviation of "
            f"{errors.weeks.std():.1%} an hour; their correlation with price is {link}"
        )
    sets = (
        "to choose on, and as many fresh ones to report on"
        if case.prices.fresh
        else "to choose and report on"
    )
    return {
        "Demand": case.demand.source,
        "Demand errors": randomness,
        "Prices": case.prices.description,
        "Scenarios": f"{case.prices.count:,} {sets}",
    }


def _fingerprint(problem: Problem) -> str:
    """Changes with any input: the demand, the scenarios or the products."""
    parts = problem.scenarios.forecast, problem.costs(problem.book.column("upper")), problem.margins
    return hashlib.sha256(b"".join(part.round(3).tobytes() for part in parts)).hexdigest()[:24]
