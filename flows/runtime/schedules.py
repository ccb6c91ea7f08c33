"""The deployments, and the process that runs them: `python -m flows.runtime.schedules HOME`.

`deployments/prefect.yaml` describes the same ones for a work pool.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from importlib import import_module

from cronsim import CronSim
from prefect import serve
from prefect.deployments import run_deployment
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from tasks.settings import run_settings
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.market.calendar import DAY, GATE_CLOSURE, MADRID
from vispera.prices.record.issued import IssuedForecasts


@dataclass(frozen=True)
class Deployment:
    """A flow as Prefect's UI offers it.

    Attributes:
        flow: Its module under flows/, followed by `:function` if that has another name.
        name: Its key in `[run.schedules]`, if it has a schedule.
        parameters: Those that it gets beside `home`.
    """

    flow: str
    name: str = "on-demand"
    parameters: Mapping[str, object] = field(default_factory=dict)


DEPLOYMENTS = (
    Deployment("daily", "morning", {"wait": True}),
    Deployment("score", "afternoon"),
    Deployment("challenge", "weekly"),
    Deployment("position", "position"),
    Deployment("outlook", "monthly"),
    Deployment("backfill"),
    Deployment("ingest"),
    Deployment("forecast"),
    Deployment("backtest"),
    Deployment("study"),
    Deployment("consumption:consumption_forecast"),
    Deployment("consumption:consumption_backtest"),
    Deployment("hedge"),
    Deployment("bid"),
)


def deployments(home: Home) -> list[RunnerDeployment]:
    crons = run_settings(home).schedules.model_dump()
    return [_deployment(home, routine, crons.get(routine.name, "")) for routine in DEPLOYMENTS]


def _deployment(home: Home, routine: Deployment, cron: str) -> RunnerDeployment:
    try:
        schedule = Cron(cron, timezone=MADRID.key) if cron else None
    except ValueError as error:
        raise VisperaError(
            f"[run.schedules] {routine.name} = '{cron}' is not a cron line such as '30 10 * * *'."
        ) from error
    module, _, function = routine.flow.partition(":")
    return getattr(import_module(f"flows.{module}"), function or module).to_deployment(
        routine.name,
        schedule=schedule,
        parameters={"home": str(home.root), **routine.parameters},
        concurrency_limit=1,  # a second run waits its turn, instead of competing for the store and the cores
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def missed_morning(home: Home, now: datetime) -> bool:
    """Whether today's morning run fell due, left no forecast, and could still be bid with."""
    cron, now = run_settings(home).schedules.morning, now.astimezone(MADRID)
    if not cron or now.time() >= GATE_CLOSURE or IssuedForecasts(home).revisions(now.date() + DAY):
        return False
    return next(CronSim(cron, now, reverse=True)).date() == now.date()


def main(home: Home) -> None:
    every = deployments(home)
    if missed_morning(home, datetime.now(MADRID)):
        every[0].apply()
        run_deployment("daily/morning", timeout=0)
    serve(*every, print_starting_message=False)


if __name__ == "__main__":
    main(Home.at(sys.argv[1]))
