"""The rolling day-ahead backtest."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.backtesting import run_backtest
from tasks.tracking.prices import backtest_run
from vispera.prices.models.recipe import recipes
from vispera.reports.prices.backtest import backtest_page
from vispera.reports.prices.text import backtest_lines
from vispera.tables.writing import write_csv


@job_flow("backtest")
def backtest(
    home: Path,
    first: date,
    last: date,
    models: list[str] | None = None,
    overrides: list[str] | None = None,
    output: Path | None = None,
) -> Outcome:
    """Forecast each day from `first` to `last` as of its eve, and score the models against the auction."""
    job = Job(home, "backtest")
    chosen = recipes(job.home, models or (), overrides or ())
    result = run_backtest(job.home, chosen, first, last)
    job.add(result.notices)
    if output:
        write_csv(result.table, output)

    name = f"backtest-{first}-{last}-{'_'.join(recipe.name for recipe in chosen)}"
    return job.end(
        backtest_lines(result),
        report=Report(name, lambda: backtest_page(result)),
        run=lambda: backtest_run("backtest", result),
        output=output,
    )
