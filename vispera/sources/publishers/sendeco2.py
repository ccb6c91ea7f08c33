"""SENDECO2's yearly file: the price of a European emission allowance (EUA) in EUR/t, by trading day."""

from calendar import SATURDAY

import numpy as np

from vispera.core.errors import BadFile
from vispera.sources.download import Get, NoValues, Publisher, Request, Wanted, days_by_year, fetch_one_file
from vispera.sources.endpoint import Endpoint
from vispera.sources.publishers.rows import daily_rows, to_readings
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import numbers
from vispera.tables.document import Document
from vispera.tables.formats.headerless import ends_cleanly
from vispera.tables.reading import has_columns, read_table
from vispera.tables.times.parsing import dates

SERIES = "co2_price"
_COLUMNS = ("fecha", "eua", "cer")


def _parse(document: Document) -> Parsed:
    table = read_table(document, *_COLUMNS)
    if not len(table):
        raise NoValues(document.label)
    last_cell_is_blank = table[len(table.headings) - 1].blank()[-1]
    quote_is_open = document.content.count(b'"') % 2 == 1
    if (last_cell_is_blank or quote_is_open) and not ends_cleanly(document):
        raise BadFile(document.label, "ends in the middle of a row: it is cut short", int(table.lines[-1]))
    prices = numbers(table["eua"], unit="EUR/t")
    prices = np.where(prices == 0, np.nan, prices)  # 0.00 is how this publisher writes "no quote"
    return to_readings(document.label, {SERIES: daily_rows(dates(table["fecha"]), prices)})


READER = Reader("SENDECO2 prices", lambda document: has_columns(document, *_COLUMNS), _parse)


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    requests = []
    weekdays = [day for day in wanted[SERIES] if day.weekday() < SATURDAY]
    for days in days_by_year({SERIES: weekdays}):
        name, query = f"sendeco_{days[0].year}.csv", {"year": str(days[0].year)}
        fetch = fetch_one_file(get, READER, SERIES, name, "/site_sendeco/service/download-csv.php", query)
        requests.append(Request((SERIES,), days, fetch))
    return requests


class Sendeco2Endpoint(Endpoint):
    url: str = "https://www.sendeco2.com"
    enabled: bool = False


PUBLISHER = Publisher(
    name="sendeco2",
    title="SENDECO2",
    endpoint=Sendeco2Endpoint,
    readers=(READER,),
    revisable_days={SERIES: 0},
    plan=_plan,
    publishes_daily=False,
    terms="Its legal notice is reported to forbid commercial use of its data.",
)
