"""Messages: the webhook, and e-mail or chat through Apprise. Addresses are secrets, so no text has one."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import requests
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext

from tasks.settings import run_settings
from vispera.core.errors import BadFile, VisperaError
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, hide_cups
from vispera.core.settings import secret

EVENTS = {
    Severity.INFO: "summary",
    Severity.WARNING: "summary",
    Severity.DEGRADED: "degraded",
    Severity.FAILURE: "failure",
}
APPRISE_TYPES = {"summary": "success", "degraded": "warning", "failure": "failure"}
TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class Attachments:
    """`documents` are texts by file name."""

    documents: Mapping[str, str] = field(default_factory=dict)
    files: Sequence[Path] = ()


@dataclass(frozen=True, repr=False)
class Addresses:
    webhook: str | None
    apprise: Sequence[str]


def notify(
    home: Home,
    severity: Severity,
    lines: Sequence[str],
    about: str = "",
    attachments: Callable[[], Attachments] = Attachments,
) -> list[Notice]:
    """Send `lines` to every address of the home. Returns a warning for each that did not take them.

    `about` ends an e-mail's subject. The webhook gets neither that nor the `attachments`.
    """
    to, event = addresses(home), EVENTS[severity]
    title = f"Víspera{' (simulated data)' if home.simulated else ''}: {event}"
    lines = [hide_cups(line) for line in lines]
    faults = _post(to.webhook, {"event": event, "text": "\n".join([title, *lines])}) if to.webhook else []
    if to.apprise:
        subject = f"{title}, {about}" if about else title
        message = {"title": subject, "body": "\n".join(lines), "notify_type": APPRISE_TYPES[event]}
        faults += _send_to_each(to.apprise, message, attachments)
    return faults


def addresses(home: Home) -> Addresses:
    try:
        settings = run_settings(home)
    except BadFile:  # a broken vispera.toml is just what a message should report
        listed = secret(home, "VISPERA_RUN__NOTIFY_URLS") or ""
        return Addresses(secret(home, "VISPERA_RUN__WEBHOOK_URL"), listed.split())
    webhook = settings.webhook_url.get_secret_value() if settings.webhook_url else None
    return Addresses(webhook, [url.get_secret_value() for url in settings.notify_urls])


def _post(url: str, message: Mapping[str, str]) -> list[Notice]:
    logging.getLogger("urllib3").setLevel(logging.ERROR)  # it logs addresses
    try:
        answer = requests.post(url, json=message, timeout=TIMEOUT_SECONDS, allow_redirects=False)
    except requests.RequestException as error:
        return [_webhook_fault(f"could not be reached ({type(error).__name__})")]
    if answer.status_code >= 300:
        return [_webhook_fault(f"answered {answer.status_code}")]
    return []


def _webhook_fault(what_happened: str) -> Notice:
    return Notice.warning("webhook", f"The webhook {what_happened}: check webhook_url.")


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
            try:
                if not service.add(url):
                    raise VisperaError(f"Address {number} of notify_urls is not one that Apprise knows.")
                (_send if FlowRunContext.get() else _send.fn)(number, service, message, files)
            except VisperaError as error:
                faults.append(str(error))
    return [Notice.warning("message", fault) for fault in faults]


def _as_files(attachments: Attachments, folder: Path) -> list[str]:
    pages = [write_atomically(folder / name, text) for name, text in attachments.documents.items()]
    return [str(file) for file in (*pages, *attachments.files)]


@task(
    task_run_name="send the message to address {number}",
    cache_policy=NO_CACHE,
    retries=2,
    retry_delay_seconds=[1, 5],
)
def _send(number: int, service: Any, message: Mapping[str, str], files: Sequence[str]) -> None:
    if not service.notify(**message, body_format="text", attach=files or None):
        raise VisperaError(
            f"Address {number} of notify_urls did not take the message: check it and its login."
        )
