"""Every reader, and finding the one for a document."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.catalogue import CATALOGUE
from vispera.sources import forwards, meters, plain, weather
from vispera.sources.publishers import PUBLISHERS, entsoe
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.sources.suggestions import why_unknown
from vispera.tables.choices import Choices, NeedsChoice, flag
from vispera.tables.document import Document
from vispera.tables.formats import workbook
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
    _require_chosen_sheet(document)
    _require_mapped_columns(document)
    try:
        parsed = _reader_of(document).parse(document)
    except NeedsChoice as refusal:
        raise BadFile(refusal.file, f"{refusal.cause}; or {refusal.option}", refusal.line) from None
    doubts = (*_clashing_sheets(document, parsed), *_measured_ahead(document, parsed))
    return replace(parsed, notices=(*parsed.notices, *doubts))


def _reader_of(document: Document) -> Reader:
    unheeded = None
    for reader in READERS:
        if reader.recognises(document):
            options = [flag(choice) for choice in document.choices.overrides if choice not in reader.takes]
            if not options:
                return reader
            unheeded = (
                unheeded or f"its format ({reader.name}) takes no {' or '.join(options)}: import it without"
            )
            if reader.has_signature:
                break
    raise BadFile(document.label, unheeded or why_unknown(document, plain.known_series(document)))


def _clashing_sheets(document: Document, parsed: Parsed) -> Iterator[Notice]:
    """Sheets may be the years of one table, or versions of it."""
    if document.choices.keep_last or not workbook.is_workbook(document):
        return
    for series in dict.fromkeys(reading.series for reading in parsed.readings):
        sheets = [reading.rows for reading in parsed.readings if reading.series == series]
        if len(sheets) > 1:
            rows = pd.concat(sheets).drop_duplicates()
            if clashes := int(rows.drop(columns="value").duplicated().sum()):
                fault = f"its sheets differ on {counted(clashes, 'value')} of {series}, and the last is kept"
                yield file_warning(f"{fault}: to choose, import it with --sheet NAME")


def _measured_ahead(document: Document, parsed: Parsed) -> Iterator[Notice]:
    """A measurement of a day to come is a forecast, or has a wrong date."""
    horizon = pd.Timestamp(document.arrived) + pd.Timedelta(days=1)
    for reading in parsed.readings:
        series = CATALOGUE.get(reading.series)
        is_measured = series and series.step == "intraday" and series.publication.days_after > 0
        if is_measured and (count := int((reading.rows["start"] > horizon).sum())):
            fault = f"has {counted(count, 'value')} of {reading.series} for days to come, stored as measured"
            yield file_warning(f"{fault}: if they are forecasts or misdated, take it back with --undo")


def _require_chosen_sheet(document: Document) -> None:
    if document.choices.sheet:
        if not workbook.is_workbook(document):
            raise BadFile(document.label, "is not a workbook: import it without --sheet")
        workbook.sheet_names(document)


def _require_mapped_columns(document: Document) -> None:
    if not (mapped := [heading for heading, _ in document.choices.columns]):
        return
    unmapped = replace(document, choices=Choices(columns=tuple(zip(mapped, mapped, strict=True))))
    present = {name for names in candidate_headers(unmapped) for name in names}
    if absent := [heading for heading in mapped if heading not in present]:
        header = likely_header(unmapped)
        among = f" among {columns_seen(header)}" if header else ""
        raise BadFile(document.label, f"has no column '{absent[0]}'{among}: --column takes HEADING=NAME")
