"""The consumption of one day or a few, by supply point, and the bids for it."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.jobs.bidding import trial_bids
from tasks.jobs.consumption import forecast_consumption_days
from vispera.consumption.forecasting.result import tables_of_days, write_tables
from vispera.consumption.settings import ConsumptionSettings
from vispera.reports.consumption.forecast import with_later_days
from vispera.reports.consumption.text import forecast_lines
from vispera.reports.page import Page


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
    forecasts = forecast_consumption_days(job.home, settings, day, days, models or [])
    job.add([notice for forecast in forecasts for notice in forecast.notices])
    tables = tables_of_days([forecast.forecasts for forecast in forecasts])
    by_point_file = write_tables(tables, output or job.home.reports / f"{name}.csv")

    bids = trial_bids(job.home, settings, forecasts)
    job.add(bids.notices)

    def page(with_points: bool) -> Page:
        return with_later_days(bids.page(with_points=with_points), forecasts)

    return job.end(
        [*(line for forecast in forecasts for line in forecast_lines(forecast)), *bids.lines],
        report=Report(
            name,
            page=lambda: page(with_points=True),
            tracked_page=lambda: page(with_points=settings.track_supply_points),
        ),
        run=lambda: bids.run(by_point_file),
        output=by_point_file,
    )
