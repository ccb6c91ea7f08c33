"""The distributors' SIMEL files: F1, P1, P1D and P2D in kWh, and P5D, F5D and RF5D in Wh.

They have no header. The layout is told from the rows, and the name adds which issue a file is.
"""

import csv
import re
from dataclasses import dataclass

import numpy as np

from vispera.core.errors import BadFile
from vispera.sources.meters import labels
from vispera.sources.meters.curves import energies, warn_of_rows
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.tables.cells import numbers, whole_numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import head
from vispera.tables.reading import read_headerless
from vispera.tables.table import CellTable

BILLED = ("F1", "F1QH", "F5D", "RF5D")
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
    r"(?i)(?<![a-z\d])(?P<type>R?F5D|[ABP]5D|[PF][12](?:D|QH)?)_(?:\w*_)?(?P<issued>\d{8})(?:\.(?P<version>\d{1,3})\b)?"
)
_FIELDS_WITH_QUALITY = 20
_MAX_FIELDS = 32


@dataclass(frozen=True)
class _Name:
    """What a file's name says; all empty if it has been renamed."""

    type: str = ""
    version: int = 0

    @classmethod
    def of(cls, document: Document) -> "_Name":
        """Billed curves outrank validated ones; then the later issue wins, and then the higher version."""
        if not (match := _NAME.search(document.name)):
            return cls()
        kind = match["type"].upper()
        rank = f"{1 + (kind in BILLED)}{match['issued']}{kind == 'RF5D':d}{int(match['version'] or 0):03d}"
        return cls(kind, int(rank))


def _first_row(document: Document) -> re.Match[str] | None:
    """Unless a header stands above it, which makes the file somebody else's table."""
    text = head(document)
    row = _ROW.search(text)
    headed = row and re.search(r"(?i)(cups|supply.point)\W*[;,\t|]\W*[a-z]", text[: row.start()])
    return row if row and (not headed or _Name.of(document).type) else None


def _parse(document: Document) -> Parsed:
    row, name = _first_row(document), _Name.of(document)
    assert row is not None
    above = row.string[: row.start()].split("\n")[:-1]
    if damaged := [
        n for n, line in enumerate(above, 1) if re.search(r"\d\d:\d\d\W*[;,\t|]\W*\d|^\W*ES\d{16}", line)
    ]:
        raise BadFile(document.label, "is not a row of CUPS, time, season flag and energy", damaged[0])
    table, fields = _read(document, row, len(above))
    if row["measure"]:
        return _large_meters(table, fields, name)
    unmetered = fields >= 12 and table[9].blank().all() and table[10].blank().all()
    if name.type in SELF_CONSUMPTION or (unmetered and not name.type):
        left_out = "a curve of generation or self-consumption, not of energy from the grid: left out"
        return Parsed([], (file_warning(left_out),))
    return labels.flagged(table[0], table[1], table[2], energies(table[3], "Wh"), name.version)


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


def _large_meters(table: CellTable, fields: int, name: _Name) -> Parsed:
    table[1].refuse(numbers(table[1]) != INCREMENTAL, f"is not {INCREMENTAL}, the type of an energy curve")
    invalid = np.zeros(len(table), dtype=bool)
    if fields >= _FIELDS_WITH_QUALITY:
        graded = ~table[5].blank()
        invalid[graded] = whole_numbers(table[5].where(graded), 0, 255) >= INVALID_QUALITY
    notices = (
        warn_of_rows(table[5], invalid, "marked invalid by the quality code, left out")
        if invalid.any()
        else ()
    )
    if not len(table := table.where(~invalid)):
        return Parsed([], notices)
    minutes = 15 if name.type in QUARTER_HOURLY else None
    parsed = labels.flagged(table[0], table[2], table[3], energies(table[4]), name.version, minutes)
    return Parsed(parsed.readings, notices + parsed.notices)


READER = Reader("SIMEL curve", lambda document: _first_row(document) is not None, _parse)
