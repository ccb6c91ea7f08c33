"""The distributors' SIMEL files: F1, F3, P1, P1D and P2D in kWh, and P5D, F5D and RF5D in Wh.

They have no header. The layout is told from the rows, and the name adds which issue a file is.
"""

import csv
import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from vispera.core.arrays import Flags, Floats
from vispera.core.errors import BadFile
from vispera.market.calendar import MADRID
from vispera.sources.meters import interval_ends
from vispera.sources.meters.curves import KWH, WH, Metered, both_ways, energies, warn_of_rows
from vispera.sources.meters.table import states_its_unit
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.tables.cells import Column, numbers, whole_numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import head
from vispera.tables.reading import read_headerless
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import clock_times
from vispera.tables.times.zones import zone_in
from vispera.tables.units import Unit, unit_named

BILLED = ("F1", "F1QH", "F3", "F5D", "RF5D")
QUARTER_HOURLY = ("P2", "P2D", "F1QH")
SELF_CONSUMPTION = ("A5D", "B5D")
INCREMENTAL = 11  # the measure type of energy in an interval
INVALID_QUALITY = 128

_ROW = re.compile(
    r"""(?imx) ^["\ ]*ES\d{16}\w{2,4}["\ ]*(?P<separator>[;,\t|])
    (?P<measure>["\ ]*\d\d["\ ]*(?P=separator))?
    ["\ ]*\w{1,4}[-/.\ ]\w+[-/.\ ]\d+[\ T]+\d\d?:\d\d[^;,\t|\n]*(?P=separator)
    ["\ ]*[01]["\ ]*(?P=separator).*"""
)
_NAME = re.compile(
    r"(?i)(?<![a-z\d])(?P<type>R?F5D|[ABP]5D|F3|[PF][12](?:D|QH)?)_(?:\w*_)?(?P<issued>\d{8})(?:\.(?P<version>\d{1,3})\b)?"
)
_DAMAGED_ROW = re.compile(r"\d\d:\d\d\W*[;,\t|]\W*\d|^\W*ES\d{16}")  # a time and a number, or a CUPS
_FIELDS_WITH_QUALITY = 20
_FIELDS_OF_F3 = 7  # P5D has fewer, and F5D more
_MAX_FIELDS = 32


@dataclass(frozen=True)
class FileName:
    """What a file's name says; all empty if it has been renamed."""

    type: str = ""
    version: int = 0

    @classmethod
    def of(cls, document: Document) -> "FileName":
        """Billed curves outrank validated ones; then the later issue wins, and then the higher version."""
        if not (match := _NAME.search(document.name)):
            return cls()
        kind = match["type"].upper()
        stage = 2 if kind in BILLED else 1
        is_correction = kind == "RF5D"
        version = int(match["version"] or 0)
        return cls(kind, int(f"{stage}{match['issued']}{is_correction:d}{version:03d}"))


def _first_row(document: Document) -> re.Match[str] | None:
    """The first row of a curve. With a header above it and no SIMEL name, the file is another format."""
    text = head(document)
    row = _ROW.search(text)
    headed = row and re.search(r"(?i)(cups|supply.point)\W*[;,\t|]\W*[a-z]", text[: row.start()])
    return row if row and (not headed or FileName.of(document).type) else None


def _recognises(document: Document) -> bool:
    return _first_row(document) is not None and not states_its_unit(document)


def _parse(document: Document) -> Parsed:
    row, name = _first_row(document), FileName.of(document)
    assert row is not None
    above = row.string[: row.start()].split("\n")[:-1]
    for number, line in enumerate(above, 1):
        if _DAMAGED_ROW.search(line):
            raise BadFile(document.label, "is not a row of CUPS, time, season flag and energy", number)
    table, fields = _read(document, row, len(above))
    if document.choices.unit and (name.type or row["measure"]):
        raise BadFile(document.label, "its format (SIMEL curve) takes no --unit: import it without")
    if row["measure"]:
        return _large_meters(table, fields, name)
    unmetered = fields >= 12 and table[9].blank().all() and table[10].blank().all()
    if name.type in SELF_CONSUMPTION or (unmetered and not name.type):
        left_out = "a curve of generation or self-consumption, not of energy from the grid: left out"
        return Parsed([], (file_warning(left_out),))
    energy = _kwh if _unit(table, row[0], name) == KWH else partial(energies, unit=WH)
    return _placed(table, 1, both_ways(energy(table[3]), energy(table[4])), name)


