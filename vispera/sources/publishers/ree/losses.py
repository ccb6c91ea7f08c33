"""REE's monthly workbook of estimated K (COEF_KEST), the hourly factor of each tariff's standard losses.

It has a row a day and a column an hour. An hour that the day lacks is written as 0.
"""

import re

import numpy as np

from vispera.core.errors import BadFile
from vispera.market.calendar import hours_in, periods
from vispera.market.catalogue.readings import intervals
from vispera.sources.download import NoValues
from vispera.sources.publishers.rows import to_readings
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import numbers
from vispera.tables.document import Document
from vispera.tables.formats import headerless
from vispera.tables.formats.text import normalise
from vispera.tables.times.parsing import dates

SERIES = "loss_factor"
_TITLE = "coeficiente_de_ajuste_horario_estimado"
_FIRST_HOUR = "00-01"
_SLOTS = 25  # the hours of the longest day
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+(T00:00:00)?")


def _recognises(document: Document) -> bool:
    return any(_TITLE in normalise(" ".join(row.cells)) for row in headerless.top_rows(document))


def _parse(document: Document) -> Parsed:
    rows = headerless.all_rows(document)
    header = next((row for row in rows if _FIRST_HOUR in row.cells), None)
    if header is None:
        raise BadFile(document.label, f"has no row of hours that starts with {_FIRST_HOUR}")
    first_hour = header.cells.index(_FIRST_HOUR)
    body = [row for row in rows if row.line > header.line and len(row.cells) > first_hour]
    if not body:
        raise NoValues(document.label)
    date_position = next((n for n, cell in enumerate(body[0].cells) if _DATE.fullmatch(cell)), 1)
    days = dates(headerless.column(document, "date", body, date_position), day_first=True).tolist()
    slots = numbers(headerless.column(document, "K", body, first_hour, _SLOTS), decimal=".")
    by_day = [factors[np.nan_to_num(factors) != 0] for factors in slots.reshape(-1, _SLOTS)]
    for day, row, factors in zip(days, body, by_day, strict=True):
        if len(factors) != hours_in(day):
            cause = f"has {len(factors)} values for {day}, which has {hours_in(day)} hours"
            raise BadFile(document.label, cause, row.line)
    first, *others = (periods(day, minutes=60) for day in days)
    return to_readings(document.label, {SERIES: intervals(first.append(others), 60, np.concatenate(by_day))})


READER = Reader("REE estimated K", _recognises, _parse)
