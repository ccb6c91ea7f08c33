"""One day's consumption by supply point, and the bid for it."""

from datetime import date
from functools import partial
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.consumption import forecast_consumption
from tasks.tracking.consumption import forecast_run
from vispera.consumption.settings import ConsumptionSettings
from vispera.reports.consumption.forecast import forecast_lines, forecast_page
from vispera.tables.writing import write_csv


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
    result = forecast_consumption(job.home, settings, day, models or [])
    job.add(result.notices)
    output = result.forecasts.write(output or job.home.reports / f"{name}.csv")
    bid = write_csv(result.bid, job.home.reports / f"{name}-bid.csv")
    page, private = partial(forecast_page, result), not settings.track_supply_points
    return job.end(
        [*forecast_lines(result), f"Bid file: {bid}"],
        report=Report(name, partial(page, named=True), partial(page, named=False) if private else None),
        run=lambda: forecast_run(result, [bid] if private or not output.is_file() else [bid, output]),
        output=output,
    )
