"""The plain table of meter curves: `supply_point`, `timestamp` (the interval's start) and `kwh`."""

import numpy as np

from vispera.core.errors import BadFile
from vispera.market.calendar import wall_clock
from vispera.sources.meters.curves import POINT_HEADINGS, combine, energies, to_reading, unit_of
from vispera.sources.reader import Parsed, Reader
from vispera.tables.document import Document
from vispera.tables.reading import has_columns, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times import steps
from vispera.tables.times.parsing import clock_times, localise

STAMPS = ("timestamp", "time_stamp", "datetime", "date_time", "timestamp_utc", "datetime_utc")
ENERGIES = ("kwh", "consumption_kwh", "wh")
REGISTER_FILE = "supply_points.csv"
_WANTED = (POINT_HEADINGS, STAMPS, ENERGIES)
_REGISTER_HEADINGS = ("tariff", "tarifa", "region", "first_day", "last_day")
_CURVE_HEADINGS = (*STAMPS, *ENERGIES, "fecha", "date")


def _parse(document: Document) -> Parsed:
    return combine(
        document.label, [_parse_table(table) for table in read_tables(document, *_WANTED) if len(table)]
    )


def _parse_table(table: CellTable) -> Parsed:
    point, stamp, energy = (next(name for name in names if name in table) for names in _WANTED)
    points, stamps = table[point], table[stamp]
    stamps.refuse_texts(
        stamps.texts.str.contains(r"[ T]24:00"),
        "suggests that times mark the end of each interval: give their start",
    )
    clock, offset = clock_times(stamps)
    if stamp.endswith("_utc"):
        offset = np.nan_to_num(offset)  # no stated offset means UTC, not Madrid
    starts = localise(clock, stamps, points.codes, offset)
    if len(stamps.texts) > 1 or not stamps.texts.str.contains(":").any():
        daily = steps.at_midnight(clock).all() or steps.at_midnight(wall_clock(starts)).all()
        stamps.refuse([daily], "is a whole day, like all the others: give the curve by the hour")
    minutes = steps.infer_minutes(starts, stamps, points.codes)
    return to_reading(
        points, starts, minutes, energies(table[energy], unit_of(table, energy), from_meter=False)
    )


def _is_register(document: Document) -> bool:
    describes_points = has_columns(document, POINT_HEADINGS, _REGISTER_HEADINGS)
    return describes_points and not has_columns(document, POINT_HEADINGS, _CURVE_HEADINGS)


def _refuse_register(document: Document) -> Parsed:
    cause = f"a register of supply points needs no import: save it in the home as {REGISTER_FILE}"
    raise BadFile(document.label, cause)


READER = Reader("plain meter table", lambda document: has_columns(document, *_WANTED), _parse)
REGISTER = Reader("register of supply points", _is_register, _refuse_register)
