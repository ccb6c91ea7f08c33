"""The CSV files and workbooks that commands write."""

import io
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from vispera.core.files import write_atomically
from vispera.market.calendar import iso_local

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pd.DataFrame, decimals: int | None = 4, *, header: bool = True) -> str:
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
    return pd.DataFrame(columns, index=table.index).to_csv(index=False, header=header, lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path, decimals: int | None = 4) -> Path:
    return write_atomically(path, to_csv(table, decimals))


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> Path:
    """An XLSX with a table on each sheet. Text stays text, even if it looks like a formula."""
    from openpyxl import Workbook  # slow to import, and most commands write none
    from openpyxl.styles import Font

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for title, table in sheets.items():
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.append(list(table.columns))
        for row in table.itertuples(index=False):
            sheet.append([None if pd.isna(value) or value == "" else value for value in row])
        for cells in sheet.columns:
            cells[0].font = Font(bold=True)
            widest = max(len(str(cell.value)) for cell in cells)
            sheet.column_dimensions[cells[0].column_letter].width = widest + 2
            for cell in (cell for cell in cells if isinstance(cell.value, str)):
                cell.data_type = "s"
    content = io.BytesIO()
    workbook.save(content)
    return write_atomically(path, content.getvalue())


def _without_formula(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
