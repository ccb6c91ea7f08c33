"""Prices for up to a week, from stored data."""

from datetime import date
from pathlib import Path

import pandas as pd
from prefect import flow

from flows.outcome import Outcome
from tasks.reporting import write_report
from tasks.tracking.prices import model_run
from tasks.tracking.runs import Run, track
from tasks.training import train_and_forecast
from vispera.core.home import Home
from vispera.prices.forecasting.engine import merged_warnings
from vispera.prices.forecasting.summary import summarise
from vispera.prices.models.registry import recipes
from vispera.reports.prices.forecast import forecast_page
from vispera.tables.writing import write_csv


@flow(name="forecast")
def forecast(
    home: Path,
    day: date,
    days: int = 1,
    models: list[str] | None = None,
    overrides: list[str] | None = None,
    output: Path | None = None,
) -> Outcome:
    place = Home.at(home)
    results = train_and_forecast(place, recipes(place, models or (), overrides or ()), day, days)
    names = [result.recipe.name for result in results]
    name = f"forecast-{day}-{'_'.join(names)}"
    output = write_csv(
        pd.concat([result.table for result in results]), output or place.reports / f"{name}.csv"
    )
    warnings = merged_warnings(results)
    report = write_report(place, name, forecast_page(results, warnings))
    params = {"day": day, "days": days, "models": ",".join(names)}
    children = [model_run(result) for result in results]
    track(
        place,
        "forecast",
        Run(f"forecast {day}", params, warnings=warnings, artifacts=[report], children=children),
    )
    lines = [f"{result.recipe.name}, {summary}" for result in results for summary in summarise(result.table)]
    return Outcome(lines, warnings, report=report, output=output)
