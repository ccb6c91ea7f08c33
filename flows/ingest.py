"""The ingest flow: download what is missing."""

from datetime import date
from pathlib import Path

from flows.ending import Job, job_flow
from flows.outcome import Outcome
from tasks.ingestion import ingest_sources
from tasks.tracking.ingestion import ingest_run
from vispera.market.calendar import DAY, today
from vispera.reports.data.text import ingest_lines


@job_flow("ingest")
def ingest(
    home: Path, first: date | None = None, last: date | None = None, sources: list[str] | None = None
) -> Outcome:
    """By default, every enabled source, from `history_days` ago to tomorrow."""
    job = Job(home, "ingest")
    last_day = last or today() + DAY
    results = ingest_sources(job.home, first, last_day, sources or (), with_reissued=True)
    for result in results:
        job.add(result.notices)
    return job.end(ingest_lines(results), run=lambda: ingest_run(results, first, last_day))
