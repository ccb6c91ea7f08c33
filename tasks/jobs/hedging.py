"""Valuing what is held, and choosing what to buy forward."""

from datetime import date
from pathlib import Path

from tasks.step import step
from vispera.book.position import OpenPosition, open_position
from vispera.core.home import Home
from vispera.hedging.engine import optimise_hedge
from vispera.hedging.result import HedgeResult
from vispera.retailer.snapshot import Snapshot


@step("value the position")
def value_position(home: Home, day: date) -> OpenPosition:
    return open_position(Snapshot.of(home), day)


@step("choose what to buy")
def choose_portfolio(home: Home, plan: Path | None, day: date | None) -> HedgeResult:
    return optimise_hedge(plan, Snapshot.of(home), day)
