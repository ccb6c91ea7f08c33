"""The day that a flow run is about, and the name that it gets for it."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from prefect.runtime import flow_run

from vispera.market.calendar import DAY, MADRID

NAMING_LISTS = ("sources", "models", "overrides", "sweeps")


def run_day() -> date:
    """The Madrid day on which this run was due, so that one that starts late still does its own day."""
    return flow_run.scheduled_start_time.astimezone(MADRID).date()


def next_delivery_day() -> date:
    return run_day() + DAY


def run_name(flow_name: str, parameters: Mapping[str, Any], default_day: date) -> str:
    """As in `daily 2026-03-02`, `hedge winter 2026-03-01` or `backtest 2026-01-01 to 2026-02-28 gbm`."""
    first, last = parameters.get("first"), parameters.get("last")
    days = parameters.get("month") or last or parameters.get("day") or default_day
    if first:
        days = f"{first} to {days}"
    plan = [Path(parameters["plan"]).stem] if parameters.get("plan") else []
    choices = [choice for key in NAMING_LISTS for choice in parameters.get(key) or ()]
    return " ".join([flow_name, *plan, str(days), *choices])
