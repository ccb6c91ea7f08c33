"""The afternoon run: fetch the auction's result and score the morning's forecast."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.backtesting import score_issued
from tasks.ingestion import ingest_sources
from tasks.tracking.champion import choose_recipe
from tasks.tracking.routine import score_run
from vispera.core.errors import VisperaError
from vispera.core.notices import Severity
from vispera.market.calendar import DAY
from vispera.prices.record.issued import IssuedForecasts
from vispera.reports.prices.forecast import record_page
from vispera.reports.prices.routine import score_text
from vispera.reports.prices.text import track_record_lines


@job_flow("score")
def score(home: Path, day: date | None = None, offline: bool = False) -> Outcome:
    """Score `day`, by default tomorrow. A result that is not out yet is scored by the next morning's run."""
    job = Job(home, "score")
    day = day or run_day() + DAY

    if not offline:
        for download in ingest_sources(job.home, day, day, series=["price_es", "price_pt"]):
            job.add(notice for notice in download.notices if notice.severity == Severity.FAILURE)
    if not IssuedForecasts(job.home).revision_to_score(day):
        raise VisperaError(f"No forecast was issued for {day}: run `vispera daily --day {day}` first.")

    recipe, notices = choose_recipe(job.home)
    record = score_issued(job.home, day, recipe)
    job.add(notice.at_most(Severity.WARNING) for notice in [*notices, *record.notices])

    summary = score_text(day, record)
    return job.end(
        [*track_record_lines(record), summary],
        report=Report(f"score-{day}", lambda: record_page(f"Score for {day:%A %d %B %Y}", summary, record)),
        run=lambda: score_run(day, record),
    )
