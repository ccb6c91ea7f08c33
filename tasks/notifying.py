"""The optional webhook. Its address is a secret, so no message here contains it."""

import logging
from collections.abc import Sequence
from typing import Any

import requests
from prefect.states import State

from tasks.settings import run_settings
from vispera.home import Home


def notify(home: Home, event: str, lines: Sequence[str]) -> list[str]:
    """Post `{"event", "text"}` as JSON, if there is a webhook. Returns a warning if that fails."""
    if not (url := run_settings(home).webhook_url) or not url.get_secret_value():
        return []
    title = f"Víspera{' (simulated data)' if home.simulated else ''}: {event}"
    message = {"event": event, "text": "\n".join([title, *lines])}
    logging.getLogger("urllib3").setLevel(logging.ERROR)  # it logs addresses
    try:
        answer = requests.post(url.get_secret_value(), json=message, timeout=10, allow_redirects=False)
    except requests.RequestException as error:
        return [f"The webhook could not be reached ({type(error).__name__}): check webhook_url."]
    return (
        [] if answer.status_code < 300 else [f"The webhook answered {answer.status_code}: check webhook_url."]
    )


def notify_failure(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """A Prefect hook for a flow with a `home` parameter."""
    notify(Home.at(flow_run.parameters.get("home")), "failure", [f"{flow.name}: {state.message}"])
