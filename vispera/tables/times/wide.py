"""A table with a row a day and a column for each hour or quarter, laid out with a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vispera.tables.cells import Column
from vispera.tables.table import CellTable

VALUE = "value"  # the name of the column that the hours' cells go to
_FEWEST_HOURS = 23
_PERIOD = re.compile(r"(?:(?:h|he|hora|hour|periodo?)_?)?\d{1,3}(?:_?h)?(?:_?[aq]?_?\d\d?h?){0,3}")
_ZERO = r"0([.,]0*)?"


def period_positions(names: Sequence[str]) -> list[int]:
    """Where the columns of a day's periods are; none if the table is not wide."""
    positions = [position for position, name in enumerate(names) if _PERIOD.fullmatch(name)]
    return positions if len(positions) >= _FEWEST_HOURS else []


def lengthened(table: CellTable) -> CellTable:
    """With the columns `hour` and `value` in place of the periods'. Any other table is left as it is."""
    if not (periods := period_positions(table.names)):
        return table
    others = [position for position in range(len(table.names)) if position not in periods]
    row = np.repeat(np.arange(len(table)), len(periods))
    lines = table.lines[row]
    headings = [table.headings[position] for position in periods]
    hours = Column.of(table.label, "hour", np.tile(headings, len(table)), lines)
    by_period = [table[position].texts.to_numpy()[table[position].codes] for position in periods]
    values = Column.of(table.label, VALUE, np.column_stack(by_period).ravel(), lines)
    repeated = [(table[position].texts, table[position].codes[row]) for position in others]
    long = replace(
        table,
        headings=[*(table.headings[position] for position in others), "hour", VALUE],
        cells=[*repeated, (hours.texts, hours.codes), (values.texts, values.codes)],
        lines=lines,
        units=[table.units[position] for position in (*others, others[0], periods[0])] if table.units else (),
    )
    return long.where(~values.blank() & ~_spare_zeros(values, len(periods)))


def _spare_zeros(values: Column, periods: int) -> np.ndarray:
    """Zeros that fill the columns of a 25th hour, which only one day of the year has."""
    is_zero = values.by_row(values.texts.str.fullmatch(_ZERO))
    ordinary_periods = {25: 24, 100: 96}.get(periods, periods)
    return is_zero & (np.arange(len(values)) % periods >= ordinary_periods)
