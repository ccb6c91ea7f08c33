"""ESIOS's monthly archives. Of each, only the file that holds the wanted series is kept."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial

from vispera.core.errors import BadFile
from vispera.market.calendar import today
from vispera.market.periods import Period
from vispera.sources.download import (
    Get,
    NotFound,
    Request,
    checked_readings,
    group_days,
    require_file,
    unreadable,
)
from vispera.sources.publishers.ree import liquicomun, losses
from vispera.tables.containers import unpack
from vispera.tables.document import Document

ANCILLARY = "ancillary_price"
SERIES = (losses.SERIES, ANCILLARY)
_ESTIMATED_K = 40
_A1, _A2, _C2 = 2, 3, 8  # the settlements: within the month, just after it, and some ten days later
_TINY_BYTES = 200  # a month that is not out yet may be answered with 200 and next to nothing
_PATIENCE = 3  # a settlement has some 500 files


def requests(get: Get, series: str, days: Sequence[date]) -> list[Request]:
    """One for each month, the newest first."""
    fetch = _ancillary_price if series == ANCILLARY else _estimated_k
    return [
        Request((series,), own, partial(fetch, get, Period(own[0], own[0]).whole_months()))
        for own in group_days(days, lambda day: (day.year, day.month))
    ]


def _estimated_k(get: Get, month: Period) -> Document | None:
    files = _files(get, _ESTIMATED_K, month, f"COEF_KEST_MM_{month.first:%Y%m}.xls")
    return next((file for file in files[::-1] if checked_readings(file, losses.READER, losses.SERIES)), None)


def _ancillary_price(get: Get, month: Period) -> Document | None:
    """From the latest settlement that is out."""
    for archive in (_C2, _A2, _A1) if month.last < today() else (_A1,):
        with suppress(NotFound):
            issues = {
                reading.version: file
                for file in _files(get, archive, month, f"liquicomun_{month.first:%Y%m}.zip")
                if f"_prdemcad_{month.first:%Y%m}" in file.name.lower()
                for reading in checked_readings(file, liquicomun.READER, ANCILLARY)
            }
            if issues:
                return issues[max(issues)]
    return None


def _files(get: Get, archive: int, month: Period, name: str) -> list[Document]:
    query = {
        "date_type": "datos",
        "start_date": f"{month.first}T00:00:00+00:00",
        "end_date": f"{month.last}T23:59:59+00:00",
        "locale": "es",
    }
    body = get(f"/archives/{archive}/download", query, _PATIENCE)
    if len(body) < _TINY_BYTES:
        return []
    files = []
    for file in unpack(Document(name, require_file(body))):
        if isinstance(file, BadFile):
            raise unreadable(file)
        files.append(Document(file.name, file.content))
    return files
