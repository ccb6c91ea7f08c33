"""Every job on a simulated market, through the same flows as real data."""

import shlex
import sys
from datetime import timedelta
from functools import partial
from pathlib import Path

from prefect import flow, task

from flows.backfill import backfill
from flows.backtest import backtest
from flows.consumption import consumption_backtest
from flows.daily import daily
from flows.hedge import hedge
from flows.outcome import Outcome
from flows.outlook import outlook
from tasks.reporting import write_report
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.demo.home import DAY, populate
from vispera.demo.plan import demo_plan
from vispera.reports.index import Entry, index_page


@flow(name="demo")
def demo(home: Path) -> Outcome:
    place = Home.at(home)
    print("Simulating six years of a market…", flush=True)
    task(populate)(place)
    eve, read, month_ago = (DAY - timedelta(days=back) for back in (1, 2, 28))
    plan = write_atomically(home / "plan.toml", demo_plan(eve))
    steps = {
        "Price backtest": partial(backtest, home, month_ago, eve, ["ensemble", "gbm", "mlp", "lear"]),
        "Backfill": partial(backfill, home, DAY - timedelta(days=14), eve, offline=True),
        "Tomorrow's prices and bid": partial(daily, home, DAY, offline=True),
        "Consumption backtest": partial(consumption_backtest, home, read - timedelta(days=13), read),
        "How much to buy forward": partial(hedge, home, plan),
        "Long-term outlook": partial(outlook, home),
    }
    outcomes = {}
    for title, step in steps.items():
        print(f"{title}…", flush=True)
        outcomes[title] = step()
    lead = "Tomorrow's prices and bid"
    entries = [
        Entry(title, o.lines, o.report)
        for title, o in ({lead: outcomes[lead]} | outcomes).items()
        if o.report
    ]
    index = write_report(place, "index", index_page("The whole routine, on a simulated market", entries))
    command = shlex.join(
        [sys.argv[0] if Path(sys.argv[0]).stem == "vispera" else "vispera", "ui", "--home", str(home)]
    )
    lines = [
        outcomes[lead].lines[-1],
        f"To see the runs in MLflow: {command}",
        f"To see the reports, open {index.as_uri()}",
    ]
    return Outcome(
        lines, failures=[failure for o in outcomes.values() for failure in o.failures], report=index
    )
