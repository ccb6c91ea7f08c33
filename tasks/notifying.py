"""The optional webhook. Its address is a secret, so no message here contains it."""

import logging
from collections.abc import Sequence

import requests

from tasks.settings import run_settings
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.settings import secret

EVENTS = {
    Severity.INFO: "summary",
    Severity.WARNING: "summary",
    Severity.DEGRADED: "degraded",
    Severity.FAILURE: "failure",
}
TIMEOUT_SECONDS = 10


def notify(home: Home, severity: Severity, lines: Sequence[str]) -> list[Notice]:
    """Post `{"event", "text"}` as JSON, if there is a webhook. Returns a warning if that fails."""
    if not (url := _address(home)):
        return []
    event = EVENTS[severity]
    title = f"Víspera{' (simulated data)' if home.simulated else ''}: {event}"
    message = {"event": event, "text": "\n".join([title, *lines])}
    logging.getLogger("urllib3").setLevel(logging.ERROR)  # it logs addresses
    try:
        answer = requests.post(url, json=message, timeout=TIMEOUT_SECONDS, allow_redirects=False)
    except requests.RequestException as error:
        return [_fault(f"could not be reached ({type(error).__name__})")]
    if answer.status_code >= 300:
        return [_fault(f"answered {answer.status_code}")]
    return []


def _fault(what_happened: str) -> Notice:
    return Notice.warning("webhook", f"The webhook {what_happened}: check webhook_url.")


def _address(home: Home) -> str | None:
    try:
        url = run_settings(home).webhook_url
    except BadFile:  # a broken vispera.toml is just what the webhook should report
        return secret(home, "VISPERA_RUN__WEBHOOK_URL")
    return url.get_secret_value() if url else None
