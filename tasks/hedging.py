"""Valuing what is held, and choosing what to buy forward."""

from datetime import date
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from vispera.book.position import OpenPosition, open_position
from vispera.core.home import Home
from vispera.hedging.contracts import write_purchases
from vispera.hedging.engine import optimise_hedge
from vispera.hedging.result import HedgeResult
from vispera.retailer.snapshot import Snapshot


@task(task_run_name="value the position", cache_policy=NO_CACHE)
def value_position(home: Home, day: date) -> OpenPosition:
    return open_position(Snapshot.of(home), day)


@task(task_run_name="choose what to buy", cache_policy=NO_CACHE)
def choose_portfolio(home: Home, plan: Path | None, day: date | None) -> HedgeResult:
    return optimise_hedge(plan, Snapshot.of(home), day)


@task(task_run_name="write the purchases as contracts", cache_policy=NO_CACHE)
def save_purchases(home: Home, result: HedgeResult, report_name: str) -> Path:
    """Even if there are none, so that an earlier run's rows do not stay."""
    path = home.reports / f"{report_name}-contracts.csv"
    return write_purchases(result.purchases, result.plan, result.demand.forecast, home, path)
