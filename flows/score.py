"""The afternoon run: fetch the auction's result and score the morning's forecast."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from flows.runtime.timing import run_day
from tasks.backtesting import score_issued
from tasks.ingestion import ingest_sources
from tasks.notifying import notify, notify_failure
from tasks.reporting import write_report
from tasks.tracking.champion import choose_recipe
from tasks.tracking.runs import Run, track
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.market.calendar import DAY
from vispera.prices.record.issued import IssuedForecasts
from vispera.reports.prices.forecast import record_page


@flow(name="score", on_failure=[notify_failure], on_crashed=[notify_failure])
def score(home: Path, day: date | None = None, offline: bool = False) -> Outcome:
    """Score `day`, by default tomorrow. A result that is not out yet is scored by the next morning's run."""
    place, day = Home.at(home), day or run_day() + DAY
    sources = [] if offline else ingest_sources(place, day, day, series=["price_es", "price_pt"])
    failures = [failure for source in sources for failure in source.failures]
    if not IssuedForecasts(place).standing(day):
        raise VisperaError(f"No forecast was issued for {day}: run `vispera daily --day {day}` first.")
    recipe, warnings = choose_recipe(place)
    record = score_issued(place, day, recipe)
    warnings += record.warnings
    scored = record.daily[record.daily["day"] == day].to_dict("records")
    summary = f"The auction's result for {day} is not in yet."
    metrics = record.metrics
    for row in scored:
        errors = f"{row['mae']:.2f} EUR/MWh (naive: {row['naive_mae']:.2f})"
        summary = f"{day}: the {row['kind']} forecast missed by {errors}."
        metrics |= {name: row[name] for name in ("mae", "naive_mae", "bias", "coverage_80")}
    report = write_report(
        place,
        f"score-{day}",
        record_page(f"Score for {day:%A %d %B %Y}", summary, record, [*failures, *warnings]),
    )
    track(
        place,
        "score",
        Run(f"score {day}", {"day": day}, metrics, warnings=[*failures, *warnings], artifacts=[report]),
    )
    if failures:
        warnings += notify(place, "failure", [f"score {day}", *failures])
    return Outcome([*record.lines, summary], warnings, failures, report)
