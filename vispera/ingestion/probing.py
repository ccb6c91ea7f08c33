"""Asking a publisher one small question, to see whether its answer reads. Nothing is stored."""

import re
import time
from calendar import WEDNESDAY
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import quote_plus, urlsplit

from vispera.core.errors import VisperaError, describe
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.ingestion.access import Access, is_asked_by_default
from vispera.ingestion.downloading import with_settings_named
from vispera.market.calendar import DAY, today
from vispera.sources import registry
from vispera.sources.client import Client
from vispera.sources.download import DownloadFailed, NotFound, NotInPlan, Publisher, Request, Wanted
from vispera.sources.endpoint import Endpoint
from vispera.sources.time_limit import TimeLimit
from vispera.sources.weather.places import FORECASTS, WeatherEndpoint, series_at
from vispera.tables.containers import unpack
from vispera.tables.document import Document

SECONDS = 90  # for each publisher; enough to sit out one throttle
SURELY_PUBLISHED = timedelta(days=7)
QUOTED_CHARACTERS = 160
ANY_PROVINCE = "28"  # to try a weather service's key when the home has no province yet


@dataclass(frozen=True)
class CheckResult:
    """One line of `vispera check`: what was found, and the notices that ask for action."""

    subject: str
    text: str = ""
    notices: Sequence[Notice] = ()
    is_off: bool = False


def probe(home: Home, publisher: Publisher, endpoint: Endpoint, limit: TimeLimit | None) -> CheckResult:
    """Without a `limit` nothing is asked, and the verdict is on the settings and the token alone."""
    title = publisher.title
    if not is_asked_by_default(home, publisher, endpoint):
        return CheckResult(title, _why_off(publisher, endpoint), is_off=True)
    access = Access.of(home, publisher, endpoint)
    notices = list(access.notices)
    if access.obstacle:
        notices.append(Notice.warning(title, f"{title} {access.obstacle}."))
        if isinstance(endpoint, WeatherEndpoint):
            access = Access.of(home, publisher, endpoint.model_copy(update={"places": (ANY_PROVINCE,)}))
    if access.obstacle:
        return CheckResult(title, "Not asked.", notices)
    if limit is None:
        return CheckResult(title, "Not asked, as this check is offline.", notices, is_off=not notices)
    endpoint = endpoint.model_copy(update={"retries": min(endpoint.retries, 1)})
    started = time.monotonic()
    with closing(Client(endpoint, publisher.rules, access.token, limit)) as client:
        requests = publisher.requests(client.get, _small_question(publisher, access), endpoint)
        answers = [_ask(publisher, client, request, access.token) for request in requests]
    read = [answer for answer in answers if isinstance(answer, str)]
    faults = [answer for answer in answers if isinstance(answer, Notice)]
    effort = f"{counted(client.requests_sent, 'request')} to {urlsplit(endpoint.url).hostname}"
    facts = [f"{effort} in {time.monotonic() - started:.1f} s.", *read]
    if access.token and not faults:
        facts.append("The token is accepted.")
    return CheckResult(title, " ".join([*facts, publisher.terms]).strip(), [*notices, *faults])


def _why_off(publisher: Publisher, endpoint: Endpoint) -> str:
    if not endpoint.enabled:
        return f"Switched off under [sources.{publisher.name}]. {publisher.terms}".strip()
    return f"Starts once {publisher.rules.token_variables[0]} is set. {publisher.rules.token_advice}."


def _small_question(publisher: Publisher, access: Access) -> Wanted:
    """One series on a recent Wednesday, when markets are open. Of weather, each kind for one province."""
    latest = today() - SURELY_PUBLISHED
    wednesday = latest - timedelta(days=(latest.weekday() - WEDNESDAY) % 7)
    if not access.provinces:
        return {publisher.series[0]: [wednesday]}
    return {
        series_at(kind, access.provinces[0]): [today() + DAY if kind == FORECASTS else wednesday]
        for kind in access.series
    }


def _ask(publisher: Publisher, client: Client, request: Request, token: str | None) -> str | Notice:
    """What was read, or why nothing was."""
    title = publisher.title
    asked_for = ", ".join(request.series) + "".join(f" for {day}" for day in request.days)
    try:
        if document := request.fetch():
            return f"{document.name} reads: {counted(_values_in(document), 'value')}."
        return Notice.warning(title, f"{title} answered with no values of {asked_for}.")
    except NotFound:
        fault = with_settings_named(publisher, f"has no file (404) of {asked_for}; check `url`.")
    except NotInPlan as limit:
        return Notice.warning(title, f"{title} {with_settings_named(publisher, str(limit))}.")
    except DownloadFailed as failure:
        fault = f"{with_settings_named(publisher, str(failure))}."
    except Exception as error:  # what a bug report is for
        fault = f"tripped its downloader: {describe(error)}"
    return Notice.failure(title, f"{title} {fault}{_last_answer(client, token)}")


def _values_in(document: Document) -> int:
    count = 0
    for file in unpack(document):
        if isinstance(file, VisperaError):
            raise file
        count += sum(len(reading.rows) for reading in registry.parse(file).readings)
    return count


def _last_answer(client: Client, token: str | None) -> str:
    """Its status, type, size and first words, without the token or a login that it may echo."""
    if (answer := client.last_answer) is None:
        return ""
    text = f"{answer.headers.get('Content-Type', 'no type')}\n{answer.body.decode('latin-1')}"
    for spelling in (token, quote_plus(token)) if token else ():
        text = text.replace(spelling, "(the token)")
    kind, _, body = text.partition("\n")
    opening = re.sub(r"//[^/\s]*@", "//", " ".join(body[: 10 * QUOTED_CHARACTERS].split()))
    size = counted(len(answer.body), "byte")
    return f" Its last answer: {answer.status}, {kind[:60]!a}, {size}, {opening[:QUOTED_CHARACTERS]!a}."
