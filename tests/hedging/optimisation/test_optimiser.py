"""The optimiser, against plain functions and against trying every portfolio."""

from itertools import product

import numpy as np
import pytest

from vispera.hedging.optimisation import optimiser
from vispera.hedging.optimisation.analysis import frontier
from vispera.hedging.optimisation.book import Book, Tradable
from vispera.hedging.optimisation.optimiser import Optimiser
from vispera.hedging.optimisation.problem import Problem, Scenarios
from vispera.hedging.optimisation.risk import cvar, risk, value_at_risk
from vispera.hedging.plan.schema import RiskPlan
from vispera.market.periods import Period

MEASURES = ["terminal", "cumulative", "hourly", "weighted_hourly"]
RESALES = [(True, 0), (True, 15), (False, 0)]
PORTFOLIOS = np.array([*product(range(7), repeat=3)], float)


def small_problem(measure="terminal", resale=True, spread=0, lot=1):
    """Twelve hours, three products and 57 scenarios, so that the tail is not a whole number of them."""
    random = np.random.default_rng(3)
    prices = 50 + random.normal(0, 8, (57, 12)).cumsum(axis=1)
    forecast = random.uniform(5, 9, 12)
    demand = forecast * (1 + 0.002 * (prices - 50) + random.normal(0, 0.05, prices.shape))
    energy = np.column_stack([np.ones(12), np.arange(12) >= 6, random.uniform(0, 1, 12)])
    offers = tuple(Tradable("p", "baseload", Period.parse(2025), price, 0, 6, lot) for price in (56, 55, 53))
    book = Book(offers, energy, np.full(12, 0.5), np.full(12, 20.0), forecast, resale, spread)
    return Problem(
        book, Scenarios(prices, demand, forecast, 1.5, 60), RiskPlan(measure=measure, confidence=0.9)
    )


def test_cvar_is_the_mean_of_the_costliest_share():
    costs = np.random.default_rng(0).permutation(100) + 1.0
    assert value_at_risk(costs, 0.95) == 95
    assert cvar(costs, 0.95) == pytest.approx(98)
    assert cvar(costs, 0.975) == pytest.approx((100 + 99 + 98 / 2) / 2.5)
    assert cvar(costs, 0.999) == pytest.approx(100)


def test_each_measure_on_two_scenarios_of_two_hours():
    costs = np.array([[1.0, 5.0], [3.0, 2.0]])
    assert [risk(costs, measure, 0.5) for measure in MEASURES] == [6, 3 + 6, 3 + 5, 2 * 3 + 5]


def test_a_scenario_costs_its_contracts_and_its_spot_balance():
    problem, mw = small_problem(spread=15), np.array([6.0, 2, 1])
    scenarios, contracted = problem.scenarios, 0.5 + problem.book.energy @ mw
    by_hand = (
        20
        + problem.book.energy @ (mw * [56, 55, 53])
        + scenarios.prices * (scenarios.demand - contracted)
        + 15 * np.maximum(contracted - scenarios.forecast, 0)
        + 1.5 * scenarios.demand
        - 60 * (scenarios.demand - scenarios.forecast)
    )
    assert problem.hourly_costs(mw) == pytest.approx(by_hand)
    assert problem.costs(mw) == pytest.approx(by_hand.sum(axis=1))


@pytest.mark.parametrize(("resale", "spread"), RESALES)
@pytest.mark.parametrize("measure", MEASURES)
def test_the_solvers_risk_is_that_of_the_plain_function(measure, resale, spread):
    problem = small_problem(measure, resale, spread, lot=0)
    solution = Optimiser(problem).solve(1)
    assert solution.bound == pytest.approx(risk(problem.hourly_costs(solution.mw), measure, 0.9), rel=1e-8)


@pytest.mark.parametrize(("resale", "spread"), RESALES)
@pytest.mark.parametrize("measure", MEASURES)
def test_no_portfolio_of_whole_lots_is_better(measure, resale, spread):
    problem = small_problem(measure, resale, spread)
    allowed = [mw for mw in PORTFOLIOS if resale or problem.book.surplus(mw).max() <= 0]
    means, risks = np.array([(s.mean_cost, s.risk) for s in map(problem.summary, allowed)]).T
    solver = Optimiser(problem)
    for weight, budget in ((1, None), (0.3, None), (0, None), (1, np.quantile(means, 0.2) + 1e-3)):
        found = problem.summary(solver.solve(weight, budget).mw)
        best = ((1 - weight) * means + weight * risks)[means <= (budget or np.inf)].min()
        assert (1 - weight) * found.mean_cost + weight * found.risk == pytest.approx(best, rel=1e-8)
    assert solver.solve(1, means.min() - 1) is None


