"""MEFF's closing prices of one session: the web table that it serves as Excel, or a copy saved from that.

The session's date stands above the table. A row is a contract, and its first price is baseload's.
"""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from vispera.core.errors import BadFile
from vispera.market.forwards.contract_names import delivery_of
from vispera.sources.forwards.rows import deliveries_named, parsed_quotes
from vispera.sources.forwards.web_pages import web_page
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.formats.text import head
from vispera.tables.reading import has_columns, read_table

if TYPE_CHECKING:
    from bs4 import BeautifulSoup

_PRICE, _CHANGE = ("price", "precio"), ("diff", "dif")
_SESSION = re.compile(r"(?i)(\d\d?)(?: de)? ([a-z]{3})[a-z]*,?(?: de)? (\d{4})")
_HEAD_BYTES = 1 << 16


def _is_web_table(document: Document) -> bool:
    text = head(document, _HEAD_BYTES)
    return "tblcaption" in text and "tblDatos" in text


def _recognises(document: Document) -> bool:
    return _is_web_table(document) or has_columns(document, _PRICE, _CHANGE)


def _parse(document: Document) -> Parsed:
    if _is_web_table(document):
        titles, contracts, prices = _from_web_table(document.label, web_page(document))
    else:
        table = read_table(document, _PRICE, _CHANGE)
        first_price = next(position for position, name in enumerate(table.names) if name in _PRICE)
        titles, contracts, prices = list(table.titles), table[0], table[first_price]
    trade_dates = np.full(len(prices), _session(document.label, titles))
    return parsed_quotes(trade_dates, *deliveries_named(contracts), prices)


def _from_web_table(label: str, page: "BeautifulSoup") -> tuple[list[str], Column, Column]:
    titles = [caption.get_text(" ") for caption in page.select(".tblcaption")]
    contracts, prices, lines = [], [], []
    for row in page.select("table.Precios tr"):
        cells = [cell.get_text(" ") for cell in row.select("td:not(.Sep)")]
        if len(cells) > 1:
            contracts.append(cells[0])
            prices.append(cells[1])
            lines.append(row.sourceline or 0)
    return titles, Column.of(label, "contract", contracts, lines), Column.of(label, "price", prices, lines)


def _session(label: str, titles: Iterable[str]) -> np.datetime64:
    """From `WEDNESDAY, 8 JUNE, 2022`, or `miércoles, 8 de junio de 2022`."""
    for title in titles:
        if (match := _SESSION.search(title)) and (day := delivery_of("-".join(match.groups()))):
            return np.datetime64(day.first)
    raise BadFile(label, "has no session's date above its table, such as 8 June 2022: add it")


READER = Reader("MEFF closing prices", _recognises, _parse)
