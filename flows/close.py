"""The month's close: what the energy cost, and which customers made money."""

from pathlib import Path

from prefect.runtime import deployment

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.costing import close_accounts
from tasks.ingestion import ingest_sources
from tasks.tracking.costs import close_run
from vispera.book.close.engine import month_to_close
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Severity
from vispera.reports.close.page import close_lines, close_page
from vispera.reports.close.workbook import write_close
from vispera.retailer.snapshot import Snapshot
from vispera.sources.publishers.ree import archives
from vispera.tables.writing import write_csv


@job_flow("close")
def close(
    home: Path, month: str | None = None, download: bool = False, output: Path | None = None
) -> Outcome:
    """`month` is `YYYY-MM`, by default the last. `download` first renews its ancillary services and K."""
    job = Job(home, "close")
    snapshot, days = Snapshot.of(job.home), month_to_close(month, run_day())
    settings = snapshot.cost_settings
    if download and snapshot.files.has_customers:
        for source in ingest_sources(job.home, days.first, days.last, series=archives.SERIES):
            job.add(notice.at_most(Severity.WARNING) for notice in source.notices)
    try:
        result = close_accounts(snapshot, days)
    except NotEnoughData:
        if not deployment.id:
            raise
        return job.end([f"No customer was supplied in {days}."])  # a home of prices alone is sound
    job.add(result.notices)
    if output:
        write_csv(result.output(), output, decimals=6)
    workbook = job.run_optional_step("writing the workbook", write_close, job.home, result, settings.language)
    return job.end(
        [*close_lines(result), *([f"Workbook: {workbook}"] if workbook else [])],
        report=Report(
            f"close-{days}",
            lambda: close_page(result, workbook),
            lambda: close_page(result, names_customers=False),
            shows=[result],
        ),
        run=lambda: close_run(result, settings),
        output=output,
    )
