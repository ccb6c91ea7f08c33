"""Every job on a simulated market, through the same flows as real data."""

import shlex
import sys
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path

from flows.backtest import backtest
from flows.challenge import challenge
from flows.close import close
from flows.consumption import consumption_backtest
from flows.daily import daily
from flows.ending import Job, Report, job_flow
from flows.hedge import hedge
from flows.offer import offer
from flows.outcome import Outcome, outcome_of
from flows.outlook import outlook
from flows.position import position
from flows.study import study
from tasks.demo import bid_on_earlier_days, simulate_home
from vispera.core.notices import Severity
from vispera.demo.home import DAY, EVE, LAST_READ, THESES_MODELS
from vispera.market.periods import Period
from vispera.reports.index import reports_page

MORNING = "Tomorrow's prices and bid"


@job_flow("demo")
def demo(home: Path) -> Outcome:
    job = Job(home, "demo")
    print("Simulating six years of a market, and a retailer in it…", flush=True)
    simulate_home(job.home)
    bid_on_earlier_days(job.home, DAY - timedelta(days=4), EVE)

    outcomes = {}
    for title, run_job in _jobs(home).items():
        print(f"{title}…", flush=True)
        outcomes[title] = outcome = outcome_of(run_job)
        job.add(notice for notice in outcome.notices if notice.severity == Severity.FAILURE)
        if title == MORNING and outcome.report:
            print(f"While the other jobs run, open the morning's page: {outcome.report.as_uri()}", flush=True)

    lines = [
        *outcomes[MORNING].lines,
        f"To see the runs in MLflow: {_ui_command(home)}",
        f"To see the reports, open {(job.home.reports / 'index.html').as_uri()}",
    ]
    return job.end(lines, report=Report("index", lambda: reports_page(job.home)))


def _jobs(home: Path) -> dict[str, Callable[[], Outcome]]:
    week_before, next_year = EVE - timedelta(days=6), Period.parse(DAY.year + 1)
    return {
        MORNING: partial(daily, home, DAY, offline=True),
        "The open position": partial(position, home, EVE),
        "How much to buy forward": partial(hedge, home, day=EVE),
        "Last month's close": partial(close, home, f"{DAY.replace(day=1) - timedelta(days=1):%Y-%m}"),
        "An offer": partial(
            offer, home, "3.0TD", next_year.first, next_year.last, 8, EVE, annual_kwh=120_000
        ),
        "Choosing the champion price model": partial(challenge, home, EVE),
        "The statistics of each hour's price": partial(study, home, EVE - timedelta(weeks=16), EVE),
        "The theses' price models": partial(backtest, home, week_before, EVE, list(THESES_MODELS)),
        "Consumption backtest": partial(consumption_backtest, home, week_before, LAST_READ),
        "Long-term outlook": partial(outlook, home),
    }


def _ui_command(home: Path) -> str:
    """With the path by which the user called us, as `vispera` may not be on their PATH."""
    program = sys.argv[0] if Path(sys.argv[0]).stem == "vispera" else "vispera"
    return shlex.join([program, "ui", "--home", str(home)])
