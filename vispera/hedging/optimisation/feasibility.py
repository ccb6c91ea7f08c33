"""Why a plan has no portfolio, and what can be had instead."""

import math

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.wording import some_of
from vispera.hedging.optimisation.book import Book
from vispera.hedging.optimisation.optimiser import MWH_TOLERANCE, Optimiser, Solution
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.plan.horizon import Horizon
from vispera.hedging.plan.schema import PlanFault
from vispera.market.calendar import iso_local


def check_room(book: Book, horizon: Horizon) -> None:
    """Without resale, what is held and what must be bought have to fit under demand in every hour."""
    least = book.column("lower")
    surplus = book.surplus(least)
    if book.resale or surplus.max() <= MWH_TOLERANCE:
        return
    hour = surplus.argmax()
    causes = ["the positions held"] * bool(book.held_mwh[hour] > 0)
    causes += _named("min_mw of", book, book.energy[hour] * least > 0)
    raise PlanFault(
        f"resale is off, but {' and '.join(causes)} come to {book.contracted(least)[hour]:,.2f} MW at "
        f"{iso_local(horizon.starts)[hour]}, when demand can take {book.room[hour]:,.2f} MW: "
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
                f"mean cost is {math.ceil(lowest):,} {currency}, {_what_holds_it(problem, cheapest.mw)}; "
                "raise the budget"
            )
    raise PlanFault("no portfolio within the limits has a mean cost as high as risk.cost_floor: lower it")


def _what_holds_it(problem: Problem, mw: Floats) -> str:
    book, margins = problem.book, problem.margins.mean(axis=0)
    cheap = margins < -1e-6 * book.energy.sum(axis=0)
    full = np.isclose(mw, book.column("upper"))
    limits = _named("max_mw of", book, cheap & full)
    limits += _named("min_mw of", book, ~cheap & (book.column("lower") > 0))
    if (cheap & ~full).any():
        limits.append("the spread on resale" if book.resale else "the rule against resale")
    return (
        f"held there by {' and '.join(limits)}"
        if limits
        else "as no product undercuts the expected spot price"
    )


def _named(limit: str, book: Book, marked: np.ndarray) -> list[str]:
    names = list(dict.fromkeys(f"'{book.offers[n].product}'" for n in np.flatnonzero(marked)))
    return [f"{limit} {some_of(names)}"] if names else []