def test_the_frontier_trades_cost_for_risk_at_a_falling_rate():
    problem = small_problem(lot=0)
    points = frontier(Optimiser(problem), problem)
    rates = points["risk"].diff() / points["mean_cost"].diff()
    assert len(points) == 7
    assert (rates[1:] < 0).all()
    assert rates[1:].round(6).is_monotonic_increasing


def test_a_capacity_is_worth_what_a_little_more_of_it_saves():
    problem = small_problem(lot=0)
    cheap = Tradable("p", "baseload", Period.parse(2025), 30, 0, 2, 0)
    book = Book((cheap,), np.ones((12, 1)), np.zeros(12), np.zeros(12), problem.book.servable_mwh)
    saved = (problem.scenarios.prices.mean() - 30) * 12
    values = Optimiser(Problem(book, problem.scenarios, problem.appetite)).solve(0).capacity_values
    assert values == pytest.approx([saved])


def test_when_the_work_is_spent_the_limits_still_hold_and_the_bound_shows_the_gap(monkeypatch):
    monkeypatch.setattr(optimiser, "SEARCH_WORK", 0)
    problem = small_problem("hourly", resale=False, lot=0)
    solution = Optimiser(problem).solve(1)
    assert problem.book.surplus(solution.mw).max() < 1e-5
    assert solution.bound < problem.summary(solution.mw).risk - 1e-3


def nested_problem(months, max_mw):
    """An hour stands for each month. The whole, its quarters and its months are on offer at fair prices."""
    random = np.random.default_rng(5)
    prices = 60 + random.normal(0, 9, (200, months)).cumsum(axis=1) + random.normal(0, 9, (200, months))
    forecast = random.uniform(0.4, 0.9, months) * max_mw
    year = Period.of_months(2025, 1, months)
    deliveries = list(dict.fromkeys([*year.split("month"), year, *year.split("quarter")]))
    energy = np.array([[float(one.covers(month)) for one in deliveries] for month in year.split("month")])
    fair_prices = prices.mean(axis=0) @ energy / energy.sum(axis=0) + random.normal(0, 0.003, len(deliveries))
    offers = [
        Tradable("p", "baseload", *terms, 0, max_mw, 1) for terms in zip(deliveries, fair_prices, strict=True)
    ]
    book = Book(tuple(offers), energy, np.zeros(months), np.zeros(months), forecast)
    return Problem(book, Scenarios(prices, np.broadcast_to(forecast, prices.shape), forecast), RiskPlan())


def test_lots_of_a_quarter_and_its_months_are_the_best_of_all():
    problem = nested_problem(months=3, max_mw=4)
    best = min(problem.summary(np.array(mw, float)).risk for mw in product(range(5), repeat=4))
    assert problem.summary(Optimiser(problem).solve(1).mw).risk == pytest.approx(best, rel=1e-8)


def test_overlapping_lots_are_solved_in_a_hundredth_of_the_work_allowed(monkeypatch):
    monkeypatch.setattr(optimiser, "SEARCH_WORK", optimiser.SEARCH_WORK / 100)
    problem = nested_problem(months=6, max_mw=30)
    solution = Optimiser(problem).solve(1)
    assert solution.bound == pytest.approx(problem.summary(solution.mw).risk, rel=1e-7)


def test_a_search_in_lots_that_is_cut_short_gives_whole_lots_and_the_same_ones_each_time(monkeypatch):
    monkeypatch.setattr(optimiser, "SEARCH_WORK", 0)
    problem = nested_problem(months=6, max_mw=30)
    first, second = (Optimiser(problem).solve(1) for _ in range(2))
    assert list(first.mw) == list(second.mw) == list(first.mw.round())
    assert first.bound < problem.summary(first.mw).risk - 1e-3
