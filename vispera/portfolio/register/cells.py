"""The register's cells as values: tariffs, days, local holidays and energies. Each gives one a row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import TypeVar

import numpy as np

from vispera.core.arrays import Flags, Floats
from vispera.market.tariffs import tariff_named
from vispera.tables.cells import AMBIGUOUS_NUMBER, MISSING, Column, numbers
from vispera.tables.formats.text import normalise
from vispera.tables.times.parsing import dates

Value = TypeVar("Value")

# The codes of the CNMC's table 17, by which distributors and retailers name tariffs to each other.
_TARIFF_CODES = {
    18: "2.0TD", 19: "3.0TD", 20: "6.1TD", 21: "6.2TD", 22: "6.3TD", 23: "6.4TD", 24: "3.0TDVE",
    25: "6.1TDVE",
}  # fmt: skip
_CODE_OR_NAME = "20"  # the code of 6.1TD without its leading zero, or 2.0TD without its point
_LEAP_YEAR = 2024  # in which any month and day, 29 February too, is a date
# What billing systems and people write for a day that is not known or has not come.
_NO_DAY = (
    r"(?i)(.*\D)?([29]999|4000|1899|1900|0000)(\D.*)?|[29]9991231|2958465|0+"
    r"|indefinid[oa]|vigente|en vigor|activ[oa]|sin fecha"
)
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?")  # a spreadsheet adds it to a lone date
_LIST_ITEM = re.compile(r"[^\s,;|]+")
_TWO_OR_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.])(\d\d?)(?:\2(\d{1,4}))?")


def cell_by_cell(column: Column, parse: Callable[[str], Value], cause: str) -> list[Value | None]:
    """None for an empty cell. A cell on which `parse` raises `ValueError` is refused with `cause`."""
    values: list[Value | None] = []
    for code, text in enumerate(column.texts):
        try:
            values.append(None if _is_empty(text) else parse(text))
        except ValueError:
            column.refuse(column.codes == code, cause)
    return [values[code] for code in column.codes]


def tariffs(column: Column) -> list[tuple[str, bool] | None]:
    """Each row's tariff, and whether it is one of those for charging vehicles."""
    has_codes = any(_tariff_code(text) and text != _CODE_OR_NAME for text in column.texts)

    def parse(text: str) -> tuple[str, bool]:
        if has_codes or text != _CODE_OR_NAME:
            text = _TARIFF_CODES.get(_tariff_code(text) or 0, text)
        name = f"{text}.0" if text in ("2", "3") else text  # a spreadsheet makes a number of 2.0
        return tariff_named(name), name.upper().endswith("VE")

    cause = "is not an access tariff: use 2.0TD, 3.0TD, 6.1TD to 6.4TD, or a code from 018 to 025"
    return cell_by_cell(column, parse, cause)


def local_holidays(column: Column) -> list[frozenset[str] | None]:
    cause = "is not a list of dates: write 2026-05-15, or 05-15 for every year"
    return cell_by_cell(column, _local_holidays, cause)


def days(columns: Sequence[Column]) -> list[list[date | None]]:
    """The days of each column. They are read together, for one order of day and month."""
    joined = _joined(columns)
    given = ~joined.by_row(joined.texts.map(_is_empty).astype(bool) | joined.texts.str.fullmatch(_NO_DAY))
    values = np.full(len(joined), np.datetime64("NaT", "D"))
    if given.any():
        values[given] = dates(joined.where(given))
    return [part.tolist() for part in np.split(values, len(columns))]


def yearly_kwh(columns: Sequence[Column]) -> Floats:
    """Shape (columns, rows), NaN where empty. Unless other cells show decimals, `3.500` kWh is 3,500."""
    joined = _joined(columns)
    if "mwh" in normalise(columns[0].name).split("_"):
        kwh = 1000 * numbers(replace(joined, decimal_hint=columns[0].decimal_hint), unit="MWh")
    else:
        kwh = numbers(joined, _decimal_mark_of_whole_numbers(joined), unit="kWh")
    joined.refuse(kwh < 0, "is negative")
    return kwh.reshape(len(columns), -1)


def says_ended(column: Column) -> Flags:
    """The rows of a status column that say the supply is over."""
    words = column.texts.map(normalise).astype("str")
    return column.by_row(words.str.fullmatch("(de_)?baja|(inactiv|cancelad|anulad|finalizad)[oa]|inactive"))


def _is_empty(text: str) -> bool:
    return text.lower() in MISSING and text.upper() != "NA"  # which is Navarra


def _tariff_code(text: str) -> int | None:
    """The code of `018`, `18` or `018 - 2.0TD`."""
    found = re.fullmatch(r"0?(\d\d)|0(\d\d)\W.*", text)
    code = int(found[1] or found[2]) if found else None
    return code if code in _TARIFF_CODES else None


def _joined(columns: Sequence[Column]) -> Column:
    cells = np.concatenate([np.asarray(column.strings()) for column in columns])
    name = "' or '".join(column.name for column in columns)
    return Column.of(columns[0].label, name, cells, np.tile(columns[0].lines, len(columns)))


def _decimal_mark_of_whole_numbers(column: Column) -> str:
    doubtful = column.texts[column.texts.str.fullmatch(rf"(?i){AMBIGUOUS_NUMBER}\s*(kwh)?")]
    return "," if doubtful.str.contains(".", regex=False).any() else "."


def _local_holidays(text: str) -> frozenset[str]:
    items = _LIST_ITEM.findall(_MIDNIGHT.sub("", text))
    return frozenset(_local_holiday(item) for item in items)


def _local_holiday(text: str) -> str:
    """`2025-05-15` or `15/05/2025`; for every year, `05-15` or `15/05`."""
    parts = _TWO_OR_THREE_NUMBERS.fullmatch(text)
    if not parts:
        raise ValueError(text)
    first, separator, second, third = parts.groups()
    if third is None:
        month, day = (first, second) if separator == "-" else (second, first)
        return f"{date(_LEAP_YEAR, int(month), int(day)):%m-%d}"
    year, day = (first, third) if len(first) == 4 else (third, first)
    century = 2000 if len(year) == 2 else 0
    return date(century + int(year), int(second), int(day)).isoformat()
