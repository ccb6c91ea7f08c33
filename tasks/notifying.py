"""Messages: the webhook, and e-mail or chat through Apprise. Addresses are secrets, so no text has one."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import requests

from tasks.settings import fallback_settings, revealed
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, hide_cups

EVENTS = {
    Severity.INFO: "summary",
    Severity.WARNING: "summary",
    Severity.DEGRADED: "degraded",
    Severity.FAILURE: "failure",
}
APPRISE_TYPES = {"summary": "success", "degraded": "warning", "failure": "failure"}
TIMEOUT_SECONDS = 10
PAUSES_SECONDS = (0, 1, 5)  # before each try of an address


@dataclass(frozen=True)
class Attachments:
    """`documents` are texts by file name."""

    documents: Mapping[str, str] = field(default_factory=dict)
    files: Sequence[Path] = ()


def notify(
    home: Home,
    severity: Severity,
    lines: Sequence[str],
    about: str = "",
    attachments: Callable[[], Attachments] = Attachments,
    event: str = "",
) -> list[Notice]:
    """Send `lines` to every address of the home. Returns a warning for each that did not take them.

    `about` ends an e-mail's subject. The webhook gets neither that nor the `attachments`. `event` is by
    default that of the `severity`.
    """
    settings, event = fallback_settings(home), event or EVENTS[severity]
    title = f"Víspera{' (simulated data)' if home.simulated else ''}: {event}"
    lines = [hide_cups(line) for line in lines]
    faults = []
    if webhook := revealed(settings.webhook_url):
        faults += _call("POST", webhook, "webhook", {"event": event, "text": "\n".join([title, *lines])})
    if urls := [revealed(url) for url in settings.notify_urls]:
        subject = f"{title}, {about}" if about else title
        message = {"title": subject, "body": "\n".join(lines), "notify_type": APPRISE_TYPES[EVENTS[severity]]}
        faults += _send_to_each(urls, message, attachments)
    return faults


def address_count(home: Home) -> int:
    settings = fallback_settings(home)
    return bool(settings.webhook_url) + len(settings.notify_urls)


def ping(home: Home) -> list[Notice]:
    """Tell an outside watch, which raises the alarm when this machine cannot, that the morning is done."""
    if not (url := revealed(fallback_settings(home).ping_url)):
        return []
    return _call("GET", url, "ping")


def _call(method: str, url: str, subject: str, message: Mapping[str, str] | None = None) -> list[Notice]:
    logging.getLogger("urllib3").setLevel(logging.ERROR)  # it logs addresses
    try:
        answer = requests.request(method, url, json=message, timeout=TIMEOUT_SECONDS, allow_redirects=False)
        fault = f"answered {answer.status_code}" if answer.status_code >= 300 else ""
    except requests.RequestException as error:
        fault = f"could not be reached ({type(error).__name__})"
    return [Notice.warning(subject, f"The {subject} {fault}: check {subject}_url.")] if fault else []


def _send_to_each(
    urls: Sequence[str], message: Mapping[str, str], attachments: Callable[[], Attachments]
) -> list[Notice]:
    from apprise import Apprise  # its hundred services take a second to load

    for library in ("apprise", "urllib3"):  # they log addresses
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    faults = []
    with TemporaryDirectory() as folder:
        try:
            files = _as_files(attachments(), Path(folder))
        except Exception as error:  # the message matters more than what goes with it
            files = []
            faults.append(f"The message went without its attachments ({type(error).__name__}).")
        for number, url in enumerate(urls, 1):
            service = Apprise()
            if not service.add(_splitting_long_messages(url)):
                faults.append(f"Address {number} of notify_urls is not one that Apprise knows.")
            elif not _is_taken(service, message, files):
                faults.append(f"Address {number} of notify_urls did not take the message: check its login.")
    return [Notice.warning("message", fault) for fault in faults]


def _as_files(attachments: Attachments, folder: Path) -> list[str]:
    pages = [write_atomically(folder / name, text) for name, text in attachments.documents.items()]
    return [str(file) for file in (*pages, *attachments.files)]


def _splitting_long_messages(url: str) -> str:
    """Apprise would otherwise pass a chat more than it takes."""
    return url if "overflow=" in url else f"{url}{'&' if '?' in url else '?'}overflow=split"


def _is_taken(service: Any, message: Mapping[str, str], files: Sequence[str]) -> bool:
    for pause in PAUSES_SECONDS:
        time.sleep(pause)
        if service.notify(**message, body_format="text", attach=files or None):
            return True
    return False
