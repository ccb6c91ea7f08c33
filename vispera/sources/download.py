"""What every publisher declares, and the ways in which a download fails."""

import codecs
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, groupby
from typing import Any, Protocol

from vispera.core.errors import BadFile, VisperaError
from vispera.market.catalogue.readings import Reading
from vispera.sources.endpoint import Endpoint
from vispera.sources.reader import Reader
from vispera.tables.document import Document

TRY_LATER = "run the command again later"
MOST_DAYS_BRIDGED = 31  # one request for two gaps so near is kinder to a server than two
UNFINISHED_DAYS = "unfinished days"
"""The subject of a reader's warning that a day was not final. A download just asks for that day again."""


class DownloadFailed(VisperaError):
    """One request failed; the next may work. The message has no subject: "answered 500; ..."."""


class Unavailable(DownloadFailed):
    """Nothing more should be asked of this publisher in this run."""


class LockedOut(Unavailable):
    """The token is rejected or the address blocked. Asking again within the hour can only prolong it."""


class NotInPlan(Unavailable):
    """The user's subscription does not cover this, nor the requests after it. That is no failure."""


class NotAFile(DownloadFailed):
    """Status 200, with a web page or nothing where a file was expected."""


class NotFound(Exception):
    """The publisher has no such file, or not yet."""


class NoValues(BadFile):
    """A well-formed answer about days for which the publisher has nothing."""

    def __init__(self, file: str, cause: str = "holds no values", line: int | None = None) -> None:
        super().__init__(file, cause, line)


class Get(Protocol):
    """The body at a path under the publisher's address. Raises `NotFound` or `DownloadFailed`.

    A question that takes the server long is given `patience` times the usual time-out.
    """

    def __call__(self, path: str, query: Mapping[str, str] | None = None, patience: float = 1) -> bytes: ...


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
    token_header: str = "x-api-key"
    token_parameter: str | None = None  # for a server that takes the token in the query, not in a header
    keyless_paths: tuple[str, ...] = ()  # these are sent no token, and count against no limit
    true_status: Callable[[int, bytes], int] | None = None  # for a server that tells it in the body
    passing_statuses: tuple[int, ...] = ()  # refusals that a retry may cure, as at other servers it would not
    throttle_seconds: float | None = None  # how long a 429 lasts, if that is known
    firewall_retries: int = 0  # for a firewall that refuses at random, rather than blocking the address
    burst_requests: int | None = None  # after this many requests in a run, the pauses grow


@dataclass(frozen=True)
class Publisher:
    """All that Víspera knows of one publisher. `name` is its key in `PUBLISHERS` and under `[sources]`.

    `endpoint` is its table of settings, with its defaults, and `readers` read its files. `revisable_days`
    names the series that it has, each with how many of the newest stored days are asked for again because
    they may still change. `plan(get, wanted)` turns wanted days into requests, the most useful first, and
    sends none. It is also given the values of the keys in `plan_settings`.

    `restated_by` names the series whose last month is restated, each with a day of the next month by which
    that is done. `reissued_series` come in large files that are replaced without notice: the morning leaves
    them out, and other runs ask for stored days too. `keyless_series` can be had without the token. `terms`
    are what a user must know of the publisher's conditions before switching it on. A weather service may
    keep its `forecasts_since` a day.
    """

    name: str
    title: str
    endpoint: type[Endpoint]
    readers: Sequence[Reader]
    revisable_days: Mapping[str, int]
    plan: Callable[..., list[Request]]
    rules: ServerRules = ServerRules()
    publishes_daily: bool = True  # if not, a day without a value is no gap
    first_day: date = date.min
    routine_days: int | None = None  # a run with no first day looks back no further than this
    restated_by: Mapping[str, int] = field(default_factory=dict)
    reissued_series: tuple[str, ...] = ()
    keyless_series: tuple[str, ...] = ()
    terms: str = ""
    plan_settings: tuple[str, ...] = ()
    forecasts_since: date = date.max

    @property
    def series(self) -> list[str]:
        return list(self.revisable_days)

    def requests(self, get: Get, wanted: Wanted, endpoint: Endpoint) -> list[Request]:
        return self.plan(get, wanted, **{key: getattr(endpoint, key) for key in self.plan_settings})


def require_file(body: bytes) -> bytes:
    """The body, unless it is empty or a web page."""
    if not body.strip():
        raise NotAFile(f"answered 200 with an empty body; {TRY_LATER}, and check `url` if it lasts")
    opening = body[:1000].lstrip(codecs.BOM_UTF8 + b" \t\r\n")
    if opening.startswith(b"<"):
        raise NotAFile(f"answered 200 with a web page, not data; {TRY_LATER}, and check `url` if it lasts")
    return body


def checked_readings(document: Document, reader: Reader, *series: str) -> list[Reading]:
    """Read an answer before it is kept. Gives its readings of `series`: none if it is sound but empty."""
    try:
        if not reader.recognises(document):
            require_file(document.content)
            raise BadFile(document.name, "not in the expected format")
        readings = [reading for reading in reader.parse(document).readings if reading.series in series]
        if not readings:
            raise BadFile(document.name, f"holds another series than {series[0]}")
    except NoValues:
        return []
    except NotAFile:
        raise
    except BadFile as error:
        raise unreadable(error) from error
    except Exception as error:  # whatever a publisher sends, the others and the forecast must go on
        raise unreadable(BadFile(document.name, f"{type(error).__name__} on reading it")) from error
    return readings


def fetch_one_file(
    get: Get, reader: Reader, series: str, name: str, path: str, query: Mapping[str, str], patience: float = 1
) -> Callable[[], Document | None]:
    """The `fetch` of a request that is a single GET. `name` is what the raw archive calls the answer."""

    def fetch() -> Document | None:
        document = Document(name, get(path, query, patience))
        return document if checked_readings(document, reader, series) else None

    return fetch


def unreadable(error: BadFile) -> DownloadFailed:
    return DownloadFailed(f"sent a file that cannot be used ({error}); {TRY_LATER}")


def group_days(days: Iterable[date], key: Callable[[date], Any]) -> list[list[date]]:
    """The days in groups, such as months or years: the newest group first, each in time order."""
    oldest_first = [list(group) for _, group in groupby(sorted(set(days)), key)]
    return oldest_first[::-1]


def spans(days: Iterable[date], longest: int) -> list[list[date]]:
    """The days in groups that reach over at most `longest` days: the newest first, each in time order.

    A group also ends before a long run of days that are not wanted, which would be downloaded again.
    """
    groups: list[list[date]] = []
    for day in sorted(set(days), reverse=True):
        group = groups[-1] if groups else None
        if group and (group[0] - day).days < longest and (group[-1] - day).days <= MOST_DAYS_BRIDGED:
            group.append(day)
        else:
            groups.append([day])
    return [group[::-1] for group in groups]


def days_by_year(wanted: Wanted) -> list[list[date]]:
    """The days that any series wants, in a group for each year, the newest first."""
    return group_days(chain.from_iterable(wanted.values()), lambda day: day.year)
