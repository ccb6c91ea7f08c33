"""One day's consumption by supply point, and the bid for it."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.bidding import prepare_bid, write_bid
from tasks.consumption import forecast_consumption
from tasks.tracking.bidding import bid_run
from vispera.consumption.settings import ConsumptionSettings
from vispera.reports.bidding.bid import bid_page
from vispera.reports.bidding.text import bid_lines
from vispera.reports.consumption.text import forecast_lines


@job_flow("consumption forecast")
def consumption_forecast(
    home: Path,
    day: date,
    models: list[str] | None = None,
    output: Path | None = None,
    holidays: str | None = None,
    least_cost: bool | None = None,
) -> Outcome:
    """Forecast `day` by supply point, and write the bid of the first of `models`."""
    job, name = Job(home, "consumption"), f"consumption-{day}"
    settings = ConsumptionSettings.of(job.home, holidays=holidays, least_cost=least_cost)
    forecast = forecast_consumption(job.home, settings, day, models or [])
    job.add(forecast.notices)
    by_point_file = forecast.forecasts.write(output or job.home.reports / f"{name}.csv")

    bid = prepare_bid(job.home, settings, forecast)
    job.add(bid.notices)
    bid_file = write_bid(job.home, name, bid)

    return job.end(
        [*forecast_lines(forecast), *bid_lines(bid, bid_file)],
        report=Report(
            name,
            page=lambda: bid_page(bid, with_points=True),
            tracked_page=lambda: bid_page(bid, with_points=settings.track_supply_points),
        ),
        run=lambda: bid_run(bid, bid_file, by_point_file),
        output=by_point_file,
    )
