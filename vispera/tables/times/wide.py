"""A table with a row a day and a column for each hour or quarter, laid out with a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vispera.core.errors import BadFile
from vispera.tables.cells import Column
from vispera.tables.formats.text import normalise
from vispera.tables.table import CellTable
from vispera.tables.units import split_unit

VALUE = "value"  # the name of the column that the hours' cells go to
_FEWEST_HOURS = 23
_PERIOD = re.compile(r"(?:(?:h|he|hora|hour|periodo?)_?)?\d{1,3}(?:_?h)?(?:_?[aq]?_?\d\d?h?){0,3}")
_CLOSING_UNIT = re.compile(r"(?i)(?:[ _]*[(\[].*|[ _]+[kmg]?wh?)$")
_ZERO = r"0([.,]0*)?"


def period_positions(names: Sequence[str]) -> list[int]:
    """Where the columns of a day's periods are; none if the table is not wide."""
    positions = [position for position, name in enumerate(names) if _PERIOD.fullmatch(split_unit(name)[0])]
    return positions if len(positions) >= _FEWEST_HOURS else []


def lengthened(table: CellTable) -> CellTable:
    """With the columns `hour` and `value` in place of the periods'. Any other table is left as it is."""
    if not (periods := period_positions(table.names)):
        return table
    long = stacked(table, periods, "hour")
    values = long[len(long.cells) - 1]
    return long.where(~values.blank() & ~_spare_zeros(values, len(periods)))


def stacked(table: CellTable, positions: Sequence[int], name: str) -> CellTable:
    """With a row for each cell of these columns: their headings go to `name`, and the cells to `value`."""
    others = [position for position in range(len(table.names)) if position not in positions]
    row = np.repeat(np.arange(len(table)), len(positions))
    lines = table.lines[row]
    labels = [_CLOSING_UNIT.sub("", table.headings[position]) for position in positions]
    headings = Column.of(table.label, name, labels, lines[: len(positions)])
    by_column = [table[position].texts.to_numpy()[table[position].codes] for position in positions]
    values = Column.of(table.label, VALUE, np.column_stack(by_column).ravel(), lines)
    repeated = [(table[position].texts, table[position].codes[row]) for position in others]
    unit = _shared_unit(table, positions)
    return replace(
        table,
        headings=[*(table.headings[position] for position in others), name, VALUE],
        cells=[
            *repeated,
            (headings.texts, np.tile(headings.codes, len(table))),
            (values.texts, values.codes),
        ],
        lines=lines,
        units=[*(table.units[position] if table.units else "" for position in others), "", unit],
    )


def _shared_unit(table: CellTable, positions: Sequence[int]) -> str:
    units = {split_unit(table.names[position])[1] for position in positions}
    if table.units:
        units |= {normalise(table.units[position]) for position in positions}
    units.discard("")
    if len(units) > 1:
        raise BadFile(table.label, "has columns in unlike units: save a table for each", table.header_line)
    return next(iter(units), "")


def _spare_zeros(values: Column, periods: int) -> np.ndarray:
    """Zeros that fill the columns of a 25th hour, which only one day of the year has."""
    is_zero = values.by_row(values.texts.str.fullmatch(_ZERO))
    ordinary_periods = {25: 24, 100: 96}.get(periods, periods)
    return is_zero & (np.arange(len(values)) % periods >= ordinary_periods)
