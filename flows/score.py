"""The afternoon run: fetch the auction's result, and score the morning's forecast and the earlier bids."""

from datetime import date
from functools import partial
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import next_delivery_day
from tasks.backtesting import score_issued
from tasks.bidding import score_bids
from tasks.ingestion import ingest_sources
from tasks.tracking.champion import choose_recipe
from tasks.tracking.routine import score_run
from vispera.bidding.scoring import BidScores
from vispera.core.errors import VisperaError
from vispera.core.notices import Severity
from vispera.prices.record.issued import IssuedForecasts
from vispera.prices.record.monitoring import TrackRecord
from vispera.reports.morning import Scores
from vispera.reports.prices.routine import score_text
from vispera.retailer.snapshot import Snapshot
from vispera.tables.writing import write_csv


@job_flow("score", next_delivery_day)
def score(home: Path, day: date | None = None, offline: bool = False, output: Path | None = None) -> Outcome:
    """Score `day`, by default tomorrow. A result that is not out yet is scored by the next morning's run.

    `output` gets a row for each bid up to `day`, however old.
    """
    job = Job(home, "score")
    day = day or next_delivery_day()

    if not offline:
        job.run_optional_step("downloading", _download_prices, job, day)
    snapshot = Snapshot.of(job.home)
    bids = job.run_optional_step("scoring the bids", score_bids, snapshot, day)
    job.add(bids.notices(snapshot.settings) if bids else ())
    prices = job.run_optional_step("scoring the prices", _score_prices, job, day) or TrackRecord()

    if output:
        write_csv((score_bids(snapshot, day, whole_record=True) or BidScores()).output(), output)

    summary = score_text(day, prices)
    if not IssuedForecasts(job.home).revision_to_score(day):
        summary = f"No forecast was issued for {day}"
        if not (bids or output):
            raise VisperaError(f"{summary}: run `vispera daily --day {day}` first.")
        summary += ", so its prices are not scored."

    scores = Scores(prices, bids)
    page = partial(scores.page, f"Score for {day:%A %d %B %Y}", summary)
    return job.end(
        [*scores.lines, summary],
        report=Report(f"score-{day}", lambda: page(with_points=True), page, shows=[bids, prices]),
        run=lambda: score_run(day, scores),
        output=output,
        errors=scores.by_day,
    )


def _download_prices(job: Job, day: date) -> None:
    for download in ingest_sources(job.home, day, day, series=["price_es", "price_pt"]):
        job.add(notice for notice in download.notices if notice.severity == Severity.FAILURE)


def _score_prices(job: Job, day: date) -> TrackRecord:
    """Drift has degraded the morning already, so here it only warns."""
    recipe, notices = choose_recipe(job.home)
    record = score_issued(job.home, day, recipe)
    job.add(notice.at_most(Severity.WARNING) for notice in [*notices, *record.notices])
    return record
