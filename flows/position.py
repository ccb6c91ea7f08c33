"""The open position: what is bought, what is still open, and what both are worth."""

from datetime import date
from pathlib import Path

from prefect.runtime import deployment

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.hedging import value_position
from tasks.tracking.hedging import position_run
from vispera.core.errors import NotEnoughData
from vispera.reports.position.page import position_page
from vispera.reports.position.text import position_lines
from vispera.tables.writing import write_csv


@job_flow("position")
def position(home: Path, day: date | None = None, output: Path | None = None) -> Outcome:
    """The book at noon on `day`, by default today; `output` gets its months as CSV."""
    job = Job(home, "position")
    try:
        result = value_position(job.home, day or run_day())
    except NotEnoughData:
        if not deployment.id:
            raise
        return job.end(["There are no customers or contracts to value."])  # a home of prices alone is sound
    job.add(result.notices)
    if output:
        write_csv(result.months, output)
    return job.end(
        position_lines(result),
        report=Report(
            f"position-{result.day}",
            lambda: position_page(result),
            tracked_page=lambda: position_page(result, names_customers=False),
        ),
        run=lambda: position_run(result),
        output=output,
    )
