"""The rolling day-ahead backtest."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.backtesting import run_backtest
from tasks.price_runs import backtest_run
from tasks.reporting import write_report
from tasks.tracking import track
from vispera.home import Home
from vispera.output import write_csv
from vispera.prices.registry import recipes
from vispera.reports.backtest import backtest_page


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
