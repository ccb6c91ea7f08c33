"""OMIE's daily report, `INT_PBC_EV_H_1`: a title, the periods across, and a labelled row for each concept."""

import re
from datetime import date

import numpy as np

from vispera.core.errors import BadFile
from vispera.market.calendar import auction_minutes
from vispera.market.catalogue.readings import Reading, intervals
from vispera.sources.publishers.omie.prices import auction_periods
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import numbers
from vispera.tables.document import Document
from vispera.tables.formats import headerless
from vispera.tables.formats.headerless import Row
from vispera.tables.formats.text import normalise
from vispera.tables.times.parsing import dates

_TITLE = re.compile(r"om(ie|el)_mercado_de_electricidad")
_PRICE = re.compile(r"precio_marginal(?:_en_el)?(?:_sistema_(espa|portu)\w+?)?_(cent_kwh|eur_mwh)")
_SERIES = {"espa": "price_es", "portu": "price_pt", None: "price_es"}  # one price until Portugal joined
_TO_EUR_MWH = {"eur_mwh": 1, "cent_kwh": 10}


def _recognises(document: Document) -> bool:
    return any(_TITLE.match(row.key) for row in headerless.top_rows(document))


def _parse(document: Document) -> Parsed:
    rows = headerless.all_rows(document)
    title, *others = [row for row in rows if _TITLE.match(row.key)]
    if others:
        raise BadFile(document.label, "holds several reports: keep one in each file", others[0].line)
    day = _delivery_day(document, title)
    readings: dict[str, Reading] = {}
    for row in rows:
        if not (label := _PRICE.fullmatch(row.key)):
            continue
        country, unit = label.groups()
        name = _SERIES[country]
        if name in readings:
            raise BadFile(document.label, f"has a second row of {name}: keep one", row.line)
        if row is rows[-1] and not headerless.ends_cleanly(document):
            raise BadFile(document.label, "ends in the middle of a row: the file is cut short", row.line)
        starts = auction_periods(document.label, day, len(row.cells) - 1, row.line)
        cells = headerless.column(document, row.cells[0], [row], 1, len(starts))
        decimal_mark = "," if any("," in cell for cell in row.cells[1:]) else "."  # prices have no thousands
        prices = np.round(numbers(cells, decimal_mark) * _TO_EUR_MWH[unit], 6)
        cells.refuse(np.isnan(prices), "is not a price")
        readings[name] = Reading(name, intervals(starts, auction_minutes(day), prices), version=1)
    if not readings:
        raise BadFile(document.label, "has no row 'Precio marginal' in EUR/MWh or cent/kWh")
    return Parsed(list(readings.values()))


def _delivery_day(document: Document, title: Row) -> date:
    """The title ends with the delivery day and the subject, which alone tells OMIE's reports apart."""
    *_, day, subject = ["", *filter(None, title.cells)]
    if not normalise(subject).startswith("precio_del_mercado_diario"):
        raise BadFile(
            document.label,
            f"is OMIE's report of {subject[:80]!r}, not of day-ahead prices: get INT_PBC_EV_H_1 instead",
            title.line,
        )
    cell = headerless.column(document, "delivery day", [Row(title.line, [day])], 0)
    return dates(cell, day_first=True)[0].item()


READER = Reader("OMIE daily report", _recognises, _parse)
