"""What every publisher declares, and the ways in which a download fails."""

import codecs
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain, groupby
from typing import Any, Protocol

from vispera.core.errors import BadFile, VisperaError
from vispera.market.readings import Reading
from vispera.sources.endpoint import Endpoint
from vispera.sources.reader import Reader
from vispera.tables.document import Document

TRY_LATER = "run the command again later"


class DownloadFailed(VisperaError):
    """One request failed; the next may work. The message has no subject: "answered 500; ..."."""


class Unavailable(DownloadFailed):
    """Nothing more should be asked of this publisher in this run."""


class NotAFile(DownloadFailed):
    """Status 200, with a web page or nothing where a file was expected."""


class NotFound(Exception):
    """The publisher has no such file, or not yet."""


class NoValues(BadFile):
    """A well-formed answer about days for which the publisher has nothing."""

    def __init__(self, file: str, cause: str = "holds no values", line: int | None = None) -> None:
        super().__init__(file, cause, line)


class Get(Protocol):
    """The body at a path under the publisher's address. Raises `NotFound` or `DownloadFailed`."""

    def __call__(self, path: str, query: Mapping[str, str] | None = None) -> bytes: ...


@dataclass(frozen=True)
class Request:
    """One step of a download. `fetch` gives a checked document, or None if there is nothing to add."""

    series: tuple[str, ...]
    days: Sequence[date]
    fetch: Callable[[], Document | None]


Wanted = Mapping[str, Sequence[date]]
"""The days to download for each series, oldest first."""


@dataclass(frozen=True)
class ServerRules:
    """What a publisher's server expects beyond the settings."""

    accept: str = "*/*"
    token_variables: tuple[str, ...] = ()
    token_advice: str = ""
    firewall_retries: int = 0  # for a firewall that refuses at random, rather than blocking the address
    burst_requests: int | None = None  # after this many requests in a run, the pauses grow


@dataclass(frozen=True)
class Publisher:
    """All that Víspera knows of one publisher. `name` is its key in `PUBLISHERS` and under `[sources]`.

    `endpoint` is its table of settings, with its defaults, and `readers` read its files. `revisable_days`
    names the series that it has, each with how many of the newest stored days are asked for again because
    they may still change. `plan` turns wanted days into requests, the most useful first, and sends none.
    """

    name: str
    title: str
    endpoint: type[Endpoint]
    readers: Sequence[Reader]
    revisable_days: Mapping[str, int]
    plan: Callable[[Get, Wanted], list[Request]]
    rules: ServerRules = ServerRules()
    publishes_daily: bool = True  # if not, a day without a value is no gap

    @property
    def series(self) -> list[str]:
        return list(self.revisable_days)


def require_file(body: bytes) -> bytes:
    """The body, unless it is empty or a web page."""
    if not body.strip():
        raise NotAFile(f"answered 200 with an empty body; {TRY_LATER}, and check `url` if it lasts")
    opening = body[:1000].lstrip(codecs.BOM_UTF8 + b" \t\r\n")
    if opening.startswith(b"<"):
        raise NotAFile(f"answered 200 with a web page, not data; {TRY_LATER}, and check `url` if it lasts")
    return body


def checked_readings(document: Document, reader: Reader, series: str) -> list[Reading]:
    """Read an answer before it is kept. Gives its readings of `series`: none if it is sound but empty."""
    require_file(document.content)
    try:
        if not reader.recognises(document):
            raise BadFile(document.name, "not in the expected format")
        readings = [reading for reading in reader.parse(document).readings if reading.series == series]
        if not readings:
            raise BadFile(document.name, f"holds another series than {series}")
    except NoValues:
        return []
    except BadFile as error:
        raise unreadable(error) from error
    except Exception as error:  # whatever a publisher sends, the others and the forecast must go on
        raise unreadable(BadFile(document.name, f"{type(error).__name__} on reading it")) from error
    return readings


def fetch_one_file(
    get: Get, reader: Reader, series: str, name: str, path: str, query: Mapping[str, str]
) -> Callable[[], Document | None]:
    """The `fetch` of a request that is a single GET. `name` is what the raw archive calls the answer."""

    def fetch() -> Document | None:
        document = Document(name, get(path, query))
        return document if checked_readings(document, reader, series) else None

    return fetch


def unreadable(error: BadFile) -> DownloadFailed:
    return DownloadFailed(f"sent a file that cannot be used ({error}); {TRY_LATER}")


def group_days(days: Iterable[date], key: Callable[[date], Any]) -> list[list[date]]:
    """The days in groups, such as months or years: the newest group first, each in time order."""
    oldest_first = [list(group) for _, group in groupby(sorted(set(days)), key)]
    return oldest_first[::-1]


def days_by_year(wanted: Wanted) -> list[list[date]]:
    """The days that any series wants, in a group for each year, the newest first."""
    return group_days(chain.from_iterable(wanted.values()), lambda day: day.year)
