"""Ingest a range of days and issue the daily forecasts that it lacks."""

from datetime import date, timedelta
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.backtesting import score_issued
from tasks.ingestion import ingest_sources
from tasks.notifying import notify, notify_failure
from tasks.reporting import write_report
from tasks.sparing import spared
from tasks.tracking.champion import choose_recipe
from tasks.tracking.prices import model_run
from tasks.tracking.runs import Run, track
from tasks.training import forecast_days
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.settings import load_settings
from vispera.core.wording import counted
from vispera.market.calendar import DAY, days_between, delivery_days, today
from vispera.prices.forecasting.engine import Forecast
from vispera.prices.record.issued import Issue, IssuedForecasts
from vispera.reports.prices.forecast import record_page
from vispera.sources.settings import SourceSettings
from vispera.store.series import SeriesStore


@flow(name="backfill", on_failure=[notify_failure], on_crashed=[notify_failure])
def backfill(home: Path, first: date, last: date, offline: bool = False, model: str | None = None) -> Outcome:
    """Also downloads the history that the first forecast learns from. Stops at tomorrow."""
    place = Home.at(home)
    last = last if place.simulated else min(last, today() + DAY)
    if first > last:
        raise VisperaError(
            f"There are no days from {first} to {last}: a backfill ends tomorrow at the latest."
        )
    recipe, warnings = choose_recipe(place, model)
    history = timedelta(days=load_settings(place, "sources", SourceSettings).history_days)
    sources = [] if offline else ingest_sources(place, first - history, last)
    warnings += [warning for source in sources for warning in source.warnings]
    failures = [failure for source in sources for failure in source.failures]

    days, record = days_between(first, last), IssuedForecasts(place)
    missing = [day for day in days if all(issue.provisional for issue in record.revisions(day))]
    result = spared(failures, "Forecasting", forecast_days, place, recipe, missing) if missing else None
    issued = _issue(record, result, download_failed=bool(failures)) if result else []
    warnings += result.warnings if result else ()
    if provisional := sum(issue.provisional for issue in issued):
        warnings.append(
            f"Data was missing for {counted(provisional, 'forecast')}: a rerun issues them again."
        )

    scores = score_issued(place, last, recipe, len(days))
    existing = len(days) - len(missing)
    summary = f"Issued {counted(len(issued), 'forecast')} by {recipe.name}; {existing} existed."
    page = record_page(f"Backfill, {first} to {last}", summary, scores, [*failures, *warnings])
    report = write_report(place, f"backfill-{first}-{last}", page)
    params = {"from": first, "to": last, "model": recipe.name}
    children = [model_run(result)] if result else []
    run = Run(
        f"backfill {first} to {last}",
        params,
        {"issued": len(issued), **scores.metrics},
        {},
        [*failures, *warnings],
        artifacts=[report],
        children=children,
    )
    track(place, "backfill", run)
    if failures:
        warnings += notify(place, "failure", [f"backfill {first} to {last}", *failures])
    return Outcome(
        [*(source.summary for source in sources), summary, *scores.lines], warnings, failures, report
    )


def _issue(record: IssuedForecasts, result: Forecast, *, download_failed: bool) -> list[Issue]:
    priced = set(delivery_days(SeriesStore(record.home).read("price_es")["start"]).tolist())
    issues = []
    for midnight, table in result.table.groupby(delivery_days(result.table["timestamp"])):
        day = midnight.date()
        whole_week = priced.issuperset(days_between(day - timedelta(days=7), day - DAY))
        issues.append(record.add(day, table, result.warnings, provisional=download_failed or not whole_week))
    return issues
