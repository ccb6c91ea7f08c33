"""The bids alone, for one day or a long weekend; or the record of what was sent."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import next_delivery_day
from tasks.bidding import daily_bids, record_sending
from tasks.settings import run_settings
from tasks.tracking.consumption import bid_run, sent_run
from vispera.bidding.daily import NO_CUSTOMERS
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import Severity, texts
from vispera.reports.bidding.bid import bid_page
from vispera.reports.bidding.text import daily_bid_lines, sent_lines
from vispera.reports.superseded import mark_superseded
from vispera.retailer.snapshot import Snapshot


@job_flow("bid", next_delivery_day)
def bid(
    home: Path, day: date | None = None, days: int = 1, sent: Path | None = None, reason: str = ""
) -> Outcome:
    """Make, check and record the bids of `days` days from `day`, by default tomorrow. Nothing is downloaded.

    With `sent`, no bid is made: that file is recorded as what was sent for `day`.
    """
    job, day = Job(home, "consumption"), day or next_delivery_day()
    snapshot, report_name = Snapshot.of(job.home), f"daily-{day}-bid"
    if sent:
        sending = record_sending(snapshot, day, sent, reason)
        job.add(sending.notices)
        return job.end(sent_lines(sending), run=lambda: sent_run(sending))

    job.run_optional_step("loading the inbox", _load_inbox, job, day)
    bids = daily_bids(snapshot, day, days)
    job.add(notice for each in bids for notice in each.notices)
    made = [each.made for each in bids if each.made]
    if not made:
        failures = texts(job.notices, Severity.FAILURE)
        raise VisperaError("\n".join(failures)) if failures else NotEnoughData(NO_CUSTOMERS)
    for revised in (each for each in made if len(each.revisions) > 1):
        job.run_optional_step("marking earlier pages", mark_superseded, job.home, revised.day, report_name)

    return job.end(
        [line for each in bids for line in daily_bid_lines(each)],
        report=Report(
            report_name,
            page=lambda: bid_page(made, with_points=True),
            tracked_page=lambda: bid_page(made, with_points=False),
            shows=made,
        ),
        run=lambda: bid_run(made, bids[0].by_point_file),
    )


def _load_inbox(job: Job, day: date) -> None:
    if (job.home.root / "inbox").is_dir():
        from tasks.ingestion import load_new_files  # the readers are slow to import

        job.add(load_new_files(job.home, day, run_settings(job.home).inbox_seconds).notices)
