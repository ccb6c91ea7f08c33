"""The purchase portfolio of a plan, with its risk and the frontier."""

import re
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.hedging import choose_portfolio
from tasks.tracking.hedging import hedge_run
from vispera.core.files import refuse_to_overwrite, write_atomically
from vispera.hedging.plan.schema import read_plan
from vispera.reports.hedge.page import hedge_page
from vispera.reports.hedge.text import hedge_lines

MAX_NAME_CHARACTERS = 60


@job_flow("hedge")
def hedge(home: Path, plan: Path, output: Path | None = None) -> Outcome:
    """Choose what to buy forward under `plan`; `output` gets the result as JSON."""
    if output:
        refuse_to_overwrite(output, [plan, *read_plan(plan).files], "plan")
    job = Job(home, "hedge")
    result = choose_portfolio(job.home, plan)
    job.add(result.notices)
    if output:
        write_atomically(output, result.to_json())
    return job.end(
        hedge_lines(result),
        report=Report(_report_name(plan), lambda: hedge_page(result)),
        run=lambda: hedge_run(result, plan),
        output=output,
    )


def _report_name(plan: Path) -> str:
    safe_stem = re.sub(r"[^\w-]+", "-", plan.stem)
    return f"hedge-{safe_stem[:MAX_NAME_CHARACTERS]}"
