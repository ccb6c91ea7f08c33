"""What the readers of people's own tables share, for meter curves and market series alike."""

from collections.abc import Callable, Collection

import numpy as np

from vispera.core.arrays import Flags
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.sources.reader import file_warning
from vispera.tables.cells import MISSING, Column
from vispera.tables.document import Document
from vispera.tables.footers import without_footer
from vispera.tables.formats.text import normalise
from vispera.tables.reading import has_columns, likely_names, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times import wide
from vispera.tables.times.columns import is_time_heading
from vispera.tables.units import split_unit, unit_named

UNIT_HEADINGS = ("unit", "units", "unidad", "unidades", "unidad_de_medida", "uom")

# More contradictions than both of these, and the table mixes several things: no option keeps one of them.
_FEW_CONTRADICTIONS = 10
_FEW_CONTRADICTIONS_SHARE = 0.25
_IN_A_NUMBER = "0123456789.,+- "
_SAMPLE = 50  # texts by which a column of numbers is told


def dated_tables(document: Document, holds_values: Callable[[str], object]) -> list[CellTable]:
    """The tables with rows, one an interval. The header has a time and values, or is else the likeliest."""
    if has_columns(document, is_time_heading, holds_values):
        tables = read_tables(document, is_time_heading, holds_values)
    else:
        tables = read_tables(document, *(filter(None, likely_names(document)) or [holds_values]))
    long_tables = (wide.lengthened(without_footer(table)) for table in tables)
    return [table for table in long_tables if len(table)]


def only_numbers(table: CellTable, used: Collection[int | None], series: str) -> int:
    """The position of the one column of numbers, apart from those `used`; or of the one called `value`."""
    free = [n for n, name in enumerate(table.names) if n not in used and not table.is_left_out(n)]
    found = [n for n in free if split_unit(table.names[n])[0] in (wide.VALUE, "valor")]
    found = found or [n for n in free if holds_numbers(table[n]) and not is_time_heading(table.names[n])]
    if len(found) != 1:
        fault = "several columns" if found else "no column"
        cause = f"has {fault} of numbers in {table.seen}: name the one with --column HEADING={series}"
        raise BadFile(table.label, cause, table.header_line)
    return found[0]


def written_unit(table: CellTable, position: int) -> str:
    """A column's unit, normalised: the user's, that of its heading and the row of units, or its rows'."""
    if table.choices.unit:
        return normalise(table.choices.unit)
    in_heading = split_unit(normalise(table.headings[position]))[1]
    below = normalise(table.units[position]) if table.units else ""
    if in_heading and below and (unit_named(in_heading) or in_heading) != (unit_named(below) or below):
        cause = f"column '{table.headings[position]}' has another unit below its heading: give --unit"
        raise BadFile(table.label, cause, table.header_line)
    return in_heading or below or split_unit(table.names[position])[1] or _unit_in_rows(table, position)


def _unit_in_rows(table: CellTable, position: int) -> str:
    """After the first number, or in a column of units. One headed `unit` may name a plant instead."""
    if unit_named(after_number := table[position].texts.iloc[0].lstrip(_IN_A_NUMBER)):
        return normalise(after_number)
    units = table.find(*UNIT_HEADINGS)
    if units is None or not any(map(unit_named, units.texts.head(_SAMPLE))):
        return ""
    written = units.texts.map(normalise)
    first = written[written != ""].iloc[0]
    units.refuse_texts(~written.isin(["", first]), "is not the unit of the rows above: save a table for each")
    return str(first)


def contradiction_warnings(column: Column, contradicting: Flags, *, keep_last: bool) -> tuple[Notice, ...]:
    """Refuse rows that give a second value for their time, unless they are few and the last is kept."""
    if not (count := int(contradicting.sum())):
        return ()
    line = int(column.lines[np.argmax(contradicting)])
    fault = f"{counted(count, 'row')} with a second value for an interval"
    if count > max(_FEW_CONTRADICTIONS, len(column) * _FEW_CONTRADICTIONS_SHARE):
        cure = (
            "give one row a time, or name the column that tells them apart, "
            "as in --column HEADING=quarter or --column HEADING=supply_point"
        )
        raise BadFile(column.label, f"has {fault}: {cure}", line)
    if not keep_last:
        raise BadFile(column.label, f"has {fault}: keep one value, or import it with --keep-last", line)
    return (file_warning(f"{fault}, where the later is kept (from line {line})"),)


def holds_numbers(column: Column) -> bool:
    texts = column.texts.head(_SAMPLE)
    texts = texts[~texts.str.lower().isin(MISSING)]
    return bool(
        len(texts) and texts.str.fullmatch(r"[-+−(€ ]*[\d.,' ]*\d([eE][-+]?\d+)?[-)]?( ?[^\d\s]{1,8})?").all()
    )
