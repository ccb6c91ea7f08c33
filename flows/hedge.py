"""The purchase portfolio of a plan, with its risk and the frontier."""

import re
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.hedging import choose_portfolio
from tasks.reporting import write_report
from tasks.tracking.hedging import hedge_run
from tasks.tracking.runs import track
from vispera.core.files import refuse_to_overwrite, write_atomically
from vispera.core.home import Home
from vispera.hedging.plan.schema import read_plan
from vispera.hedging.result import HedgeResult
from vispera.reports.hedge.page import hedge_page, purchase_rows, verdict


@flow(name="hedge")
def hedge(home: Path, plan: Path, output: Path | None = None) -> Outcome:
    """Choose what to buy forward under `plan`; `output` gets the result as JSON."""
    if output:
        refuse_to_overwrite(output, [plan, *read_plan(plan).files], "plan")
    place = Home.at(home)
    result = choose_portfolio(place, plan)
    name = re.sub(r"[^\w-]+", "-", plan.stem)[:60]
    report = write_report(place, f"hedge-{name}", hedge_page(result))
    if output:
        write_atomically(output, result.to_json())
    track(place, "hedge", hedge_run(result, plan, report))
    return Outcome(_lines(result), result.warnings, report=report, output=output)


def _lines(result: HedgeResult) -> list[str]:
    summary, plan, purchases = result.summary, result.plan, purchase_rows(result)
    formats = dict.fromkeys(purchases.select_dtypes("integer"), "{:,}".format)
    table = purchases.to_string(index=False, formatters=formats, float_format="{:,.2f}".format, col_space=9)
    return [
        f"{plan.title}: {result.demand_mwh:,.0f} MWh from {plan.horizon.first} to {plan.horizon.last}.",
        *(table.splitlines() if len(purchases) else []),
        verdict(result),
        f"Mean cost {summary.mean_cost:,.0f} {plan.currency}; CVaR {plan.risk.confidence * 100:g}% "
        f"{summary.cvar:,.0f} {plan.currency}; objective {summary.objective:,.0f}; "
        f"coverage {result.coverage:.1%}.",
    ]
