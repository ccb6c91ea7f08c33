"""Every reader, and finding the one for a document."""

from vispera.core.errors import BadFile
from vispera.core.wording import hint
from vispera.market.catalogue import MARKET_SERIES
from vispera.sources import meters, plain
from vispera.sources.publishers import registry as publishers
from vispera.sources.reader import Parsed, Reader
from vispera.tables.document import Document
from vispera.tables.formats.parquet import is_parquet
from vispera.tables.formats.text import head
from vispera.tables.formats.workbook import is_workbook
from vispera.tables.reading import candidate_headers
from vispera.tables.times.rows import TIME_COLUMNS, WHEN

READERS: tuple[Reader, ...] = (*publishers.READERS, *meters.READERS, plain.READER)

UNKNOWN = "not a publisher's file, a meter curve, or a table with a 'timestamp' or 'date' and a series"


def parse(document: Document) -> Parsed:
    """The values in a document of any known format, or `BadFile`."""
    for reader in READERS:
        if reader.recognises(document):
            return reader.parse(document)
    raise BadFile(document.label, _why_unknown(document))


def _why_unknown(document: Document) -> str:
    text = head(document).strip().lower()
    if not document.content.strip():
        return "the file is empty"
    if document.content.startswith(b"\xd0\xcf\x11\xe0"):
        return "an old or password-protected Office file: save it as XLSX or CSV"
    if text.startswith(("<!doctype html", "<html")):
        return "a web page, not data: download the file itself"
    if not (text or is_workbook(document) or is_parquet(document)):
        return "not text, XLSX, Parquet, zip, gz or bz2"
    if document.name.lower().endswith(".md"):
        return "documentation, not data"
    causes = map(_why_no_plain_table, candidate_headers(document))
    return next(filter(None, causes), UNKNOWN)


def _why_no_plain_table(names: list[str]) -> str | None:
    """What a row lacks to be a plain table's header, if it looks like one."""
    others = [name for name in names if name and name not in TIME_COLUMNS]
    if {*names}.isdisjoint(WHEN):
        has_series = len(others) > 1 and not {*others}.isdisjoint(MARKET_SERIES)
        return "has no 'timestamp' or 'date' column: add one, or rename it" if has_series else None
    if not {"consumption", "kwh", "supply_point"}.isdisjoint(others):
        return "a table of meter curves needs the columns supply_point, timestamp and kwh"
    guesses = filter(None, (hint(name, MARKET_SERIES, list_all=False) for name in others[:20]))
    listed = ", ".join(others[:3]) + ", ..." * (len(others) > 3)
    cause = f"none of its columns ({listed}) is named after a series{next(guesses, ', such as price_es')}"
    return cause if others else None
