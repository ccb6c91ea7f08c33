"""Excel workbooks, XLSX and the older XLS, as rows of text."""

import io
import re
import zipfile
import zlib
from datetime import datetime, time, timedelta
from functools import lru_cache
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook

from vispera.core.errors import BadFile
from vispera.core.wording import some_of
from vispera.tables import limits
from vispera.tables.document import Document
from vispera.tables.formats.looks import Look, as_shown, column_number, unusual_looks
from vispera.tables.formats.text import normalise

OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_XLS_STREAM = "Workbook\0".encode("utf-16-le")
_DAMAGE_ERRORS = (
    CalamineError, OSError, EOFError, ValueError, RuntimeError, LookupError, ParseError, zipfile.BadZipFile,
    zlib.error,
)  # fmt: skip
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^>/]*>""")
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def is_workbook(document: Document) -> bool:
    if document.content.startswith(OLD_OFFICE_SIGNATURE):
        return _XLS_STREAM in document.content
    if not document.content.startswith(b"PK\x03\x04"):
        return False
    try:
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(document.content)).namelist()
    except _DAMAGE_ERRORS:
        return False


def sheet_names(document: Document) -> list[str]:
    """All of them, or the one that the user chose, in any letter case."""
    names, chosen = _opened(document).sheet_names, document.choices.sheet
    if chosen is None:
        return names
    if chosen in names:
        return [chosen]
    if alike := [name for name in names if normalise(name) == normalise(chosen)]:
        return alike[:1]
    raise BadFile(document.label, f"has no sheet '{chosen}' among its sheets ({some_of(names, 12)})")


@lru_cache(maxsize=4)  # each reader asks in turn whether the workbook is its own
def sheet_rows(document: Document, name: str) -> list[list[str]]:
    """A sheet from its first row, with dates in ISO 8601 and numbers with a decimal point."""
    try:
        sheet = _opened(document).get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        if document.as_shown:
            rows = as_shown(rows, _looks(document, name), sheet.merged_cell_ranges or [])
    except _DAMAGE_ERRORS as error:
        raise _damaged(document) from error
    return [[cell if isinstance(cell, str) else cell_text(cell) for cell in row] for row in rows]


def struck_cells(document: Document, name: str) -> list[tuple[int, int]]:
    """The line and the column's position of each cell that is struck through."""
    return [(row + 1, column) for (row, column), look in _looks(document, name).items() if look.is_struck]


@lru_cache(maxsize=4)
def _looks(document: Document, name: str) -> dict[tuple[int, int], Look]:
    if document.content.startswith(OLD_OFFICE_SIGNATURE):
        return {}
    return unusual_looks(zipfile.ZipFile(io.BytesIO(document.content)), name)


def cell_text(cell: object) -> str:
    """A typed value as text that can be read in one way only."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text  # 1.234 could be thousands
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return cell.isoformat() if isinstance(cell, datetime | time) else str(cell)


@lru_cache(maxsize=1)
def _opened(document: Document) -> CalamineWorkbook:
    try:
        if not document.content.startswith(OLD_OFFICE_SIGNATURE):  # XLS cannot pass the limit of cells
            _check_size(document)
        return CalamineWorkbook.from_filelike(io.BytesIO(document.content))
    except _DAMAGE_ERRORS as error:
        raise _damaged(document) from error


def _check_size(document: Document) -> None:
    """A sheet is held as a full rectangle, so one stray cell far away can take all memory."""
    archive = zipfile.ZipFile(io.BytesIO(document.content))
    limit = limits.unpacked_limit(len(document.content), limits.MAX_FILE_BYTES)
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise BadFile(
            document.label, f"unpacks to more than its limit of {limit // limits.MB} MB: save it as CSV"
        )
    for member in archive.infolist():
        if "worksheets/" not in member.filename:
            continue
        with archive.open(member) as sheet:
            cells = _FILLED_CELL.findall(sheet.read(member.file_size))
        height = max((int(row) for _, row in cells), default=0)
        width = max(map(column_number, {letters for letters, _ in cells}), default=0)
        if height * width > limits.MAX_CELLS:
            raise BadFile(
                document.label,
                f"a sheet spans {height:,} rows by {width:,} columns, over the limit of "
                f"{limits.MAX_CELLS:,} cells: delete stray cells, or save it as CSV",
            )


def _damaged(document: Document) -> BadFile:
    return BadFile(document.label, "the workbook is damaged: open it in a spreadsheet and save it again")
