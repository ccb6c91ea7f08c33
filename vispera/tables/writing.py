"""The CSV files and workbooks that commands write."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from vispera.core.files import write_atomically
from vispera.market.calendar import iso_local

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FIGURE_WIDTH = len("-9,999,999.99")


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


@dataclass(frozen=True)
class Sheet:
    """A table as a workbook shows it.

    Attributes:
        table: Its columns are the headings. A date becomes a real date, and NaN an empty cell.
        formats: By heading, a spreadsheet's format of numbers, such as `#,##0.00`.
        has_total: Whether the last row is a total, which is bold.
    """

    table: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    has_total: bool = False


def write_workbook(sheets: Mapping[str, Sheet | pd.DataFrame], path: Path) -> Path:
    """An XLSX with a table on each sheet. Text stays text, even if it looks like a formula."""
    from openpyxl import Workbook  # slow to import, and most commands write none

    workbook = Workbook(write_only=True)
    for title, sheet in sheets.items():
        _fill(workbook.create_sheet(title), sheet if isinstance(sheet, Sheet) else Sheet(sheet))
    content = io.BytesIO()
    workbook.save(content)
    return write_atomically(path, content.getvalue())


def _fill(worksheet: Any, sheet: Sheet) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any, heading: str, is_bold: bool) -> Any:
        if isinstance(value, str):
            written = WriteOnlyCell(worksheet, ILLEGAL_CHARACTERS_RE.sub(" ", value) or None)
            written.data_type = "s"
        else:
            written = WriteOnlyCell(worksheet, None if pd.isna(value) else value)
            written.number_format = sheet.formats.get(heading, written.number_format)
        if is_bold:
            written.font = Font(name="Calibri", size=11, bold=True)
        return written

    table = sheet.table
    worksheet.freeze_panes = "B2"
    worksheet.page_setup.orientation, worksheet.page_setup.fitToHeight = "landscape", 0
    worksheet.sheet_properties.pageSetUpPr.fitToPage = True
    headings = [cell(heading, heading, is_bold=True) for heading in table]
    for number, (heading, values) in enumerate(table.items(), 1):
        is_figure = heading in sheet.formats
        texts = heading.split() if is_figure else [heading, *map(str, values)]
        width = max(_FIGURE_WIDTH * is_figure, *map(len, texts))
        worksheet.column_dimensions[get_column_letter(number)].width = width + 3
        headings[number - 1].alignment = Alignment("right" if is_figure else None, wrap_text=True)
    worksheet.append(headings)
    for number, row in enumerate(table.itertuples(index=False), 1):
        is_total = sheet.has_total and number == len(table)
        worksheet.append([cell(value, heading, is_total) for value, heading in zip(row, table, strict=True)])


def _without_formula(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
