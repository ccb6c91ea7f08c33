"""The portfolios of Yunda Padilla (2010), and reference optima on 200 fixed scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.hedging.thesis import QUITO, published_mw, quito, table
from vispera.hedging.engine import optimise_hedge
from vispera.hedging.optimisation.analysis import hedged_share
from vispera.hedging.optimisation.optimiser import Optimiser
from vispera.hedging.optimisation.risk import risk
from vispera.hedging.scenarios.sources import simulate_drivers, spread_over_hours
from vispera.retailer.snapshot import Snapshot

DAILY_TOTALS = [370, 505, 520, 511, 526, 472, 490]
CAPS = np.array([370.0002, 505.8743, 520.5585, 511.6979, 526.7095, 472.7454, 490.7797])
NOTHING = np.zeros(70)


def test_the_published_decisions_rebuild_the_published_hours(home):
    problem = quito(home, fixed_scenarios=True).choosing
    book, mw, printed = problem.book, published_mw(), table("t6_5_low")
    by_contract = (book.energy * mw).reshape(168, 10, 7).sum(axis=2)
    assert by_contract[14:] == pytest.approx(printed.filter(regex=r"c\d").to_numpy(), abs=1e-6)
    assert -book.surplus(mw)[14:] == pytest.approx(printed["spot_mwh"].to_numpy(), abs=1e-4)
    assert problem.scenarios.forecast.sum() == pytest.approx(57_704.80, abs=0.01)
    assert book.contracted(mw).sum() == pytest.approx(54_530.34, abs=0.01)
    assert -book.surplus(mw).sum() == pytest.approx(3_174.46, abs=0.01)
    assert book.certain_cost(mw).sum() == pytest.approx(1_467_540.91, abs=0.05)
    assert 100 * hedged_share(problem, mw) == pytest.approx(94.5, abs=0.01)


def test_the_published_frontier_ranks_by_cost_over_risk():
    points = table("t6_7")
    ratios = points["mean_cost_usd"] / points["risk_fr_usd"]
    assert ratios.tolist() == pytest.approx([0.01143, 0.01029, 0.00935, 0.00930, 0.00803], abs=1e-5)


def test_3500_scenarios_give_the_published_costs_and_risks(home):
    problem = quito(home).choosing
    published, all_spot = problem.summary(published_mw()), problem.summary(NOTHING)
    assert published.mean_cost == pytest.approx(1_619_529, rel=0.004)
    assert published.sd == pytest.approx(38_450, rel=0.07)
    assert published.risk == pytest.approx(141.63e6, rel=0.01)
    assert all_spot.mean_cost == pytest.approx(2_894_749, rel=0.02)
    assert all_spot.risk == pytest.approx(360.95e6, rel=0.03)


def test_without_shocks_or_floor_the_costs_are_the_reference_ones(home):
    case = quito(home, fixed_scenarios=True)
    given = quito(home).plan.prices.diffusion.model_copy(update={"floor": None})
    drivers = simulate_drivers(given, lambda: np.zeros((3, 200)), 7)
    prices = spread_over_hours(drivers, case.plan.prices.links, case.horizon)
    problem = replace(case.choosing, scenarios=replace(case.choosing.scenarios, prices=prices))
    assert problem.costs(published_mw()).mean() == pytest.approx(1_622_498.82, abs=0.05)
    assert problem.costs(NOTHING).mean() == pytest.approx(2_895_016.31, abs=0.05)


@pytest.mark.parametrize("measure", ["cumulative", "terminal"])
def test_the_optimum_fills_each_day_with_the_two_cheapest_contracts(home, measure):
    problem = quito(home, fixed_scenarios=True, measure=measure).choosing
    mw = Optimiser(problem).solve(1).mw
    assert mw == pytest.approx(np.concatenate([CAPS - 140, np.full(7, 140), np.zeros(56)]), abs=1e-4)
    assert 100 * hedged_share(problem, mw) == pytest.approx(94.62, abs=0.005)


@pytest.mark.parametrize("fixed_scenarios", [True, False])
def test_in_whole_megawatts_it_has_the_published_totals_and_costs_less(home, fixed_scenarios):
    problem = quito(home, fixed_scenarios=fixed_scenarios, lot=1).choosing
    mw = Optimiser(problem).solve(1).mw
    ours, theirs = problem.summary(mw), problem.summary(published_mw())
    assert mw.reshape(10, 7).sum(axis=0).tolist() == DAILY_TOTALS
    assert theirs.mean_cost - ours.mean_cost == pytest.approx(98_606.25, abs=0.05)
    assert theirs.risk - ours.risk == pytest.approx(7_856_115.05, abs=0.05)


@pytest.mark.parametrize("expected", [*table("derived_expected").itertuples()], ids=lambda row: row.case)
def test_the_200_fixed_scenarios_give_the_reference_results(home, expected):
    lot = 5 if "5mw" in expected.case else None
    problem = quito(home, fixed_scenarios=True, premium=expected.contract_premium_usd_mwh, lot=lot).choosing
    if expected.case.startswith("min_fr"):  # only the risk of an optimum is sure to be unique
        limits = [
            None if pd.isna(limit) else limit for limit in (expected.cost_cap_usd, expected.cost_floor_usd)
        ]
        solution = Optimiser(problem).solve(1, *limits)
        mw = solution.mw
        assert solution.bound == pytest.approx(expected.fr_a_usd, rel=1e-6)
    else:
        mw = published_mw() if "thesis" in expected.case else NOTHING
        summary, measure_b = problem.summary(mw), risk(problem.hourly_costs(mw), "weighted_hourly", 0.95)
        assert [summary.sd, summary.cvar, measure_b] == pytest.approx(
            [expected.sd_cost_usd, expected.cvar95_total_usd, expected.fr_b_usd], rel=1e-6
        )
    assert problem.summary(mw).risk == pytest.approx(expected.fr_a_usd, rel=1e-6)
    assert problem.summary(mw).mean_cost == pytest.approx(expected.mean_cost_usd, rel=1e-6)
    if pd.isna(expected.cost_floor_usd):
        assert 100 * hedged_share(problem, mw) == pytest.approx(expected.coverage_pct, abs=0.01)


def test_the_example_beats_the_published_portfolio_on_fresh_scenarios(home):
    result = optimise_hedge(QUITO, Snapshot.of(home))
    published = quito(home).reporting.summary(published_mw())
    assert result.summary.mean_cost == pytest.approx(1.522e6, rel=0.001)
    assert result.summary.objective == pytest.approx(134.1e6, rel=0.003)
    assert result.summary.objective < 0.95 * published.objective
    assert result.summary.objective != result.in_sample.objective
    assert len(result.frontier) == 1
    assert not home.root.exists()
