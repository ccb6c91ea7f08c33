"""Every reader, and finding the one for a document."""

from vispera.errors import BadFile
from vispera.settings import hint
from vispera.sources import meters, plain, publishers
from vispera.sources.document import Document, Parsed, Reader
from vispera.sources.parquet import is_parquet
from vispera.sources.tabular import candidate_headers
from vispera.sources.text import head
from vispera.sources.workbook import is_workbook

READERS: tuple[Reader, ...] = (*publishers.READERS, *meters.READERS, plain.READER)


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
    for names in candidate_headers(document):
        if sum(map(bool, names)) < 2:
            continue
        if others := any(name in plain.WHEN for name in names) and [n for n in names if n not in plain.WHEN]:
            guesses = filter(None, (hint(name, plain.SERIES, list_all=False) for name in others[:20]))
            listed = ", ".join(filter(None, others[:3])) + ", ..." * (len(others) > 3)
            return (
                f"none of its columns ({listed}) is named after a series{next(guesses, ', such as price_es')}"
            )
        if any(name in plain.SERIES for name in names):
            return "has no 'timestamp' or 'date' column: add one, or rename it"
    return (
        "not a publisher's file, a meter curve, or a table with a 'timestamp' or 'date' column and a series"
    )
