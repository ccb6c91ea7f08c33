"""Which rows of a user's table are its entries: not totals, nor struck rows, and from each year's sheet."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from vispera.core.arrays import Flags
from vispera.core.errors import BadFile
from vispera.tables.cells import Column, numbers
from vispera.tables.document import Document
from vispera.tables.formats.looks import NOT_CALCULATED
from vispera.tables.formats.text import normalise
from vispera.tables.formats.workbook import struck_cells
from vispera.tables.schema.doubts import RowDoubts
from vispera.tables.schema.fields import UNKNOWN_STATE, Field, State
from vispera.tables.schema.words import Vocabulary
from vispera.tables.table import CellTable

_ERROR = (
    rf"(?i)#[¡¿]?(N/[AD]|(REF|VALUE|VALOR|DIV/0|NUM|NULL|NULO|SPILL|CALC)!|(NAME|NOMBRE)\?)|{NOT_CALCULATED}"
)
_SUM = "(sub_?)?total(e?s)?|sumas?|sum|medias?|promedios?|average|mean"
_OF_ALL = (
    "grand?|general|de|del|la|cartera|portfolio|clientes|customers|contratos|contracts|cups|suministros"
    r"|compras|ventas|neto|net|consumos?|anual|ponderad[ao]|precio|[kmg]wh?|\d+|\d?td|[qt][1-4]"
)
_ANY_LABEL = rf"(.*_)?({_SUM})(_.*)?"
_PLAIN_LABEL = rf"(({_OF_ALL})_)*({_SUM})(_({_OF_ALL}))*"
_ROUNDING = 0.005  # of a sum whose terms are shown rounded


CANCELLED = "cancelled"
_STATES = {
    "active": "Vigente activo activa en_vigor confirmado confirmada confirmed firmado firmada signed "
    "ejecutado ejecutada executed abierto abierta open live ok liquidado liquidada settled vencido vencida "
    "expired",
    CANCELLED: "Anulado anulada cancelado cancelada canceled rechazado rechazada rejected void borrador "
    "draft descartado descartada",
}
STATUS = Field(
    "status", "Estado", "A row that is `cancelled` is left out.", State("status", _STATES),
    "situacion state estatus", telling="estado|status|situacion",
)  # fmt: skip
"""For a table whose rows either count or do not."""


class SheetLine(int):
    """A line that names its sheet, where several sheets make one table."""

    sheet: str
    row: int

    @classmethod
    def of(cls, place: int, sheet: str, row: int) -> Self:
        line = cls((place << 20) + row)  # a sheet has at most 2 ** 20 rows
        line.sheet, line.row = sheet, row
        return line

    def __str__(self) -> str:
        return f"{self.row} of sheet '{self.sheet}'"


def are_years(tables: Sequence[CellTable]) -> bool:
    """Whether each sheet is named for another year, and all have the same columns and units."""
    years = [tuple(re.findall(r"20\d\d", table.sheet)) for table in tables]
    layouts = {(tuple(filter(None, table.names)), tuple(filter(None, table.units))) for table in tables}
    return all(years) and len(set(years)) == len(tables) and len(layouts) == 1


def with_sheets_in_lines(tables: Sequence[CellTable]) -> list[CellTable]:
    return [
        replace(
            table, lines=np.array([SheetLine.of(place, table.sheet, n) for n in table.lines.tolist()], object)
        )
        for place, table in enumerate(tables)
    ]


def stacked(label: str, tables: Sequence[CellTable], doubts: RowDoubts) -> CellTable:
    """One table of the sheets. A row that an earlier sheet has is taken once."""
    first, earlier, rows, lines = tables[0], set[tuple[str, ...]](), [], []
    for table in tables:
        positions = _positions_like(first, table)
        own = [[*table.row(row), ""] for row in range(len(table))]
        aligned = [tuple(cells[position] for position in positions) for cells in own]
        for line, cells in zip(table.lines.tolist(), aligned, strict=True):
            if cells in earlier:
                doubts.warn(line, "an earlier sheet has the same row, so it is counted once. Remove one")
            else:
                rows.append(cells)
                lines.append(line)
        earlier.update(aligned)
    columns = [Column.of(label, "", [row[n] for row in rows], lines) for n in range(len(first.headings))]
    cells_by_column = [(column.texts, column.codes) for column in columns]
    return replace(first, label=label, cells=cells_by_column, lines=np.array(lines, object))


def _positions_like(first: CellTable, table: CellTable) -> list[int]:
    """Where `table` has each column of `first`; -1 for one without a heading."""
    named = iter([position for position, name in enumerate(table.names) if name])
    return [next(named) if name else -1 for name in first.names]


def without_struck(
    document: Document, table: CellTable, read: Collection[int], doubts: RowDoubts
) -> CellTable:
    """A row goes if most of its cells are struck, in the columns at the positions `read`."""
    struck = Counter(line for line, position in struck_cells(document, table.sheet) if position in read)
    if not struck:
        return table
    filled = np.sum([~table[position].blank() for position in read], axis=0)
    counts = np.array([struck[getattr(line, "row", line)] for line in table.lines.tolist()])
    is_out = 2 * counts > filled
    for line in table.lines[is_out].tolist():
        doubts.degrade(line, "the row is struck through, and is left out. Delete it, or clear the stroke")
    for line in table.lines[~is_out & (counts > 0)].tolist():
        doubts.degrade(
            line, "a cell is struck through, and still counts. Delete the row, or clear the stroke"
        )
    return table.where(~is_out)


def without_cancelled(table: CellTable, status: Column, words: Vocabulary, doubts: RowDoubts) -> CellTable:
    """A row whose status is unknown stays, in doubt."""
    states = np.array([words.state_of(text, STATUS.name) for text in status.texts], object)[status.codes]
    for line in table.lines[states == CANCELLED].tolist():
        doubts.note(line, "a cancelled row is left out")
    for row in np.flatnonzero(states == UNKNOWN_STATE).tolist():
        doubts.degrade(table.lines.item(row), words.unknown_word(status, row, STATUS.name))
    return table.where(states != CANCELLED)


def without_errors(column: Column, doubts: RowDoubts, *, matters: bool) -> Column:
    """With an empty cell for each `#N/A` and the like."""
    is_error = column.texts.str.fullmatch(_ERROR)
    if not is_error.any():
        return column
    text = f"'{column.name}' has a formula with an error or no result, which is read as empty. Correct it"
    for line in column.lines[column.by_row(is_error)].tolist():
        (doubts.degrade if matters else doubts.warn)(line, text)
    return column.cleared(is_error)


def without_totals(
    table: CellTable, keys: Sequence[Column], amounts: Sequence[Column], doubts: RowDoubts
) -> CellTable:
    """`keys` are the columns of which an entry fills one at least.

    A total has a label like `Total cartera`, or the sum of rows above it in one of `amounts`. One that is
    filled in like an entry stays, in doubt, since a firm may be called Total.
    """
    is_no_entry = np.all([key.blank() | _is_labelled(key, _ANY_LABEL) for key in keys], axis=0)
    columns = [table[position] for position in range(len(table.cells))]
    has_label = np.any([_is_labelled(column, _ANY_LABEL) for column in columns], axis=0)
    if not (is_no_entry | has_label).any():
        return table
    is_total = np.any([_is_labelled(column, _PLAIN_LABEL) for column in columns], axis=0)
    is_in_doubt = np.zeros(len(table), bool)
    for column in amounts:
        is_total |= _sums_rows_above(column, is_no_entry, has_label)
        is_in_doubt |= _sums_rows_above(column, is_no_entry | has_label, is_no_entry) & ~is_no_entry
    for line in table.lines[is_in_doubt].tolist():
        doubts.degrade(line, "it looks like the total of the rows above, and counts. Delete it, or rename it")
    for line in table.lines[is_no_entry & is_total].tolist():
        doubts.note(line, "a total is passed over")
    return table.where(~(is_no_entry & is_total))


def names_a_total(text: str) -> bool:
    return bool(re.fullmatch(_ANY_LABEL, normalise(text)))


def _is_labelled(column: Column, label: str) -> Flags:
    likely = column.texts[column.texts.str.contains("(?i)total|sum|medi|average|mean")]
    return column.by_row(column.texts.isin([text for text in likely if re.fullmatch(label, normalise(text))]))


def _sums_rows_above(column: Column, is_no_entry: Flags, has_label: Flags) -> Flags:
    """All of them, or those since the last total. An unlabelled copy of the row above is no sum."""
    is_sum = np.zeros(len(column), bool)
    try:
        values = np.nan_to_num(numbers(column, column.decimal_hint(",") or "."))
    except BadFile:
        return is_sum
    overall, group, rows = 0.0, 0.0, 0
    for row, value in enumerate(values):
        if not is_no_entry[row]:
            overall, group, rows = overall + value, group + value, rows + 1
            continue
        sums = [overall, group] if rows != 1 or has_label[row] else [overall] if overall != group else []
        is_sum[row] = value != 0 and np.isclose(sums, value, rtol=_ROUNDING).any()
        group, rows = 0.0, 0
    return is_sum
