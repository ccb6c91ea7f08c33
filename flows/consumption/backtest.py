"""The errors and imbalance costs of the consumption models over past days."""

from datetime import date
from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.bidding import settle_imbalances
from tasks.consumption import backtest_consumption
from tasks.results import large
from tasks.tracking.consumption import backtest_run, point_artifacts, run_with_costs
from vispera.consumption.forecasting.result import write_forecasts
from vispera.consumption.models.choosing import swept_models
from vispera.reports.bidding.scores import page_with_costs
from vispera.reports.bidding.text import cost_columns
from vispera.reports.consumption.backtest import backtest_page
from vispera.reports.consumption.text import backtest_lines
from vispera.reports.page import Page
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot


@job_flow("consumption backtest")
def consumption_backtest(
    home: Path,
    first: date,
    last: date,
    models: list[str] | None = None,
    output: Path | None = None,
    holidays: str | None = None,
    replay_delays: bool = False,
    sweeps: list[str] | None = None,
) -> Outcome:
    """Score `models`, by default all of them, on the days from `first` to `last`."""
    job, name = Job(home, "consumption"), f"consumption-backtest-{first}-{last}"
    settings = ConsumptionSettings.of(job.home, holidays=holidays)
    snapshot = Snapshot.of(job.home, settings)
    chosen = swept_models(models or [], sweeps or [], settings)
    backtest = backtest_consumption(snapshot, first, last, chosen, replay_delays)
    job.add(backtest.notices)
    if output:
        write_forecasts([backtest.forecasts], output, with_actual=True)

    costs = settle_imbalances(snapshot, large(backtest))
    job.add(costs.notices)

    def page(with_points: bool) -> Page:
        return page_with_costs(backtest_page(backtest, with_points=with_points), costs)

    return job.end(
        backtest_lines(backtest, cost_columns(costs)),
        report=Report(
            name,
            page=lambda: page(with_points=True),
            tracked_page=lambda: page(with_points=settings.track_supply_points),
        ),
        run=lambda: run_with_costs(backtest_run(backtest, point_artifacts(settings, output)), costs),
        output=output,
    )
