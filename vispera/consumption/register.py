"""The optional register of supply points: a table with a row for each contract."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.wording import hint
from vispera.market.holidays import POPULATION, holidays_of
from vispera.market.tariffs import tariff_named
from vispera.sources.meters.curves import POINT_HEADINGS, supply_points
from vispera.sources.meters.plain import REGISTER_FILE
from vispera.tables.cells import Column, numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.limits import MB
from vispera.tables.reading import open_document, read_table
from vispera.tables.table import CellTable
from vispera.tables.times import parsing as times

MAX_BYTES = 20 * MB
HEADINGS = {
    "tariff": ("tariff", "tarifa", "peaje"),
    "region": ("region", "comunidad", "comunidad_autonoma"),
    "local_holidays": ("local_holidays", "festivos_locales"),
    "first_day": ("first_day", "alta", "fecha_alta", "fecha_de_alta"),
    "last_day": ("last_day", "baja", "fecha_baja", "fecha_de_baja"),
    "annual_kwh": ("annual_kwh", "consumo_anual_kwh"),
}
_REGION_WORDS = {
    "andalucia": "AN", "aragon": "AR", "asturias": "AS", "cantabria": "CB", "ceuta": "CE", "leon": "CL",
    "mancha": "CM", "canarias": "CN", "cataluna": "CT", "catalunya": "CT", "extremadura": "EX",
    "baleares": "IB", "balears": "IB", "murcia": "MC", "madrid": "MD", "melilla": "ML", "navarra": "NC",
    "vasco": "PV", "euskadi": "PV", "rioja": "RI", "valenciana": "VC", "valencia": "VC", "galicia": "GA",
}  # fmt: skip
_LEAP_YEAR = 2024


@dataclass(frozen=True)
class Contract:
    """Both days are days of supply. `local_holidays` are `YYYY-MM-DD`, or `MM-DD` for every year."""

    supply_point: str
    tariff: str | None = None
    region: str | None = None
    local_holidays: frozenset[str] = frozenset()
    first_day: date = date.min
    last_day: date = date.max
    annual_kwh: float | None = None


def load_register(home: Home, settings: ConsumptionSettings) -> list[Contract]:
    """The contracts in `register_file`, or in the home's `supply_points.csv` if there is one."""
    path = home.root / (settings.register_file or home.root / REGISTER_FILE).expanduser()
    return read_register(open_document(path, MAX_BYTES)) if settings.register_file or path.exists() else []


def read_register(document: Document) -> list[Contract]:
    """The contracts, by supply point and date. Columns of the user's own, such as a name, are ignored."""
    table = read_table(document, POINT_HEADINGS)
    _refuse_mistyped_headings(table)
    points = table[next(name for name in POINT_HEADINGS if name in table)]
    values: list[dict[str, Any]] = [{"supply_point": point} for point in supply_points(points)]
    for key, headings in HEADINGS.items():
        if (column := table.find(*headings)) is not None and (filled := ~column.blank()).any():
            for row, value in zip(np.flatnonzero(filled), _PARSERS[key](column.where(filled)), strict=True):
                values[row][key] = value
    lines = {Contract(**row): int(line) for row, line in zip(values, table.lines, strict=True)}
    contracts = sorted(lines, key=lambda contract: (contract.supply_point, contract.first_day))
    for contract in contracts:
        if contract.last_day < contract.first_day:
            raise BadFile(table.label, "last_day is before first_day: correct one of them", lines[contract])
    for earlier, later in pairwise(contracts):
        if earlier.supply_point == later.supply_point and later.first_day <= earlier.last_day:
            cause = (
                f"its supply point is also on line {lines[earlier]}: end one contract before the other starts"
            )
            raise BadFile(table.label, cause, lines[later])
    return contracts


def _refuse_mistyped_headings(table: CellTable) -> None:
    known = [heading for headings in HEADINGS.values() for heading in headings]
    absent = [key for key, headings in HEADINGS.items() if table.find(*headings) is None]
    for name, heading in zip(table.names, table.headings, strict=True):
        stem = [key for key in absent if len(name) > 3 and (name.startswith(key) or key.startswith(name))]
        misspelt = [key for key in absent if len({*key} ^ {*name}) <= 1 and abs(len(key) - len(name)) <= 1]
        if name not in known and (stem or misspelt):
            cause = f"there is no column '{heading}' in a register{hint(name, stem or misspelt)}"
            raise BadFile(table.label, cause, table.header_line)


def _each(parse: Callable[[str], object], cause: str) -> Callable[[Column], list[Any]]:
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
    """Two letters are a Spanish region before they are a country."""
    named = {_REGION_WORDS[word] for word in normalise(text).split("_") if word in _REGION_WORDS}
    code = named.pop() if len(named) == 1 else text.upper().replace("_", "-")
    code = f"ES-{code}" if code in POPULATION else code
    holidays_of(code, _LEAP_YEAR)
    return code


def _local_holidays(text: str) -> frozenset[str]:
    return frozenset(map(_local_holiday, re.findall(r"[^\s,;|]+", re.sub(r"[ T]00:00(:00)?", "", text))))


def _local_holiday(text: str) -> str:
    """`2025-05-15` or `15/05/2025`; for every year, `05-15` or `15/05`."""
    if not (parts := re.fullmatch(r"(\d{1,4})([-/.])(\d\d?)(?:\2(\d{1,4}))?", text)):
        raise ValueError(text)
    first, mark, second, third = parts.groups()
    if third is None:
        month, day = (first, second) if mark == "-" else (second, first)
        return f"{date(_LEAP_YEAR, int(month), int(day)):%m-%d}"
    year, day = (first, third) if len(first) == 4 else (third, first)
    return date(int(year) + 2000 * (len(year) == 2), int(second), int(day)).isoformat()


def _days(column: Column) -> list[date]:
    """Billing systems write the year 9999 for a contract without an end."""
    dated = ~column.texts.str.contains("9999|2999").to_numpy()[column.codes]
    days = np.full(len(column), np.datetime64(date.max))
    if dated.any():
        days[dated] = times.dates(column.where(dated))
    return days.tolist()


def _annual_kwh(column: Column) -> list[float]:
    kwh = numbers(column, unit="kWh")
    column.refuse(kwh < 0, "is negative")
    return kwh.tolist()


_PARSERS: dict[str, Callable[[Column], list[Any]]] = {
    "tariff": _each(tariff_named, "is not an access tariff: use 2.0TD, 3.0TD or 6.1TD to 6.4TD"),
    "region": _each(_region, "is not a region: use an ISO 3166 code such as ES-MD"),
    "local_holidays": _each(
        _local_holidays, "is not a list of dates: write 2026-05-15, or 05-15 for every year"
    ),
    "first_day": _days,
    "last_day": _days,
    "annual_kwh": _annual_kwh,
}
