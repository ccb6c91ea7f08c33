"""What customers download: the CNMC layout, and the exports of e-distribución, i-DE and Datadis.

Only the column of energy taken from the grid is read, never those of surplus or self-consumption.
"""

import re

from vispera.core.errors import BadFile
from vispera.sources.meters import interval_ends
from vispera.sources.meters.curves import combine, energies, unit_of
from vispera.sources.reader import Parsed, Reader
from vispera.tables.document import Document
from vispera.tables.reading import has_columns, read_tables
from vispera.tables.table import CellTable

STAMPS = ("fecha_hora", "fecha_y_hora", "fechahora")
DATES, HOURS = ("fecha", "date"), ("hora", "time", "hour")
SEASONS = ("inv_ver", "ver_inv", "verano_invierno", "invierno_verano")
_CONSUMPTION = re.compile(r"(consumo|consumption|ae|energia_consumida)(_?(k_?)?wh)?")
_WANTED = ("cups", (*DATES, *STAMPS), _CONSUMPTION.fullmatch)


def _parse(document: Document) -> Parsed:
    return combine(
        document.label, [_parse_table(table) for table in read_tables(document, *_WANTED) if len(table)]
    )


def _parse_table(table: CellTable) -> Parsed:
    name, *others = filter(_CONSUMPTION.fullmatch, table.names)
    if others:
        raise BadFile(table.label, "has two columns of consumption: keep one", table.header_line)
    points, kwh = table["cups"], energies(table[name], unit_of(table, name))
    stamps, dates, hours = table.find(*STAMPS), table.find(*DATES), table.find(*HOURS)
    if stamps is None and dates is not None and hours is not None:
        return interval_ends.by_day_and_hour(points, dates, hours, kwh)
    if stamps is None:
        raise BadFile(table.label, "has no column 'Hora': get the curve by the hour", table.header_line)
    if (seasons := table.find(*SEASONS)) is not None:
        return interval_ends.by_season_flag(points, stamps, seasons, kwh)
    return interval_ends.by_stamp(points, stamps, kwh)


READER = Reader("customer's curve", lambda document: has_columns(document, *_WANTED), _parse)
