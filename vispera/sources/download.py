"""What every scraper takes and gives, and the ways in which a download fails."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any, Protocol

from vispera.core.errors import BadFile, VisperaError
from vispera.market.readings import Reading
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
class Manners:
    """What a publisher's server expects beyond the settings."""

    accept: str = "*/*"
    token_variables: tuple[str, ...] = ()
    token_cure: str = ""
    firewall_retries: int = 0  # for a firewall that refuses at random, rather than blocking the address
    burst: int | None = None  # after this many requests in a run, pauses are eight times as long


@dataclass(frozen=True)
class Publisher:
    """A scraper. `name` is its table under `[sources]`, and its name on the command line.

    `series` gives, for each, how many of the newest stored days may still be revised and are asked for
    again. `plan` turns wanted days into requests, the most useful first, and sends none of them.
    """

    name: str
    title: str
    series: Mapping[str, int]
    plan: Callable[[Get, Wanted], list[Request]]
    manners: Manners = Manners()
    publishes_daily: bool = True  # if not, a day without a value is no gap


def require_file(body: bytes) -> bytes:
    if not body.strip():
        raise NotAFile(f"answered 200 with an empty body; {TRY_LATER}, and check `url` if it lasts")
    if body[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise NotAFile(f"answered 200 with a web page, not data; {TRY_LATER}, and check `url` if it lasts")
    return body


def inspect(document: Document, reader: Reader, series: str) -> list[Reading]:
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


def one_file(
    get: Get, reader: Reader, series: str, name: str, path: str, query: Mapping[str, str]
) -> Callable[[], Document | None]:
    """The `fetch` of a request that is a single GET. `name` is what the raw archive calls the answer."""

    def fetch() -> Document | None:
        document = Document(name, get(path, query))
        return document if inspect(document, reader, series) else None

    return fetch


def unreadable(error: BadFile) -> DownloadFailed:
    return DownloadFailed(f"sent a file that cannot be used ({error}); {TRY_LATER}")


def grouped(days: Iterable[date], key: Callable[[date], Any]) -> list[list[date]]:
    """The days in groups, such as months or years: the newest group first, each in time order."""
    return [list(group) for _, group in groupby(sorted(set(days)), key)][::-1]


def years(wanted: Wanted) -> list[list[date]]:
    return grouped((day for days in wanted.values() for day in days), lambda day: day.year)
