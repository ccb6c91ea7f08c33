"""An offer: a prospect's fixed price for each tariff period."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.costing import price_prospect
from tasks.tracking.costs import offer_run
from vispera.book.offer.engine import OfferRequest
from vispera.market.periods import Period
from vispera.reports.offer.page import offer_lines, offer_page
from vispera.reports.offer.sheet import write_sheet
from vispera.retailer.outputs import check_output
from vispera.retailer.snapshot import Snapshot
from vispera.tables.writing import write_csv


@job_flow("offer")
def offer(
    home: Path,
    tariff: str,
    first: date,
    last: date,
    margin: float,
    day: date | None = None,
    annual_kwh: float | None = None,
    curve: Path | None = None,
    sips: Path | None = None,
    power_kw: list[float] | None = None,
    output: Path | None = None,
) -> Outcome:
    """As known at noon on `day`, by default today. Give one of `annual_kwh`, `curve` and `sips`."""
    job = Job(home, "offer")
    days, snapshot = Period(first, last), Snapshot.of(job.home)
    request = OfferRequest(tariff, days, margin, day or run_day(), annual_kwh, curve, sips, power_kw or ())
    if output:
        check_output(job.home, output, filter(None, [curve, sips]))
    result = price_prospect(snapshot, request)
    job.add(result.notices)
    if output:
        write_csv(result.output(), output)
    sheet = write_sheet(job.home, result) if result.is_priced else None
    return job.end(
        [*offer_lines(result), *([f"Customer's sheet: {sheet}"] if sheet else [])],
        report=Report(
            f"offer-{result.reference}",
            lambda: offer_page(result, sheet),
            lambda: offer_page(result),
            shows=[result],
        ),
        run=lambda: offer_run(result, snapshot.cost_settings),
        output=output,
    )
