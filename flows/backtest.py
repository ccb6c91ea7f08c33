"""The rolling day-ahead backtest."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.backtesting import run_backtest
from tasks.tracking.prices import backtest_run, sweep_runs
from vispera.prices.record.variants import differences, file_label, swept_recipes
from vispera.reports.prices.backtest import backtest_page
from vispera.reports.prices.routine import settings_lines, with_settings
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
    sweeps: list[str] | None = None,
    days: int | None = None,
) -> Outcome:
    """Forecast each day from `first` to `last` as of its eve, and score the models against the auction.

    With `days`, each forecast reaches that far, and each of its days is scored apart.
    With `sweeps`, each combination of their values is scored as a model, and is a run of its own in MLflow.
    """
    job = Job(home, "backtest")
    chosen = swept_recipes(job.home, models or (), overrides or (), sweeps or ())
    result = run_backtest(job.home, chosen, first, last, days)
    job.add(result.notices)
    if output:
        write_csv(result.table, output)

    changes = differences(chosen)
    reach = [f"days={days}"] if days else []
    return job.end(
        [*settings_lines(changes), *backtest_lines(result)],
        report=Report(
            f"backtest-{first}-{last}-{file_label(chosen, [*changes, *reach])}",
            lambda: with_settings(backtest_page(result), changes),
            shows=[result],
        ),
        run=lambda: sweep_runs(result) if sweeps else backtest_run(result),
        output=output,
    )
