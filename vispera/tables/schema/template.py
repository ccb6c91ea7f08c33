"""An empty workbook for a user's table, with a note on each heading and lists to choose from."""

import io
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from vispera.tables.schema import Day, Field, Number, Schema, Words

_LISTS = "lists"
_LAST_ROW = 1 << 20
_LEAST_WIDTH, _CODE_WIDTH = 12, 26  # in characters: a date, and a CUPS


def template(schema: Schema, *, in_spanish: bool) -> bytes:
    workbook = Workbook()
    sheet, lists = workbook.worksheets[0], workbook.create_sheet(_LISTS)
    sheet.title, sheet.freeze_panes, lists.sheet_state = schema.stem, "B2", "hidden"
    for number, field in enumerate(schema.fields, 1):
        letter, heading = get_column_letter(number), field.spanish if in_spanish else field.name
        cell, column = sheet.cell(1, number, heading), sheet.column_dimensions[letter]
        cell.font = Font(bold=True)
        cell.comment = Comment(field.note.replace("`", ""), "Víspera", height=110, width=280)
        column.width = _CODE_WIDTH if number == 1 else max(len(heading) + 3, _LEAST_WIDTH)
        if not isinstance(field.cells, Day | Number):
            column.number_format = "@"  # or the hours 8-14 would become a date, and the code 018 a number
        if choices := _choices(field, in_spanish=in_spanish):
            for row, choice in enumerate(choices, 1):
                lists.cell(row, number, choice)
            cells = f"{_LISTS}!${letter}$1:${letter}${len(choices)}"
            listed = DataValidation(type="list", formula1=cells, allow_blank=True)  # other words may be typed
            listed.add(f"{letter}2:{letter}{_LAST_ROW}")
            sheet.add_data_validation(listed)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _choices(field: Field, *, in_spanish: bool) -> Sequence[str]:
    if not isinstance(field.cells, Words):
        return field.offered
    spellings = field.cells.spellings.items()
    return [words.split()[0] if in_spanish and words else meaning for meaning, words in spellings]
