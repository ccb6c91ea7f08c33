"""Finding a day's prices on OMIE's site: in its own file, of whichever issue, or in its year's archive."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property, partial

from vispera.core.errors import BadFile
from vispera.market.calendar import delivery_days, today
from vispera.sources.download import (
    TRY_LATER,
    DownloadFailed,
    Get,
    NotAFile,
    NotFound,
    Publisher,
    Request,
    Wanted,
    checked_readings,
    days_by_year,
    require_file,
    unreadable,
)
from vispera.sources.endpoint import Endpoint
from vispera.sources.publishers.omie import prices, report
from vispera.tables.containers import unpack
from vispera.tables.document import Document

FAMILY = "marginalpdbc"
SERIES = ("price_es", "price_pt")
FIRST_ISSUES = 3  # a day's only file may be .1, .2 or .3
LAST_ISSUE = 9
DAYS_WORTH_A_LISTING = 10
DAYS_WORTH_AN_ARCHIVE = 30
FIRST_DAY = date(2018, 1, 1)
LAST_ARCHIVED_YEAR = 2022  # as last seen; OMIE moves a year's files into an archive now and then


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    """Newest first. A known archive comes before its days if many are wanted, any other after a 404."""
    by_year = days_by_year(wanted)
    site = _Site(get, use_listing=sum(map(len, by_year)) >= DAYS_WORTH_A_LISTING)
    requests = []
    for days in by_year:
        if len(days) >= DAYS_WORTH_AN_ARCHIVE and days[0].year <= LAST_ARCHIVED_YEAR:
            requests.append(Request(SERIES, (), partial(site.archive, days[0].year)))
        requests += [Request(SERIES, [day], partial(site.day, day)) for day in reversed(days)]
    return requests


class _Site:
    """One run's downloads. The listing and each archive are asked for once at most."""

    def __init__(self, get: Get, *, use_listing: bool) -> None:
        self._get, self._use_listing = get, use_listing
        self._days_by_archive: dict[int, set[date]] = {}

    def day(self, day: date) -> Document | None:
        """The day's file, or the archive that holds it; None if an archive has already brought it."""
        if day in self._days_by_archive.get(day.year, ()):
            return None
        try:
            document = self._highest_issue(day)
        except (NotFound, NotAFile):
            if day > today():  # the site may answer with a page until the auction is out
                raise NotFound from None
            if day.year < today().year and day.year not in self._days_by_archive:
                archive = self.archive(day.year)
                if day in self._days_by_archive[day.year]:
                    return archive
            raise
        if _days_in(document) != [day]:
            raise DownloadFailed(f"sent the prices of another day; {TRY_LATER}")
        return document

    def archive(self, year: int) -> Document | None:
        """The year's archive, if there is one. It is kept only if every file in it can be read."""
        self._days_by_archive[year] = set()
        try:
            archive = self._file(f"{FAMILY}_{year}.zip")
        except (NotFound, NotAFile):
            return None
        days: list[date] = []
        for member in unpack(archive):
            if isinstance(member, BadFile):
                raise unreadable(member)
            days += _days_in(member)
        self._days_by_archive[year] = set(days)
        return archive

    def _highest_issue(self, day: date) -> Document:
        stem = f"{FAMILY}_{day:%Y%m%d}"
        if listed := self._listed_issues.get(stem):
            with suppress(NotFound):
                return self._file(f"{stem}.{listed}")
        found = None
        reason_for_absence: Exception = NotFound()
        for issue in range(1, LAST_ISSUE + 1):
            try:
                found = self._file(f"{stem}.{issue}")
            except (NotFound, NotAFile) as miss:
                reason_for_absence = miss if isinstance(miss, NotAFile) else reason_for_absence
                if found or issue >= FIRST_ISSUES:
                    break
        if not found:
            raise reason_for_absence
        return found

    @cached_property
    def _listed_issues(self) -> dict[str, int]:
        """The highest issue of each day on the site's list of files. It only saves requests."""
        if not self._use_listing:
            return {}
        try:
            page = self._get("/es/file-access-list", {"parents": FAMILY, "realdir": FAMILY})
        except (NotFound, DownloadFailed):  # even a 403: the files may be served all the same
            return {}
        links = re.findall(rf"filename=({FAMILY}_\d{{8}})\.(\d\d?)\b", page.decode("latin-1"))
        return dict(sorted((stem, int(issue)) for stem, issue in links))

    def _file(self, name: str) -> Document:
        body = self._get("/es/file-download", {"parents": FAMILY, "filename": name})
        return Document(name, require_file(body))


def _days_in(document: Document) -> Sequence[date]:
    readings = checked_readings(document, prices.READER, "price_es")
    return [delivery_days(reading.rows["start"])[0].item() for reading in readings]


class OmieEndpoint(Endpoint):
    url: str = "https://www.omie.es"


PUBLISHER = Publisher(
    name="omie",
    title="OMIE",
    endpoint=OmieEndpoint,
    readers=(prices.READER, report.READER),
    revisable_days=dict.fromkeys(SERIES, 0),
    plan=_plan,
    first_day=FIRST_DAY,
)
