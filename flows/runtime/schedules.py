"""The deployments, and the process that runs them: `python -m flows.runtime.schedules HOME`.

`deployments/prefect.yaml` describes the same ones for a work pool.
"""

import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import cast
from uuid import UUID

from prefect import serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.runtime.recovery import clear_past_runs, keep_mornings
from tasks.settings import fallback_settings
from vispera.core.home import Home
from vispera.market.calendar import MADRID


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
    Deployment("close", "closing", {"download": True}),
    Deployment("offer"),
)


def deployments(home: Home) -> list[RunnerDeployment]:
    """The morning's is the first."""
    crons = fallback_settings(home).schedules.model_dump()
    return [_for_prefect(home, deployment, crons.get(deployment.name, "")) for deployment in DEPLOYMENTS]


def _for_prefect(home: Home, deployment: Deployment, cron: str) -> RunnerDeployment:
    module, _, function = deployment.flow.partition(":")
    return getattr(import_module(f"flows.{module}"), function or module).to_deployment(
        deployment.name,
        schedule=Cron(cron, timezone=MADRID.key) if cron else None,
        parameters={"home": str(home.root), **deployment.parameters},
        concurrency_limit=1,  # a second run waits its turn, instead of competing for the store and the cores
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def main(home: Home) -> None:
    every = deployments(home)
    ids = [cast(UUID, deployment.apply()) for deployment in every]  # a coroutine only in async code
    clear_past_runs(home, ids)
    threading.Thread(target=keep_mornings, args=(home, ids[0]), daemon=True).start()
    serve(*every, print_starting_message=False)


if __name__ == "__main__":
    main(Home.at(sys.argv[1]))
