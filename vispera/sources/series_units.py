"""The unit that a table gives a series in, and its values in the series' own."""

import re
from typing import NamedTuple

import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.catalogue import Series
from vispera.sources.reader import file_note, file_warning
from vispera.sources.tabular import written_unit
from vispera.tables.cells import Column
from vispera.tables.formats.text import normalise
from vispera.tables.table import CellTable
from vispera.tables.units import ENERGY, POWER, split_unit, unit_named, units_in_titles

_CONVERTED_DECIMALS = 9  # 0.07 EUR/kWh is 70, not 70.00000000000001


class SourceUnit(NamedTuple):
    """`factor` gives the series' unit. If it `is_energy` and the series is power, that is so for an hour."""

    name: str
    factor: float = 1
    is_energy: bool = False


def source_unit(
    table: CellTable, position: int, series: Series, notices: list[Notice], *, is_named: bool
) -> SourceUnit:
    """As stated by the user, the column or the titles. Failing those, it is the series' own."""
    heading = table.headings[position]
    written = written_unit(table, position)
    ends_its_name = normalise(series.name) == normalise(heading) and split_unit(normalise(heading))[1]
    if ends_its_name and not (table.choices.unit or table.units):
        written = ""  # the name itself may end like a unit
    if written:
        unit = _conversion(written, series)
        if unit is None:
            cause = (
                f"{series.name} must be in {series.unit}, not {written.replace('_', '/')}: convert the column"
            )
            raise BadFile(table.label, f"{cause}, or give its true unit with --unit", table.header_line)
    else:
        unit = _from_titles(table, series, is_named)
    if unit is None and not is_named:
        taken = f"column '{heading}' states no unit, and is taken as {series.name} in {series.unit}"
        notices.append(file_warning(f"{taken}: if it is not, import it with --unit or --column"))
    elif unit and (unit.factor != 1 or not is_named):
        notices.append(file_note(f"column '{heading}' is read as {series.name}, in {unit.name}"))
    return unit or SourceUnit(series.unit)


def in_own_unit(rows: pd.DataFrame, column: Column, unit: SourceUnit, table: CellTable) -> pd.DataFrame:
    if unit.is_energy and not table.choices.unit:  # many tables write MWh for mean power
        cause = f"is for part of an hour, where {unit.name} may mean energy or power: say which with --unit"
        column.refuse(rows["minutes"] != 60, cause)
    if unit.factor == 1 and not unit.is_energy:
        return rows
    values = rows["value"] * unit.factor * (60 / rows["minutes"] if unit.is_energy else 1)
    return rows.assign(value=values.round(_CONVERTED_DECIMALS))


def _from_titles(table: CellTable, series: Series, is_named: bool) -> SourceUnit | None:
    """A title's unit may be that of another column, so it counts only if it is of the series' kind."""
    stated = units_in_titles(table.titles)
    fitting = {unit for text in stated if (unit := _conversion(text, series)) and not unit.is_energy}
    if len({unit.factor for unit in fitting}) > 1 or (stated and not fitting and not is_named):
        units = " and ".join(text.replace("_", "/") for text in stated)
        cause = f"its titles speak of {units}, and {series.name} is in {series.unit}: give --unit or --column"
        raise BadFile(table.label, cause, table.header_line)
    return min(fitting, default=None)


def _conversion(written: str, series: Series) -> SourceUnit | None:
    if series.unit == "as imported" or re.sub(r"^euros?", "eur", written) == normalise(series.unit):
        return SourceUnit(series.unit)
    source, own = unit_named(written), unit_named(series.unit)
    if source is None or own is None:
        return None
    is_energy = (source.kind, own.kind) == (ENERGY, POWER) and series.step == "intraday"
    if source.kind != own.kind and not is_energy:
        return None
    return SourceUnit(source.name, source.size / own.size, is_energy)
