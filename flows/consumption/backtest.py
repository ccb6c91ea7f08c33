"""The errors and imbalance costs of the consumption models over past days."""

from datetime import date
from functools import partial
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.consumption import backtest_consumption
from tasks.tracking.consumption import backtest_run
from vispera.consumption.settings import ConsumptionSettings
from vispera.reports.consumption.backtest import backtest_lines, backtest_page


@job_flow("consumption backtest")
def consumption_backtest(
    home: Path,
    first: date,
    last: date,
    models: list[str] | None = None,
    output: Path | None = None,
    holidays: str | None = None,
) -> Outcome:
    """Score `models`, by default all of them, on the days from `first` to `last`."""
    job, name = Job(home, "consumption"), f"consumption-backtest-{first}-{last}"
    settings = ConsumptionSettings.of(job.home, holidays=holidays)
    result = backtest_consumption(job.home, settings, first, last, models or [])
    job.add(result.notices)
    if output:
        result.forecasts.write(output, with_actual=True)
    page, private = partial(backtest_page, result), not settings.track_supply_points
    return job.end(
        backtest_lines(result),
        report=Report(name, partial(page, named=True), partial(page, named=False) if private else None),
        run=lambda: backtest_run(result, [output] if output and output.is_file() and not private else []),
        output=output,
    )
