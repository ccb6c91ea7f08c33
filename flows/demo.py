"""Every job on a simulated market, through the same flows as real data."""

import shlex
import sys
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path

from flows.backfill import backfill
from flows.backtest import backtest
from flows.consumption import consumption_backtest
from flows.daily import daily
from flows.ending import Job, Report, job_flow
from flows.hedge import hedge
from flows.outcome import Outcome, outcome_of
from flows.outlook import outlook
from flows.position import position
from tasks.demo import bid_on_earlier_days, simulate_home
from vispera.core.notices import Severity
from vispera.demo.home import DAY, EVE, LAST_READ
from vispera.reports.index import reports_page

MORNING = "Tomorrow's prices and bid"


@job_flow("demo")
def demo(home: Path) -> Outcome:
    job = Job(home, "demo")
    print("Simulating six years of a market, and a retailer in it…", flush=True)
    simulate_home(job.home)
    bid_on_earlier_days(job.home, DAY - timedelta(weeks=1), EVE)

    outcomes = {}
    for title, run_job in _jobs(home).items():
        print(f"{title}…", flush=True)
        outcomes[title] = outcome_of(run_job)
        job.add(notice for notice in outcomes[title].notices if notice.severity == Severity.FAILURE)

    lines = [
        *outcomes[MORNING].lines,
        f"To see the runs in MLflow: {_ui_command(home)}",
        f"To see the reports, open {(job.home.reports / 'index.html').as_uri()}",
    ]
    return job.end(lines, report=Report("index", lambda: reports_page(job.home)))


def _jobs(home: Path) -> dict[str, Callable[[], Outcome]]:
    models = ["ensemble", "gbm", "mlp", "lear"]
    return {
        "Price backtest": partial(backtest, home, DAY - timedelta(weeks=4), EVE, models),
        "Backfill": partial(backfill, home, DAY - timedelta(weeks=2), EVE, offline=True),
        MORNING: partial(daily, home, DAY, offline=True),
        "Consumption backtest": partial(consumption_backtest, home, EVE - timedelta(weeks=2), LAST_READ),
        "The open position": partial(position, home, EVE),
        "How much to buy forward": partial(hedge, home, day=EVE),
        "Long-term outlook": partial(outlook, home),
    }


def _ui_command(home: Path) -> str:
    """With the path by which the user called us, as `vispera` may not be on their PATH."""
    program = sys.argv[0] if Path(sys.argv[0]).stem == "vispera" else "vispera"
    return shlex.join([program, "ui", "--home", str(home)])
