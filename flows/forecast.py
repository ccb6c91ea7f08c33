"""Prices for up to a week, from stored data."""

from datetime import date
from pathlib import Path

import pandas as pd

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.tracking.prices import forecast_run
from tasks.training import train_and_forecast
from vispera.prices.forecasting.engine import merged_notices
from vispera.prices.models.recipe import recipes
from vispera.prices.record.variants import differences, file_label
from vispera.reports.prices.forecast import forecast_page
from vispera.reports.prices.routine import with_settings
from vispera.reports.prices.text import forecast_lines
from vispera.tables.writing import write_csv


@job_flow("forecast")
def forecast(
    home: Path,
    day: date,
    days: int = 1,
    models: list[str] | None = None,
    overrides: list[str] | None = None,
    output: Path | None = None,
) -> Outcome:
    """Forecast `days` days from `day` with each model, as of noon on the eve."""
    job = Job(home, "forecast")
    chosen = recipes(job.home, models or (), overrides or ())
    forecasts = train_and_forecast(job.home, chosen, day, days)
    job.add(merged_notices(forecasts))

    name = f"forecast-{day}-{file_label(chosen, [])}"
    table = pd.concat([result.table for result in forecasts])
    output = write_csv(table, output or job.home.reports / f"{name}.csv")

    changes = differences(chosen)
    report_name = f"forecast-{day}-{file_label(chosen, changes)}" if overrides else name
    return job.end(
        forecast_lines(forecasts),
        report=Report(
            report_name, lambda: with_settings(forecast_page(forecasts), changes), shows=[forecasts]
        ),
        run=lambda: forecast_run(forecasts, day, days),
        output=output,
    )
