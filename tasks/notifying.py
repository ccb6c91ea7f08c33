"""The optional webhook. Its address is a secret, so no message here contains it."""

import logging
from collections.abc import Sequence
from typing import Any

import requests
from prefect.states import State

from tasks.settings import run_settings
from vispera.errors import BadFile
from vispera.home import Home
from vispera.settings import secret


def notify(home: Home, event: str, lines: Sequence[str]) -> list[str]:
    """Post `{"event", "text"}` as JSON, if there is a webhook. Returns a warning if that fails."""
    if not (url := _address(home)):
        return []
    title = f"Víspera{' (simulated data)' if home.simulated else ''}: {event}"
    message = {"event": event, "text": "\n".join([title, *lines])}
    logging.getLogger("urllib3").setLevel(logging.ERROR)  # it logs addresses
    try:
        answer = requests.post(url, json=message, timeout=10, allow_redirects=False)
    except requests.RequestException as error:
        return [f"The webhook could not be reached ({type(error).__name__}): check webhook_url."]
    return (
        [] if answer.status_code < 300 else [f"The webhook answered {answer.status_code}: check webhook_url."]
    )


def _address(home: Home) -> str | None:
    try:
        url = run_settings(home).webhook_url
    except BadFile:  # a broken vispera.toml is just what the webhook should report
        return secret(home, "VISPERA_RUN__WEBHOOK_URL")
    return url.get_secret_value() if url else None


def notify_failure(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """A Prefect hook for a flow with a `home` parameter."""
    notify(Home.at(flow_run.parameters.get("home")), "failure", [f"{flow.name}: {state.message}"])
