"""Statistics and unit-root tests of the 24 hourly series."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.study import study_hours
from tasks.tracking.study import study_run
from vispera.reports.prices.study import study_page
from vispera.reports.prices.text import study_lines


@job_flow("study")
def study(home: Path, first: date, last: date) -> Outcome:
    """Describe each hour's prices from `first` to `last`, and test them for unit roots."""
    job = Job(home, "study")
    result = study_hours(job.home, first, last)
    job.add(result.notices)
    return job.end(
        study_lines(result),
        report=Report(f"study-{result.first}-{result.last}", lambda: study_page(result), shows=[result]),
        run=lambda: study_run(result),
    )