def _unit(table: CellTable, first_row: str, name: FileName) -> Unit:
    """F3 has the first fields of P5D in another unit, so without its name the user must say."""
    if name.type:
        return KWH if name.type == "F3" else WH
    chosen = unit_named(table.choices.unit or "")
    if chosen in (KWH, WH):
        return chosen
    fields = first_row.rstrip(table.separator + " ").count(table.separator) + 1
    if table.choices.unit or fields == _FIELDS_OF_F3:
        cause = (
            "may be SIMEL's F3, in kWh, or a curve in Wh: give it its own name, or --unit kWh or --unit Wh"
        )
        raise BadFile(table.label, cause)
    return WH


def _read(document: Document, row: re.Match[str], skip: int) -> tuple[CellTable, int]:
    """The rows, and how many fields the first has. Later ones may have more."""
    fields = len(next(csv.reader([row[0]], delimiter=row["separator"])))
    if fields < 5 + bool(row["measure"]):
        raise BadFile(document.label, f"has {fields} fields, which is too few for a SIMEL curve", skip + 1)
    try:
        return read_headerless(document, row["separator"], min(fields, _MAX_FIELDS), skip), fields
    except BadFile:
        if row["separator"] == ",":  # there, more fields may be decimal commas
            raise
        return read_headerless(document, row["separator"], _MAX_FIELDS, skip), fields


def _large_meters(table: CellTable, fields: int, name: FileName) -> Parsed:
    """F1, P1, P1D and P2D, which have a measure type after the CUPS.

    In all but F1, a quality code follows each energy.
    """
    measure, is_graded = table[1], fields >= _FIELDS_WITH_QUALITY
    measure.refuse(numbers(measure) != INCREMENTAL, f"is not {INCREMENTAL}, the type of an energy curve")
    invalid = _invalid(table[5]) if is_graded else np.zeros(len(table), dtype=bool)
    notices = warn_of_rows(measure, invalid, "marked invalid by the quality code, left out")
    if not len(table := table.where(~invalid)):
        return Parsed([], notices)
    if is_graded:
        valid = ~_invalid(table[7])
        surplus = np.full(len(table), np.nan)
        surplus[valid] = _kwh(table[6].where(valid))
    else:
        surplus = _kwh(table[5])
    parsed = _placed(table, 2, both_ways(_kwh(table[4]), surplus), name)
    return Parsed(parsed.readings, notices + parsed.notices)


def _placed(table: CellTable, time_field: int, kwh: Floats, name: FileName) -> Parsed:
    """The season flag follows the time."""
    stamps, seasons = table[time_field], table[time_field + 1]
    clock, offset = clock_times(stamps, day_first=True)
    stamps.refuse(~np.isnan(offset), "has an offset beside its season flag: remove the offset")
    metered = Metered(table[0], kwh, table.choices.keep_last, name.version)
    zone = zone_in(table.choices.timezone or "") or MADRID
    minutes = 15 if name.type in QUARTER_HOURLY else None
    return interval_ends.by_season_flag(metered, stamps, clock, seasons, zone, minutes=minutes)


def _kwh(column: Column) -> Floats:
    """These files count kWh to three places, with whichever mark every cell has."""
    filled = column.texts[column.texts != ""]
    decimal = next((mark for mark in ".," if filled.str.contains(mark, regex=False).all()), None)
    return energies(column, KWH, decimal=decimal)


def _invalid(quality: Column) -> Flags:
    graded = ~quality.blank()
    invalid = np.zeros(len(quality), dtype=bool)
    invalid[graded] = whole_numbers(quality.where(graded), 0, 255) >= INVALID_QUALITY
    return invalid


READER = Reader("SIMEL curve", _recognises, _parse, takes=("timezone", "unit"))
