"""Why a plan has no portfolio, and what can be had instead."""

import math

import numpy as np

from vispera.core.arrays import Flags, Floats
from vispera.core.wording import some_of
from vispera.hedging.optimisation.book import Book
from vispera.hedging.optimisation.optimiser import MWH_TOLERANCE, Optimiser, Solution
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.plan.schema import PlanFault
from vispera.market.calendar import iso_local
from vispera.market.horizon import Horizon

PRICE_TOLERANCE = 1e-6  # for a MWh


def check_forced_surplus(book: Book, horizon: Horizon) -> None:
    """Without resale, what is held and what must be bought have to fit under demand in every hour."""
    least = book.column("min_mw")
    surplus = book.surplus(least)
    if book.resale or surplus.max() <= MWH_TOLERANCE:
        return
    hour = surplus.argmax()
    causes = ["the positions held"] if book.held_mwh[hour] > 0 else []
    causes += _limit_of_products("min_mw of", book, book.energy[hour] * least > 0)
    raise PlanFault(
        f"resale is off, but {' and '.join(causes)} come to {book.contracted(least)[hour]:,.2f} MW at "
        f"{iso_local(horizon.starts)[hour]}, when demand can take {book.servable_mwh[hour]:,.2f} MW: "
        f"lower them by {math.ceil(surplus[hour] * 100) / 100:,.2f} MW, or set resale = true"
    )


def best_portfolio(optimiser: Optimiser, currency: str) -> Solution:
    """The plan's optimum, or a `PlanFault` that names the limit that binds."""
    problem, appetite = optimiser.problem, optimiser.problem.appetite
    if solution := optimiser.solve(appetite.weight, appetite.budget, appetite.cost_floor):
        return solution
    if appetite.budget is not None and (cheapest := optimiser.solve(0)):
        lowest = problem.costs(cheapest.mw).mean()
        if lowest > appetite.budget or appetite.cost_floor is None:
            raise PlanFault(
                f"risk.budget ({appetite.budget:,.0f} {currency}) cannot be met: the lowest attainable "
                f"mean cost is {math.ceil(lowest):,} {currency}, {_binding_limits(problem, cheapest.mw)}; "
                "raise the budget"
            )
    raise PlanFault("no portfolio within the limits has a mean cost as high as risk.cost_floor: lower it")


def _binding_limits(problem: Problem, mw: Floats) -> str:
    book, marginal_costs = problem.book, problem.marginal_costs.mean(axis=0)
    below_spot = marginal_costs < -PRICE_TOLERANCE * book.energy.sum(axis=0)
    at_maximum = np.isclose(mw, book.column("max_mw"))
    limits = _limit_of_products("max_mw of", book, below_spot & at_maximum)
    limits += _limit_of_products("min_mw of", book, ~below_spot & (book.column("min_mw") > 0))
    if (below_spot & ~at_maximum).any():
        limits.append("the spread on resale" if book.resale else "the rule against resale")
    if not limits:
        return "as no product undercuts the expected spot price"
    return f"held there by {' and '.join(limits)}"


def _limit_of_products(limit: str, book: Book, marked: Flags) -> list[str]:
    """A phrase such as `max_mw of 'A'`, or none if no offer is marked."""
    names = list(dict.fromkeys(f"'{book.offers[n].product}'" for n in np.flatnonzero(marked)))
    return [f"{limit} {some_of(names)}"] if names else []
