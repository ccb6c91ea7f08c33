"""The consumption of one day or a few, by supply point, and the bids for it."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.bidding import trial_bids
from tasks.consumption import forecast_consumption
from tasks.results import large
from tasks.tracking.consumption import bid_run
from vispera.consumption.forecasting.result import write_forecasts
from vispera.reports.bidding.bid import bid_page
from vispera.reports.bidding.text import bid_lines
from vispera.reports.consumption.forecast import with_later_days
from vispera.reports.consumption.text import forecast_lines
from vispera.reports.page import Page
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot


@job_flow("consumption forecast")
def consumption_forecast(
    home: Path,
    day: date,
    models: list[str] | None = None,
    output: Path | None = None,
    holidays: str | None = None,
    least_cost: bool | None = None,
    days: int = 1,
) -> Outcome:
    """Forecast `days` days from `day` by supply point, and write each one's bid by the first of `models`."""
    job, name = Job(home, "consumption"), f"consumption-{day}"
    settings = ConsumptionSettings.of(job.home, holidays=holidays, least_cost=least_cost)
    snapshot = Snapshot.of(job.home, settings)
    forecasts = forecast_consumption(snapshot, day, days, models or [])
    job.add([notice for forecast in forecasts for notice in forecast.notices])
    by_point_file = write_forecasts(forecasts, output or job.home.reports / f"{name}.csv")

    bids = trial_bids(snapshot, large(forecasts))
    job.add(notice for bid in bids for notice in bid.notices)

    def page(with_points: bool) -> Page:
        return with_later_days(bid_page(bids, with_points=with_points), forecasts)

    return job.end(
        [
            *(line for forecast in forecasts for line in forecast_lines(forecast)),
            *(line for bid in bids for line in bid_lines(bid)),
        ],
        report=Report(
            name,
            page=lambda: page(with_points=True),
            tracked_page=lambda: page(with_points=settings.track_supply_points),
        ),
        run=lambda: bid_run(bids, by_point_file),
        output=by_point_file,
    )
