"""The purchase portfolio of a plan, with its risk and the frontier."""

import re
from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.hedging import choose_portfolio, save_purchases
from tasks.results import large
from tasks.tracking.hedging import hedge_run
from vispera.core.files import write_atomically
from vispera.hedging.plan.schema import read_plan
from vispera.reports.hedge.page import hedge_page
from vispera.reports.hedge.text import hedge_lines
from vispera.retailer.outputs import check_output

MAX_NAME_CHARACTERS = 60


@job_flow("hedge")
def hedge(
    home: Path, plan: Path | None = None, output: Path | None = None, day: date | None = None
) -> Outcome:
    """Choose what to buy forward at noon on `day`, under `plan` if any; `output` gets the result as JSON."""
    job = Job(home, "hedge")
    if output and plan:
        check_output(job.home, output, [plan, *read_plan(plan, day).files])
    result = choose_portfolio(job.home, plan, day)
    job.add(result.notices)
    if output:
        write_atomically(output, result.to_json())
    name = _report_name(plan, result.plan.decision_day)
    rows = job.run_optional_step("writing the purchases", save_purchases, job.home, large(result), name)
    rows_name = rows.name if rows and len(result.purchases) else ""
    return job.end(
        hedge_lines(result, rows_name),
        report=Report(name, lambda: hedge_page(result, rows_name)),
        run=lambda: hedge_run(result, plan),
        output=output,
        listed_as="hedge plan" if plan else "",
    )


def _report_name(plan: Path | None, day: date) -> str:
    if plan is None:
        return f"hedge-{day}"
    safe_stem = re.sub(r"[^\w-]+", "-", plan.stem)
    return f"hedge-{safe_stem[:MAX_NAME_CHARACTERS]}"
