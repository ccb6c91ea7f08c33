"""Getting the morning run when Prefect would not: after a power cut, a killed run or a late start."""

import logging
import os
import time
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Crashed

from flows.runtime.server import PULSE_FILE, tell_next_morning
from tasks.settings import fallback_settings
from tasks.tracking.runs import abort_runs
from vispera.core.home import Home
from vispera.market.calendar import DAY, GATE_CLOSURE, MADRID, gate_closure
from vispera.reports.index import morning_has_ended

UNDER_WAY = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
LOOK_SECONDS = 10
MAX_STARTS = 3  # a day, so that a run that always crashes is left to the alarm
FROZEN_AFTER = timedelta(hours=2)  # from its start and from its auction

logger = logging.getLogger(__name__)


def clear_past_runs(home: Home, deployment_ids: Sequence[UUID]) -> None:
    """Before the runner starts, a run that seems under way is dead, and would hold its slot for ever.

    Of the runs that fell due meanwhile, only each deployment's last is kept.
    """
    with get_client(sync_client=True) as client:
        for deployment_id in deployment_ids:
            for run in _runs(client, deployment_id, UNDER_WAY):
                reason = f"The run {run.name} never ended: the machine went down, or the run froze."
                client.set_flow_run_state(run.id, Crashed(message=reason), force=True)
                abort_runs(home, str(run.id), reason, killed=True)
                tell_next_morning(home, reason)
                print(reason, flush=True)
            overdue = [
                run for run in _runs(client, deployment_id, [StateType.SCHEDULED]) if run.auto_scheduled
            ]
            for run in overdue[1:]:
                client.set_flow_run_state(run.id, Cancelled(message="A later run is due."), force=True)
            if overdue and is_for_a_closed_auction(overdue[0]) and deployment_id == deployment_ids[0]:
                client.set_flow_run_state(overdue[0].id, Cancelled(message="Its auction closed."), force=True)
            if limit := client.read_deployment(deployment_id).global_concurrency_limit:
                client.update_global_concurrency_limit(
                    limit.name, GlobalConcurrencyLimitUpdate(active_slots=0)
                )


def is_for_a_closed_auction(run: FlowRun) -> bool:
    return gate_closure(_delivery_day(run)) < datetime.now(UTC)


def keep_mornings(home: Home, deployment_id: UUID) -> None:
    """Start the morning when it is lacking. While this cannot, the pulse stops, and `serve` starts anew."""
    since = datetime.now(UTC)
    while True:
        try:
            with get_client(sync_client=True) as client:
                runs, now = _runs(client, deployment_id, list(StateType)), datetime.now(MADRID)
                if lacks_morning(home, runs, now, since) and _is_switched_on(client, deployment_id):
                    client.create_flow_run_from_deployment(deployment_id)
            if any(is_frozen(run, now) for run in runs):
                print("A morning is frozen, so the schedules start anew.", flush=True)
                os._exit(1)  # the guard then kills every run
            (home.prefect / PULSE_FILE).touch()
        except Exception:
            logger.exception("The morning's runs could not be looked at.")
        time.sleep(LOOK_SECONDS)


def lacks_morning(home: Home, runs: Sequence[FlowRun], now: datetime, since: datetime) -> bool:
    """Whether the morning is due, its auction open, and no run has ended or will.

    `since` is when the runner started. A run cancelled after that was stopped by the user, and stays so.
    """
    day, due = now.date() + DAY, fallback_settings(home).schedules.morning_on(now.date())
    if due is None or not due <= now.time() < GATE_CLOSURE:
        return False
    states = [run.state for run in runs if run.state and _delivery_day(run) == day]
    recent = [state for state in states if state.timestamp > since]
    if any(not state.is_final() for state in states) or any(not state.is_crashed() for state in recent):
        return False
    if any(state.is_crashed() for state in states[:1]):
        return len(recent) < MAX_STARTS
    return not morning_has_ended(home, day)


def is_frozen(run: FlowRun, now: datetime) -> bool:
    if run.state is None or run.state.type not in UNDER_WAY:
        return False
    return now > max(run.state.timestamp, gate_closure(_delivery_day(run))) + FROZEN_AFTER


def _delivery_day(run: FlowRun) -> date:
    if day := run.parameters.get("day"):
        return date.fromisoformat(day)
    return (run.expected_start_time or datetime.now(UTC)).astimezone(MADRID).date() + DAY


def _is_switched_on(client: SyncPrefectClient, deployment_id: UUID) -> bool:
    """The user can pause it in Prefect's UI."""
    deployment = client.read_deployment(deployment_id)
    return not deployment.paused and any(schedule.active for schedule in deployment.schedules)


def _runs(client: SyncPrefectClient, deployment_id: UUID, types: Sequence[StateType]) -> list[FlowRun]:
    """Those due by now, the latest first. The runner takes a run a few seconds ahead of its time."""
    wanted = {
        "deployment_id": {"any_": [deployment_id]},
        "state": {"type": {"any_": types}},
        "expected_start_time": {"before_": datetime.now(UTC) + timedelta(seconds=15)},
    }
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(wanted),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        limit=50,
    )
