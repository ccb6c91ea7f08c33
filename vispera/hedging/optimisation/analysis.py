"""What else could be bought, and what if the assumptions are wrong.

Portfolios here are chosen on one set of scenarios and reported on the other, like the plan's own. They ignore
lot sizes, which would only add steps to the picture.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.progress import progress
from vispera.hedging.optimisation.optimiser import Optimiser
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.optimisation.risk import cvar
from vispera.hedging.scenarios.sampling import with_volatility

COST_TOLERANCE = 1e-6  # relative

# The assumptions that the sensitivities try.
PREMIUM_CHANGES = (-5, -2, 2, 5, 10)
VOLATILITY_FACTORS = (0.5, 1.5, 2)
DEMAND_FACTORS = (0.9, 1.1)
CONFIDENCES = (0.9, 0.99)
LARGEST_LEAVES = "The largest customer leaves"

Change = Callable[[Problem], Problem]


def hedged_share(problem: Problem, mw: Floats) -> float:
    """The share of forecast demand that contracts serve, hour by hour. A surplus does not count."""
    forecast = problem.scenarios.forecast.clip(0)
    served = problem.book.contracted(mw).clip(0, forecast)
    return float(served.sum() / forecast.sum()) if forecast.any() else 1.0


def frontier(optimiser: Optimiser, reporting: Problem) -> pd.DataFrame:
    """From the cheapest portfolio to the safest, by even steps of budget; one row if they are the same."""
    choosing = optimiser.problem
    safest, cheapest = (optimiser.solve(weight, rough=True) for weight in (1, 0))
    assert safest and cheapest  # the plan's own optimum exists, and these have fewer limits
    low, high = (choosing.costs(end.mw).mean() for end in (cheapest, safest))
    slack = COST_TOLERANCE * max(abs(high), 1)
    steps = choosing.appetite.frontier_points if high > low + slack else 1
    budgets = np.linspace(low + slack, high, steps)[:-1]
    falling_budgets = progress(budgets[::-1], "Frontier")
    safest_first = [safest, *(optimiser.solve(1, budget, rough=True) for budget in falling_budgets)]
    portfolios = [point.mw for point in reversed(safest_first) if point]
    return pd.DataFrame([_figures(reporting, mw) | {"risk": reporting.summary(mw).risk} for mw in portfolios])


def sensitivities(
    choosing: Problem, reporting: Problem, mw: Floats, largest: Floats | None = None
) -> pd.DataFrame:
    """For each changed assumption, the best portfolio, and what `mw` would then cost (the `kept_` columns).

    Where the budget can no longer be met, the best portfolio is the cheapest, and `within_limits` is false.
    `largest` is the largest customer's demand by hour.
    """
    changes = progress(_changes(choosing, largest), "Sensitivities")
    rows = [{"case": case} | _what_if(change, choosing, reporting, mw) for case, change in changes]
    return pd.DataFrame(rows)


def _what_if(change: Change, choosing: Problem, reporting: Problem, mw: Floats) -> dict[str, object]:
    best, within_limits = _best_attainable(change(choosing), mw)
    # Halving asks how much the choice owes to the sample, so it is still reported on all the scenarios.
    changed = reporting if change is _with_half_the_scenarios else change(reporting)
    kept = {f"kept_{name}": value for name, value in _figures(changed, mw).items()}
    return {**_figures(changed, best), "within_limits": within_limits, **kept}


def _best_attainable(problem: Problem, guess: Floats) -> tuple[Floats, bool]:
    optimiser, appetite = Optimiser(problem, guess), problem.appetite
    if best := optimiser.solve(appetite.weight, appetite.budget, appetite.cost_floor, rough=True):
        return best.mw, True
    cheapest = optimiser.solve(0, rough=True)
    return cheapest.mw if cheapest else problem.book.column("min_mw"), False


def _changes(problem: Problem, largest: Floats | None) -> list[tuple[str, Change]]:
    cases: list[tuple[str, Change]] = [("As planned", lambda same: same)]
    cases += [(f"Premium {n:+}", partial(_with_premium, by=n)) for n in PREMIUM_CHANGES]
    cases += [(f"Volatility × {n:g}", partial(_with_volatility, factor=n)) for n in VOLATILITY_FACTORS]
    cases += [(f"Demand {n - 1:+.0%}", partial(_with_demand, factor=n)) for n in DEMAND_FACTORS]
    if largest is not None and largest.any():
        cases.append((LARGEST_LEAVES, partial(_without_demand, lost=largest)))
    levels = [level for level in CONFIDENCES if level != problem.appetite.confidence]
    cases += [(f"CVaR at {n:.0%}", partial(_with_appetite, confidence=n)) for n in levels]
    return [*cases, ("Half the scenarios", _with_half_the_scenarios)]


def _figures(problem: Problem, mw: Floats) -> dict[str, float]:
    costs = problem.costs(mw)
    return {
        "mean_cost": float(costs.mean()),
        "cvar": float(cvar(costs, problem.appetite.confidence)),
        "hedged_share": hedged_share(problem, mw),
        "bought_mwh": float(problem.book.energy.sum(axis=0) @ mw),
    }


def _with_appetite(problem: Problem, **changes: float) -> Problem:
    return replace(problem, appetite=problem.appetite.model_copy(update=changes))


def _with_premium(problem: Problem, by: float) -> Problem:
    offers = tuple(replace(offer, price=offer.price + by) for offer in problem.book.offers)
    return replace(problem, book=replace(problem.book, offers=offers))


def _with_volatility(problem: Problem, factor: float) -> Problem:
    prices = with_volatility(problem.scenarios.prices, factor)
    return replace(problem, scenarios=replace(problem.scenarios, prices=prices))


def _with_demand(problem: Problem, factor: float) -> Problem:
    old = problem.scenarios
    scenarios = replace(old, demand=old.demand * factor, forecast=old.forecast * factor)
    return replace(
        problem,
        scenarios=scenarios,
        book=replace(problem.book, servable_mwh=problem.book.servable_mwh * factor),
    )


def _without_demand(problem: Problem, lost: Floats) -> Problem:
    old = problem.scenarios
    scenarios = replace(old, demand=old.demand - lost, forecast=old.forecast - lost)
    book = replace(problem.book, servable_mwh=(problem.book.servable_mwh - lost).clip(0))
    return replace(problem, scenarios=scenarios, book=book)


def _with_half_the_scenarios(problem: Problem) -> Problem:
    old, half = problem.scenarios, len(problem.scenarios.prices) // 2
    return replace(problem, scenarios=replace(old, prices=old.prices[:half], demand=old.demand[:half]))
