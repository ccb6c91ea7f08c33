"""MIBGAS's yearly workbook: the Reference and Auction Prices of day-ahead gas (GDAES_D+1), by trading day."""

import re
from functools import partial

from vispera.core.errors import BadFile
from vispera.sources.download import Get, NoValues, Publisher, Request, Wanted, checked_readings, days_by_year
from vispera.sources.endpoint import Endpoint
from vispera.sources.publishers.rows import daily_rows, to_readings
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import numbers
from vispera.tables.document import Document
from vispera.tables.formats import workbook
from vispera.tables.reading import has_columns, read_table
from vispera.tables.times.parsing import dates

SERIES = "gas_price"
AUCTION_SERIES = "gas_auction_price"  # it comes with the same workbook, and is never asked for alone
PRODUCT = "GDAES_D+1"
_LANGUAGES_TRIED = ("en", "es", "en")
_SHEET = re.compile(r"Trading Data PVB(&VTP)?", re.IGNORECASE)
_DAY, _PRODUCT = ("trading_day", "dia_de_negociacion", "fecha_de_negociacion"), ("product", "producto")
_REFERENCE = re.compile(r"((daily_)?reference_price|precio_de_referencia(_diario)?)(_eur_mwh)?")
_AUCTION = re.compile(r"((daily_)?auction_price|precio_(de_)?subasta(_diaria)?)(_eur_mwh)?")


def _sheet(document: Document) -> str | None:
    """The trading sheet of a workbook as MIBGAS serves it."""
    try:
        names = workbook.sheet_names(document) if workbook.is_workbook(document) else []
    except BadFile:
        return None
    return next((name for name in names if _SHEET.fullmatch(name.strip())), None)


def _recognises(document: Document) -> bool:
    return _sheet(document) is not None or has_columns(document, _DAY, _PRODUCT)


def _parse(document: Document) -> Parsed:
    table = read_table(document, _DAY, _PRODUCT, sheet=_sheet(document))
    if not (reference := next(filter(_REFERENCE.fullmatch, table.names), None)):
        raise BadFile(
            document.label,
            "has no Reference Price, which is what gas_price holds (the price in MIBGAS's CSV is the Last "
            "Price): import the year's XLSX workbook instead",
            table.header_line,
        )
    day, product = (next(name for name in names if name in table) for names in (_DAY, _PRODUCT))
    products = table[product]
    table = table.without(
        products.by_row(products.texts.str.upper() != PRODUCT), f"of products other than {PRODUCT}"
    )
    if not len(table):
        raise NoValues(document.label)
    days = dates(table[day])
    headings = {SERIES: reference, AUCTION_SERIES: next(filter(_AUCTION.fullmatch, table.names), None)}
    prices = {name: numbers(table[heading], unit="EUR/MWh") for name, heading in headings.items() if heading}
    series = {name: daily_rows(days, values) for name, values in prices.items()}
    return to_readings(document.label, series, table.notices)


READER = Reader("MIBGAS trading data", _recognises, _parse, has_signature=True)


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    return [Request((SERIES,), days, partial(_fetch, get, days[0].year)) for days in days_by_year(wanted)]


def _fetch(get: Get, year: int) -> Document | None:
    """MIBGAS at times answers 200 with a short page. Asking again, or in its other language, cures it."""
    name, query = f"MIBGAS_Data_{year}.xlsx", {"path": f"AGNO_{year}/XLS"}
    for language in _LANGUAGES_TRIED:
        document = Document(name, get(f"/{language}/file-access/{name}", query))
        if workbook.is_workbook(document):
            break
    return document if checked_readings(document, READER, SERIES, AUCTION_SERIES) else None


class MibgasEndpoint(Endpoint):
    url: str = "https://www.mibgas.es"


PUBLISHER = Publisher(
    name="mibgas",
    title="MIBGAS",
    endpoint=MibgasEndpoint,
    readers=(READER,),
    revisable_days={SERIES: 0},
    plan=_plan,
)
