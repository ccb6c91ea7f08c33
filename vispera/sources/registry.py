"""Every reader, and finding the one for a document."""

from vispera.core.errors import BadFile
from vispera.core.wording import hint
from vispera.market.catalogue import MARKET_SERIES
from vispera.sources import forwards, meters, plain, weather
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.reader import Parsed, Reader
from vispera.tables.document import Document
from vispera.tables.formats.parquet import is_parquet
from vispera.tables.formats.text import head
from vispera.tables.formats.workbook import OLD_OFFICE_SIGNATURE, is_workbook
from vispera.tables.reading import candidate_headers
from vispera.tables.times.rows import TIME_COLUMNS, WHEN

_PUBLISHERS_READERS = [reader for publisher in PUBLISHERS.values() for reader in publisher.readers]
READERS: tuple[Reader, ...] = (
    *(reader for reader in _PUBLISHERS_READERS if reader.has_signature),
    *(reader for reader in _PUBLISHERS_READERS if not reader.has_signature),
    *forwards.READERS,
    *meters.READERS,
    plain.READER,
    weather.READER,  # a table of series may have a temperature beside them
)
"""In the order in which they are tried. The plain tables are last, as they ask least of a file."""

_COLUMNS_NAMED, _COLUMNS_GUESSED_AT = 3, 20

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
    if document.content.startswith(OLD_OFFICE_SIGNATURE) and not is_workbook(document):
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
    if not others:
        return None
    hints = (hint(name, MARKET_SERIES, list_all=False) for name in others[:_COLUMNS_GUESSED_AT])
    suggestion = next(filter(None, hints), ", such as price_es")
    listed = ", ".join(others[:_COLUMNS_NAMED])
    if len(others) > _COLUMNS_NAMED:
        listed += ", ..."
    return f"none of its columns ({listed}) is named after a series{suggestion}"
