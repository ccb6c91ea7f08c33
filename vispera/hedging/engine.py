"""From a plan to the portfolio."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile, VisperaError
from vispera.hedging import checks, result_tables
from vispera.hedging.case import HedgeCase, prepare
from vispera.hedging.demand.sources import largest_customer
from vispera.hedging.optimisation import analysis
from vispera.hedging.optimisation.feasibility import best_portfolio
from vispera.hedging.optimisation.optimiser import Optimiser
from vispera.hedging.optimisation.reasons import volume_reasons
from vispera.hedging.optimisation.risk import mean_in_tail
from vispera.hedging.plan.schema import PlanFault, read_plan
from vispera.hedging.result import HedgeResult
from vispera.retailer.snapshot import Snapshot


def optimise_hedge(plan: str | Path | None, snapshot: Snapshot, as_of: date | None = None) -> HedgeResult:
    """The risk-optimal purchase portfolio of a plan file, or of the home's own book. It writes nothing."""
    try:
        case = prepare(read_plan(None if plan is None else Path(plan), as_of), snapshot)
        return _solve(case, snapshot.home.simulated)
    except PlanFault as fault:
        if plan is None:
            raise VisperaError(f"Cannot hedge: {fault}.") from None
        raise BadFile(str(plan), str(fault)) from None


def _solve(case: HedgeCase, simulated: bool) -> HedgeResult:
    plan, reporting, horizon = case.plan, case.reporting, case.horizon
    optimiser = Optimiser(case.choosing)
    best = best_portfolio(optimiser, plan.currency)
    mw = best.mw.round(9) + 0.0  # without the solver's noise; adding zero turns -0.0 into 0.0
    no_purchases = np.zeros_like(mw)
    in_sample = case.choosing.summary(mw)
    periods = result_tables.period_table(reporting, mw, horizon)
    volumes = result_tables.volume_table(reporting, mw, best.capacity_values, case.forward)
    costs = pd.DataFrame({"hedged": reporting.costs(mw), "unhedged": reporting.costs(no_purchases)})
    mean_spot = reporting.scenarios.prices[:, horizon.hours(plan.remaining)].mean(axis=1)
    largest = largest_customer(case.demand, plan.demand)
    if largest is not None:
        largest[: horizon.hours(plan.remaining).start] = 0
    notices = [
        *case.notices,
        *checks.check_search(in_sample.objective, best.bound, plan.currency),
        *checks.check_tail(case.prices.count, plan.risk.confidence),
        *checks.check_surplus(periods),
        *checks.check_contracts(plan),
    ]
    return HedgeResult(
        plan=plan,
        summary=reporting.summary(mw),
        unhedged=reporting.summary(no_purchases),
        in_sample=in_sample,
        hedged_share=analysis.hedged_share(reporting, mw),
        volumes=volumes.assign(reason=volume_reasons(reporting, mw, plan.currency)),
        hourly=result_tables.hourly_table(reporting, mw, horizon),
        by_product=result_tables.product_table(reporting, mw, horizon),
        periods=periods,
        costs=costs,
        spot_price=float(mean_spot.mean()),
        worst_spot_prices={
            name: mean_in_tail(mean_spot, costs[name].to_numpy(), plan.risk.confidence) for name in costs
        },
        demand=case.demand,
        frontier=analysis.frontier(optimiser, reporting),
        sensitivities=analysis.sensitivities(case.choosing, reporting, mw, largest),
        largest_customer_mwh=0.0 if largest is None else float(largest.sum()),
        against_curve=result_tables.curve_table(reporting, case.forward, horizon),
        taken=case.taken,
        price_model=case.prices.model,
        inputs=case.describe_inputs(),
        notices=notices,
        fingerprint=case.fingerprint(),
        simulated=simulated,
    )
