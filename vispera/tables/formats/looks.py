"""What a person sees in a workbook and its values lack: months, percentages, units, errors and struck text.

The values come from calamine, which is fast and reads no formats. Here the sheet's XML is searched for the
few cells whose look changes their meaning.
"""

import html
import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from vispera.tables.units import unit_named

Place = tuple[int, int]
"""A cell's row and column, from 0."""

NOT_CALCULATED = "#NOT CALCULATED"
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "17": "mmm-yy"}
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')  # text, an escaped letter, or a colour or language
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*[^/<>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""\b([rst])=["'](\w+)""")
_ADDRESS = re.compile(rb"([A-Za-z]+)(\d+)")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")


class Look(NamedTuple):
    """`number_format` is empty unless it changes the meaning. `error` is such as `#N/A`."""

    number_format: str = ""
    is_struck: bool = False
    error: str = ""


def unusual_looks(archive: ZipFile, sheet: str) -> dict[Place, Look]:
    styles, xml = _unusual_styles(archive), archive.read(_path_of(archive, sheet))
    if not styles and not _FORMULA.search(xml) and b">#" not in xml:
        return {}
    of_styles = [rb"""s=["']%s["']""" % number for number in styles] if b"0" not in styles else [b""]
    telling, looks = re.compile(b"|".join([*of_styles, b">#", _FORMULA.pattern])), {}
    for cell in _CELL.finditer(xml):
        if not telling.search(cell[0]):
            continue
        attributes = dict(_ATTRIBUTE.findall(cell[1]))
        look, kind = styles.get(attributes.get(b"s", b"0"), Look()), attributes.get(b"t")
        value = _VALUE.search(cell[2])
        if value and kind == b"e":
            look = look._replace(error=html.unescape(value[1].decode()))
        elif not value and kind != b"str" and _FORMULA.search(cell[2]):  # a program wrote it, and no result
            look = look._replace(error=NOT_CALCULATED)
        if any(look) and (address := _ADDRESS.fullmatch(attributes.get(b"r", b""))):
            looks[int(address[2]) - 1, column_number(address[1]) - 1] = look
    return looks


def as_shown(
    rows: list[list[Any]], looks: Mapping[Place, Look], merged: Iterable[tuple[Place, Place]]
) -> list[list[Any]]:
    """`rows`, changed in place. A cell that is merged down counts for each of its rows that is not empty."""
    for (row, column), look in looks.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = look.error or _shown(rows[row][column], look.number_format)
    for (top, column), (bottom, _) in merged:
        for cells in rows[top + 1 : bottom + 1]:
            if column < len(cells) and any(cell != "" for cell in cells):
                cells[column] = rows[top][column]
    return rows


def column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27. Eight letters are already far over any limit."""
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number


def _shown(value: Any, number_format: str) -> Any:
    codes = _LITERAL.sub("", number_format).lower()
    if isinstance(value, date) and _hides_the_day(codes) and value.day == 1:
        return f"{value:%Y}" if "m" not in codes and value.month == 1 else f"{value:%Y-%m}"
    if isinstance(value, int | float) and "%" in codes:
        sign = "+" if "+" in number_format.partition(";")[0] else ""
        return f"{100 * value:{sign}.4f}".removesuffix(".0000") + "%"
    if isinstance(value, int | float) and (unit := _unit_in(number_format)):
        return f"{value:.10f}".removesuffix(".0000000000") + f" {unit}"
    return value


def _hides_the_day(codes: str) -> bool:
    return bool(re.search("yy|mmm", codes)) and "d" not in codes


def _unit_in(number_format: str) -> str:
    """Of `0 "kW"`. A comma after the digits shows the number in thousands, so its unit is another."""
    positive = number_format.partition(";")[0]
    text = "".join(part.strip('"\\') for part in _LITERAL.findall(positive) if not part.startswith("["))
    unit = unit_named(text)
    return unit.name if unit and not _LITERAL.sub("", positive).rstrip().endswith(",") else ""


def _unusual_styles(archive: ZipFile) -> dict[bytes, Look]:
    """By the number under which cells name them."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_FORMATS | {
        each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")
    }
    struck_fonts = {
        str(number)
        for number, font in enumerate(root.iterfind("{*}fonts/*"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    styles = {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/*")):
        number_format = formats.get(style.get("numFmtId", ""), "")
        codes = _LITERAL.sub("", number_format).lower()
        matters = "%" in codes or _hides_the_day(codes) or _unit_in(number_format)
        if any(look := Look(number_format if matters else "", style.get("fontId") in struck_fonts)):
            styles[str(number).encode()] = look
    return styles


def _path_of(archive: ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    attributes = {each.get("name"): each.attrib for each in sheets}.get(sheet, {})
    link = next((value for key, value in attributes.items() if key.endswith("}id")), None)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
    return target[1:] if target.startswith("/") else f"xl/{target}"
