"""Every job on a simulated market, through the same flows as real data."""

import shlex
import sys
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path

from prefect import task

from flows.backfill import backfill
from flows.backtest import backtest
from flows.consumption import consumption_backtest
from flows.daily import daily
from flows.ending import Job, Report, job_flow
from flows.hedge import hedge
from flows.outcome import Outcome, outcome_of
from flows.outlook import outlook
from vispera.core.files import write_atomically
from vispera.core.notices import Severity
from vispera.demo.home import DAY, populate
from vispera.demo.plan import demo_plan
from vispera.reports.index import Entry, index_page

MORNING = "Tomorrow's prices and bid"
TITLE = "The whole routine, on a simulated market"


@job_flow("demo")
def demo(home: Path) -> Outcome:
    job = Job(home, "demo")
    print("Simulating six years of a market…", flush=True)
    task(populate)(job.home)

    outcomes = {}
    for title, run_job in _jobs(home).items():
        print(f"{title}…", flush=True)
        outcomes[title] = outcome_of(run_job)
        job.add(notice for notice in outcomes[title].notices if notice.severity == Severity.FAILURE)

    morning_first = {MORNING: outcomes[MORNING]} | outcomes
    entries = [Entry(title, done.lines, done.report) for title, done in morning_first.items() if done.report]
    lines = [
        outcomes[MORNING].lines[-1],
        f"To see the runs in MLflow: {_ui_command(home)}",
        f"To see the reports, open {(job.home.reports / 'index.html').as_uri()}",
    ]
    return job.end(lines, report=Report("index", lambda: index_page(TITLE, entries)))


def _jobs(home: Path) -> dict[str, Callable[[], Outcome]]:
    eve = DAY - timedelta(days=1)
    last_read = DAY - timedelta(days=2)
    plan = write_atomically(home / "plan.toml", demo_plan(eve))
    models = ["ensemble", "gbm", "mlp", "lear"]
    return {
        "Price backtest": partial(backtest, home, DAY - timedelta(weeks=4), eve, models),
        "Backfill": partial(backfill, home, DAY - timedelta(weeks=2), eve, offline=True),
        MORNING: partial(daily, home, DAY, offline=True),
        "Consumption backtest": partial(consumption_backtest, home, eve - timedelta(weeks=2), last_read),
        "How much to buy forward": partial(hedge, home, plan),
        "Long-term outlook": partial(outlook, home),
    }


def _ui_command(home: Path) -> str:
    """With the path by which the user called us, as `vispera` may not be on their PATH."""
    program = sys.argv[0] if Path(sys.argv[0]).stem == "vispera" else "vispera"
    return shlex.join([program, "ui", "--home", str(home)])
