"""The register's optional columns: the headings of each, and how its cells are read."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from vispera.core.errors import VisperaError
from vispera.market.holidays import POPULATION, holidays_of
from vispera.market.tariffs import tariff_named
from vispera.tables.cells import Column, numbers
from vispera.tables.formats.text import normalise
from vispera.tables.times.parsing import dates

# A telling word of each autonomous community's name, and its ISO 3166-2 code.
_REGION_WORDS = {
    "andalucia": "AN", "aragon": "AR", "asturias": "AS", "cantabria": "CB", "ceuta": "CE", "leon": "CL",
    "mancha": "CM", "canarias": "CN", "cataluna": "CT", "catalunya": "CT", "extremadura": "EX",
    "baleares": "IB", "balears": "IB", "murcia": "MC", "madrid": "MD", "melilla": "ML", "navarra": "NC",
    "vasco": "PV", "euskadi": "PV", "rioja": "RI", "valenciana": "VC", "valencia": "VC", "galicia": "GA",
}  # fmt: skip
_LEAP_YEAR = 2024  # in which any month and day, 29 February too, is a date
_OPEN_ENDED_YEARS = "9999|2999"  # what billing systems write for a contract without an end
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?")  # a spreadsheet adds it to a lone date
_LIST_ITEM = re.compile(r"[^\s,;|]+")
_TWO_OR_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.])(\d\d?)(?:\2(\d{1,4}))?")


@dataclass(frozen=True)
class RegisterColumn:
    """`parse` takes the cells that are not blank, and returns a value for each."""

    headings: tuple[str, ...]
    parse: Callable[[Column], list[Any]]


def _cell_by_cell(parse: Callable[[str], object], cause: str) -> Callable[[Column], list[Any]]:
    """A column's parser from that of one cell. A cell on which it raises is refused with `cause`."""

    def parse_column(column: Column) -> list[Any]:
        values = []
        for code, text in enumerate(column.texts):
            try:
                values.append(parse(text))
            except (ValueError, VisperaError):
                column.refuse(column.codes == code, cause)
        return [values[code] for code in column.codes]

    return parse_column


def _region(text: str) -> str:
    """An ISO 3166 code. Two letters that fit both a Spanish region and a country mean the region."""
    named = {_REGION_WORDS[word] for word in normalise(text).split("_") if word in _REGION_WORDS}
    code = named.pop() if len(named) == 1 else text.upper().replace("_", "-")
    if code in POPULATION:
        code = f"ES-{code}"
    holidays_of(code, _LEAP_YEAR)  # refuses an unknown calendar
    return code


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


def _days(column: Column) -> list[date]:
    open_ended = column.texts.str.contains(_OPEN_ENDED_YEARS).to_numpy()[column.codes]
    days = np.full(len(column), np.datetime64(date.max))
    if not open_ended.all():
        days[~open_ended] = dates(column.where(~open_ended))
    return days.tolist()


def _annual_kwh(column: Column) -> list[float]:
    kwh = numbers(column, unit="kWh")
    column.refuse(kwh < 0, "is negative")
    return kwh.tolist()


COLUMNS = {
    "tariff": RegisterColumn(
        ("tariff", "tarifa", "peaje"),
        _cell_by_cell(tariff_named, "is not an access tariff: use 2.0TD, 3.0TD or 6.1TD to 6.4TD"),
    ),
    "region": RegisterColumn(
        ("region", "comunidad", "comunidad_autonoma"),
        _cell_by_cell(_region, "is not a region: use an ISO 3166 code such as ES-MD"),
    ),
    "local_holidays": RegisterColumn(
        ("local_holidays", "festivos_locales"),
        _cell_by_cell(_local_holidays, "is not a list of dates: write 2026-05-15, or 05-15 for every year"),
    ),
    "first_day": RegisterColumn(("first_day", "alta", "fecha_alta", "fecha_de_alta"), _days),
    "last_day": RegisterColumn(("last_day", "baja", "fecha_baja", "fecha_de_baja"), _days),
    "annual_kwh": RegisterColumn(("annual_kwh", "consumo_anual_kwh"), _annual_kwh),
}
"""By the field of `SupplyContract` that each fills."""
