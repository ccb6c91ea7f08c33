"""Quotes that an exchange serves as a web page."""

from typing import TYPE_CHECKING

from vispera.tables.document import Document
from vispera.tables.formats.text import decode
from vispera.tables.limits import MB, too_large

if TYPE_CHECKING:
    from bs4 import BeautifulSoup

MAX_PAGE_BYTES = 5 * MB  # a session's page is a tenth of this, and parsing takes far more memory than text


def web_page(document: Document) -> "BeautifulSoup":
    from bs4 import BeautifulSoup  # a third of a second, which every morning would pay

    if len(document.content) > MAX_PAGE_BYTES:
        raise too_large(document.label, MAX_PAGE_BYTES)
    return BeautifulSoup(decode(document), "html.parser")
