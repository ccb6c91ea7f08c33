"""Why each volume is what it is, in a sentence or two."""

from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.optimisation.book import Tradable
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.optimisation.risk import cvar

FAIR_PRICE_WITHIN = 0.25  # for a MWh: a smaller premium is not worth a mention
COVERED_SHARE = 0.95  # of demand: with this much contracted, a delivery counts as covered
BINDING_TOLERANCE = 1e-3  # relative; the budget is met on other scenarios than those reported on


@dataclass(frozen=True)
class _Facts:
    """Of one offer. Energies are in the hours that it delivers, and `covered_mwh` is what all else serves."""

    offer: Tradable
    mw: float
    mwh: float
    demand_mwh: float
    covered_mwh: float
    premium: float
    tail_saving: float


def volume_reasons(problem: Problem, mw: Floats, currency: str) -> list[str]:
    """One for each offer of the portfolio `mw`."""
    budget = problem.appetite.budget
    budget_binds = budget is not None and problem.costs(mw).mean() >= budget - BINDING_TOLERANCE * abs(budget)
    tail = f"the worst {problem.appetite.tail}"
    return [
        _why_bought(facts, currency, tail, budget_binds)
        if facts.mw > 0
        else _why_not(facts, problem, budget_binds)
        for facts in _facts(problem, mw)
    ]


def _facts(problem: Problem, mw: Floats) -> list[_Facts]:
    book, confidence = problem.book, problem.appetite.confidence
    costs, contracted = problem.costs(mw), book.contracted(mw)
    tail_without = cvar(costs[:, None] - problem.marginal_costs * mw, confidence)
    tail_savings = tail_without - cvar(costs, confidence)
    mwh_per_mw = book.energy.sum(axis=0)
    premiums = problem.marginal_costs.mean(axis=0) / mwh_per_mw
    delivers = book.energy > 0
    mwh, demand_mwh = mw * mwh_per_mw, problem.scenarios.forecast @ delivers
    covered_mwh = contracted @ delivers - mwh
    columns = book.offers, mw, mwh, demand_mwh, covered_mwh, premiums, tail_savings
    return [_Facts(*row) for row in zip(*columns, strict=True)]


def _why_bought(facts: _Facts, currency: str, tail: str, budget_binds: bool) -> str:
    offer = facts.offer
    change = f"{abs(facts.tail_saving):,.0f} {currency} {'more' if facts.tail_saving >= 0 else 'less'}"
    sentences = [
        f"It takes the cover of its hours from {_share(facts.covered_mwh, facts)} to "
        f"{_share(facts.covered_mwh + facts.mwh, facts)} of demand, {_price_words(facts.premium)}.",
        f"Without it, {tail} would cost {change}.",
    ]
    if np.isclose(facts.mw, offer.min_mw):
        sentences.append("It is the least that the plan allows.")
    elif np.isclose(facts.mw, offer.max_mw):
        sentences.append("It is at its upper limit.")
    elif budget_binds:
        sentences.append("The budget allows no more.")
    return " ".join(sentences)


def _why_not(facts: _Facts, problem: Problem, budget_binds: bool) -> str:
    covered = f"Other contracts and purchases cover {_share(facts.covered_mwh, facts)} of demand in its hours"
    if facts.offer.max_mw == 0:
        return "Its upper limit is 0."
    if facts.covered_mwh >= COVERED_SHARE * facts.demand_mwh:
        return f"{covered}."
    if budget_binds:
        return f"{covered}, and the budget is spent."
    if facts.premium > FAIR_PRICE_WITHIN:
        return f"{covered}. It is offered {_price_words(facts.premium)}, more than the safety is worth."
    if not problem.book.resale:
        return f"{covered}, and more could not be resold in those of lowest demand."
    return f"{covered}, and {'a whole lot' if facts.offer.lot_mw else 'more'} would not lower the risk."


def _share(mwh: float, facts: _Facts) -> str:
    return f"{round(100 * mwh / facts.demand_mwh)}%" if facts.demand_mwh > 0 else "all"


def _price_words(premium: float) -> str:
    if abs(premium) <= FAIR_PRICE_WITHIN:
        return "at the expected spot price"
    return f"at {abs(premium):.2f} a MWh {'over' if premium > 0 else 'under'} the expected spot price"
