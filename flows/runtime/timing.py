"""The day that a flow run is about."""

from datetime import date

from prefect.runtime import flow_run

from vispera.market.calendar import MADRID


def run_day() -> date:
    """The Madrid day on which this run was due, so that one that starts late still does its own day."""
    return flow_run.scheduled_start_time.astimezone(MADRID).date()
