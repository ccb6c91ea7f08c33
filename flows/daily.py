"""The morning routine: ingest, clean, forecast, score earlier forecasts, report."""

import math
from datetime import date, timedelta
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.backtesting import score_issued
from tasks.cleaning import clean
from tasks.consumption import daily_consumption
from tasks.ingestion import ingest_sources
from tasks.notifying import notify, notify_failure
from tasks.reporting import write_report
from tasks.settings import RunSettings, run_settings
from tasks.sparing import spared
from tasks.tracking.champion import choose_recipe
from tasks.tracking.prices import model_run
from tasks.tracking.runs import Run, track
from tasks.training import forecast_or_fall_back
from tasks.waiting import wait_for_forecasts
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.market.calendar import DAY, gate_closure
from vispera.prices.forecasting.summary import summarise
from vispera.prices.record.issued import IssuedForecasts
from vispera.prices.record.monitoring import WINDOW_DAYS, TrackRecord
from vispera.reports.prices.forecast import daily_page
from vispera.reports.quality import quality_section
from vispera.tables.writing import write_csv


@flow(name="daily", on_failure=[notify_failure], on_crashed=[notify_failure])
def daily(
    home: Path, day: date | None = None, offline: bool = False, wait: bool = False, model: str | None = None
) -> Outcome:
    """Forecast `day`, by default tomorrow. Once there is a forecast, no other step's failure can cost it."""
    place, day = Home.at(home), day or run_day() + DAY
    recipe, troubles = choose_recipe(place, model)
    failures: list[str] = []
    waiting = (
        (spared(failures, "Reading the deadline", run_settings, place) or RunSettings()) if wait else None
    )
    notes = [] if offline else spared(failures, "Downloading", _download, place, day, troubles, waiting) or []
    quality = spared(
        failures, "The data checks", clean, place, day - timedelta(days=WINDOW_DAYS), day, gate_closure(day)
    )
    try:
        result, fallbacks = forecast_or_fall_back(place, recipe, day)
    except NotEnoughData as error:
        raise NotEnoughData(" ".join([*failures, *troubles, str(error)])) from error
    troubles += [*fallbacks, *(result.warnings if result.degraded else ())]

    issue = IssuedForecasts(place).add(day, result.table, [*troubles, *result.warnings])
    name = f"daily-{day}" + (f"-r{issue.revision}" if issue.revision > 1 else "")
    output = write_csv(result.table, place.reports / f"{name}.csv")
    if issue.revision > 1:
        notes.append(
            f"This is revision {issue.revision} of the forecast for {day}; the earlier ones are kept."
        )
    record = spared(failures, "Scoring", score_issued, place, day - DAY, result.recipe) or TrackRecord()
    bid = spared(failures, "The consumption forecast", daily_consumption, place, day, name)

    troubles += record.warnings
    notes += [*result.warnings, *(quality.warnings if quality else ()), *(bid.warnings if bid else ())]
    warnings = list(dict.fromkeys([*troubles, *notes]))
    sections = [*(bid.sections if bid else ()), *([quality_section(quality)] if quality else ())]
    report = write_report(place, name, daily_page(result, issue, record, [*failures, *warnings], sections))
    run = Run(
        f"daily {day}",
        {"day": day, "model": result.recipe.name, "revision": issue.revision, "kind": issue.kind},
        record.metrics,
        {"degraded": str(bool(troubles)).lower()},
        [*failures, *warnings],
        artifacts=[report],
        children=[model_run(result), *([bid.run] if bid else ())],
    )
    spared(failures, "Tracking in MLflow", track, place, "daily", run)

    lines = [
        *record.lines,
        *(bid.lines if bid else ()),
        f"{result.recipe.name}, {summarise(result.table)[0]}",
    ]
    event = "failure" if failures else "degraded" if troubles else "summary"
    warnings += notify(place, event, [*reversed(lines), *failures, *troubles, f"Report: {report}"])
    return Outcome(lines, warnings, failures, report, output)


def _download(home: Home, day: date, troubles: list[str], waiting: RunSettings | None) -> list[str]:
    """Adds the publishers' failures to `troubles`, and returns their lesser warnings."""
    results = ingest_sources(home, None, day, seconds=waiting.publisher_seconds if waiting else math.inf)
    if waiting and any(result.source == "esios" and result.requests for result in results):
        troubles += wait_for_forecasts(home, day, waiting)
    troubles += [failure for result in results for failure in result.failures]
    return [warning for result in results for warning in result.warnings]
