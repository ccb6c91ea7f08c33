"""The rolling day-ahead backtest."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.backtesting import run_backtest
from tasks.reporting import write_report
from tasks.tracking.prices import backtest_run
from tasks.tracking.runs import track
from vispera.core.home import Home
from vispera.prices.models.registry import recipes
from vispera.reports.prices.backtest import backtest_page
from vispera.tables.writing import write_csv


@flow(name="backtest")
def backtest(
    home: Path,
    first: date,
    last: date,
    models: list[str] | None = None,
    overrides: list[str] | None = None,
    output: Path | None = None,
) -> Outcome:
    place = Home.at(home)
    chosen = recipes(place, models or (), overrides or ())
    result = run_backtest(place, chosen, first, last)
    if output:
        write_csv(result.table, output)
    name = f"backtest-{first}-{last}-{'_'.join(recipe.name for recipe in chosen)}"
    report = write_report(place, name, backtest_page(result))
    track(place, "backtest", backtest_run("backtest", result, report))
    return Outcome(result.lines, result.warnings, report=report, output=output)
