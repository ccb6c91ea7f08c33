"""Choosing what to buy forward."""

from pathlib import Path

from prefect import task

from vispera.core.home import Home
from vispera.hedging.engine import optimise_hedge
from vispera.hedging.result import HedgeResult


@task(name="choose portfolio")
def choose_portfolio(home: Home, plan: Path) -> HedgeResult:
    return optimise_hedge(plan, home)
