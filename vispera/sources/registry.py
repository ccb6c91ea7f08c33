"""Every reader, and finding the one for a document."""

from dataclasses import replace

from vispera.core.errors import BadFile
from vispera.sources import forwards, meters, plain, weather
from vispera.sources.publishers import PUBLISHERS, entsoe
from vispera.sources.reader import Parsed, Reader
from vispera.sources.suggestions import why_unknown
from vispera.tables.choices import Choices, flag
from vispera.tables.document import Document
from vispera.tables.reading import candidate_headers, likely_header
from vispera.tables.table import columns_seen

_PUBLISHERS_READERS = [reader for publisher in PUBLISHERS.values() for reader in publisher.readers]
_PUBLISHERS_READERS += entsoe.READERS  # imported, and never downloaded
READERS: tuple[Reader, ...] = (
    *(reader for reader in _PUBLISHERS_READERS if reader.has_signature),
    *(reader for reader in _PUBLISHERS_READERS if not reader.has_signature),
    *meters.READERS,
    *forwards.READERS,
    plain.READER,
    weather.READER,  # a table of series may have a temperature beside them
)
"""In the order in which they are tried. The plain tables are last, as they ask least of a file."""


def parse(document: Document) -> Parsed:
    """The values in a document of any known format, or `BadFile`. No choice of the user's goes unheeded."""
    _require_mapped_columns(document)
    unheeded = None
    for reader in READERS:
        if reader.recognises(document):
            options = [flag(choice) for choice in document.choices.overrides if choice not in reader.takes]
            if not options:
                return reader.parse(document)
            unheeded = (
                unheeded or f"its format ({reader.name}) takes no {' or '.join(options)}: import it without"
            )
            if reader.has_signature:
                break
    raise BadFile(document.label, unheeded or why_unknown(document, plain.known_series(document)))


def _require_mapped_columns(document: Document) -> None:
    if not (mapped := [heading for heading, _ in document.choices.columns]):
        return
    unmapped = replace(document, choices=Choices(columns=tuple(zip(mapped, mapped, strict=True))))
    present = {name for names in candidate_headers(unmapped) for name in names}
    if absent := [heading for heading in mapped if heading not in present]:
        header = likely_header(unmapped)
        among = f" among {columns_seen(header)}" if header else ""
        raise BadFile(document.label, f"has no column '{absent[0]}'{among}: --column takes HEADING=NAME")
