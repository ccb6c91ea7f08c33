"""OMIP's page of market data: one session's settlement prices of Spanish baseload futures.

The page is not known to state its session, so the date is taken from the file's name.
"""

import re
from calendar import SATURDAY
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from bs4 import Tag
from pydantic import Field

from vispera.core.errors import BadFile
from vispera.core.wording import counted
from vispera.market.calendar import DAY
from vispera.market.forwards.contract_names import BASELOAD_CODE, delivery_of
from vispera.sources.download import Get, NotFound, NoValues, Publisher, Request, Wanted, unreadable
from vispera.sources.endpoint import Endpoint
from vispera.sources.forwards.rows import SERIES, deliveries_named, parsed_quotes
from vispera.sources.forwards.web_pages import MAX_PAGE_BYTES, web_page
from vispera.sources.reader import Parsed, Reader, file_note
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.formats.text import head

PATH = "/en/dados-mercado"
_SESSION_PRICE = re.compile(r"D(\s*\(.*\))?")  # the heading beside D-1, with or without its unit
_DATE_IN_NAME = re.compile(r"(20\d\d)-?(\d\d)-?(\d\d)")


def _recognises(document: Document) -> bool:
    return head(document).lstrip().startswith("<") and "SPEL Base Futures" in head(document, MAX_PAGE_BYTES)


def _parse(document: Document) -> Parsed:
    listed = [
        row for table in web_page(document).select("table") for row in _quotes_in(document.label, table)
    ]
    if not (rows := [row for row in listed if delivery_of(row[0])]):
        raise NoValues(document.label)
    names, prices, lines = zip(*rows, strict=True)
    first_days, last_days = deliveries_named(Column.of(document.label, "contract", names, lines))
    trade_dates = np.full(len(rows), _session(document))
    parsed = parsed_quotes(trade_dates, first_days, last_days, Column.of(document.label, "D", prices, lines))
    others = len(listed) - len(rows)
    notes = [file_note(f"passed over {counted(others, 'contract')} of several years")] if others else []
    return Parsed(parsed.readings, (*parsed.notices, *notes))


def _quotes_in(label: str, table: Tag) -> Iterator[tuple[str, str, int | None]]:
    """Each contract's name, price and line. One of several years is given no price."""
    headings: list[str] = []
    for row in table.select("tr"):
        cells = [cell.get_text(" ", strip=True) for cell in row.select("th, td")]
        if any(map(_SESSION_PRICE.fullmatch, cells)):
            headings = cells
        elif cells and BASELOAD_CODE in cells[0]:
            name = cells[0][cells[0].rindex(BASELOAD_CODE) :]
            price = _session_price(label, headings, cells, row.sourceline) if delivery_of(name) else ""
            yield name, price, row.sourceline


def _session_price(label: str, headings: list[str], cells: list[str], line: int | None) -> str:
    """Empty cells space the columns out, and the header may lack them."""
    if len(headings) != len(cells):
        headings, cells = list(filter(None, headings)), list(filter(None, cells))
    if len(headings) != len(cells):
        raise BadFile(
            label, "its prices do not line up with a heading D: OMIP may have changed the page", line
        )
    return next(
        cell for heading, cell in zip(headings, cells, strict=True) if _SESSION_PRICE.fullmatch(heading)
    )


def _session(document: Document) -> np.datetime64:
    if match := _DATE_IN_NAME.search(document.name):
        with suppress(ValueError):
            return np.datetime64("-".join(match.groups()))
    raise BadFile(
        document.label, "is a page of OMIP's: put its session's date in the name, as omip_2025-12-02.html"
    )


READER = Reader("OMIP market data", _recognises, _parse)


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    @lru_cache(maxsize=2)  # a day's page also serves to judge the next day's
    def session(day: date) -> tuple[Document, pd.DataFrame | None]:
        query = {"date": str(day), "product": "EL", "zone": "ES", "instrument": BASELOAD_CODE}
        page = Document(f"omip_{day}.html", get(PATH, query))
        return page, _prices_on(page)

    def fetch(day: date) -> Document | None:
        """A day without a session has no rows, or repeats the session before."""
        page, prices = session(day)
        if prices is None:
            return None
        with suppress(NotFound):
            if prices.equals(session(_weekday_before(day))[1]):
                return None
        return page

    weekdays = [day for day in reversed(wanted[SERIES]) if day.weekday() < SATURDAY]
    return [Request((SERIES,), [day], partial(fetch, day)) for day in weekdays]


def _prices_on(page: Document) -> pd.DataFrame | None:
    try:
        (reading,) = _parse(page).readings
    except NoValues:
        return None
    except BadFile as error:
        raise unreadable(error) from error
    return reading.rows.drop(columns="trade_date")


def _weekday_before(day: date) -> date:
    day -= DAY
    return day if day.weekday() < SATURDAY else _weekday_before(day)


class OmipEndpoint(Endpoint):
    url: str = "https://www.omip.pt"
    enabled: bool = False
    pause_seconds: float = Field(default=1, ge=0, le=600)  # a quicker client is served pages without rows


PUBLISHER = Publisher(
    name="omip",
    title="OMIP",
    endpoint=OmipEndpoint,
    readers=(READER,),
    revisable_days={SERIES: 0},
    plan=_plan,
    publishes_daily=False,
    first_day=date(2019, 1, 2),
    routine_days=30,
    terms="OMIP's terms of use are not known: ask OMIP before you download its prices.",
)
