"""The CSV that commands write."""

from pathlib import Path

import pandas as pd

from vispera.core.files import write_atomically
from vispera.market.calendar import iso_local

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pd.DataFrame, decimals: int | None = 4) -> str:
    """Instants carry the Madrid offset. Text that a spreadsheet would run gets a leading apostrophe."""
    columns = {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = iso_local(column)
        elif pd.api.types.is_float_dtype(column):
            column = (column if decimals is None else column.round(decimals)) + 0.0  # no "-0.0"
        elif not pd.api.types.is_numeric_dtype(column):
            column = column.map({value: _without_formula(value) for value in column.unique()})
        columns[_without_formula(name)] = column
    return pd.DataFrame(columns, index=table.index).to_csv(index=False, lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path, decimals: int | None = 4) -> Path:
    return write_atomically(path, to_csv(table, decimals))


def _without_formula(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
