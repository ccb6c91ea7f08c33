"""The user's own hours of delivery: the tables in the home's `profiles/`, and a plant's programme."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.market.calendar import iso_local
from vispera.market.catalogue.readings import intervals
from vispera.market.grid import hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import on_day_types
from vispera.sources.tabular import holds_numbers
from vispera.tables.cells import numbers
from vispera.tables.limits import MB
from vispera.tables.reading import has_columns, open_document, read_table
from vispera.tables.schema import SUFFIXES, Field, Number, Schema
from vispera.tables.times.rows import WHEN, row_times

FOLDER = "profiles"
MAX_BYTES = 200 * MB
_POWER = re.compile(
    r"(?:(?:demanda?|load|consumption|consumo|energy|energia|forecast|prevision|power|potencia"
    r"|programme|programa|produccion|generacion)_)?([km])w(h?)"
)
_DAY_TYPES = ("working", "saturday", "sunday_holiday")
_SHAPE = Schema("shape", "contracts", max_rows=24, fields=[
    Field("hour", "Hora", "From 1 to 24, or from 0 to 23.", Number(), required=True),
    Field("working", "Laborable", "MWh for each MW on a working day.", Number(), "laborables", required=True),
    Field("saturday", "Sábado", "Empty is as a working day.", Number(), "sabados"),
    Field("sunday_holiday", "Domingo y festivo", "Empty is as a Saturday.", Number(), "domingos? festivos?"),
])  # fmt: skip


@dataclass(frozen=True)
class DayShape:
    """MWh for each MW, with a row for each `DayType` and a column for each clock hour."""

    mwh: Floats

    def on(self, horizon: Horizon) -> Floats:
        """Its holidays are the national ones, whoever asks."""
        return on_day_types(self.mwh, Horizon(horizon.period))


@dataclass(frozen=True)
class HourlyShape:
    """MWh for each MW, by the hour's UTC start."""

    mwh: pd.Series

    def on(self, horizon: Horizon) -> Floats:
        return self.mwh.reindex(horizon.starts).to_numpy()


def profile_files(home_folder: Path) -> dict[str, Path]:
    """By name, which is the file's without its suffix."""
    files = sorted((home_folder / FOLDER).glob("*"), reverse=True)
    return {path.stem: path for path in files if path.suffix.lower() in SUFFIXES}


def read_profile(path: Path, deliveries: list[Period]) -> DayShape | HourlyShape:
    """A table by kind of day, or one by the hour, which must have every hour of `deliveries`."""
    if has_columns(open_document(path, MAX_BYTES), *(own.is_heading for own in _SHAPE.fields[:2])):
        return _read_day_shape(path)
    shape = HourlyShape(hourly_means(read_power(path, "power")))
    for horizon in map(Horizon, set(deliveries)):
        if (is_missing := np.isnan(shape.on(horizon))).any():
            when = iso_local(horizon.starts)[is_missing.argmax()]
            raise BadFile(str(path), f"has no value for {when}, when a contract delivers: give it, even if 0")
    return shape


def _read_day_shape(path: Path) -> DayShape:
    table = _SHAPE.open(path)
    hours, rows = table.values["hour"], list[Floats]()
    if set(hours) not in (set(range(24)), set(range(1, 25))):
        raise BadFile(str(path), "needs a row for each hour, from 1 to 24")
    for column in filter(holds_numbers, table.unused):
        raise BadFile(str(path), f"the column '{column.name}' is none of {', '.join(_DAY_TYPES)}: rename it")
    for name in _DAY_TYPES:
        values = np.array(table.values[name], float)
        if rows and np.isnan(values).all():
            values = rows[-1]
        table.columns[name].refuse(~(values >= 0), "should give that hour's MWh for each MW, 0 or more")
        rows.append(values)
    return DayShape(np.array(rows)[:, np.argsort(hours)])


def read_power(path: Path, noun: str) -> pd.DataFrame:
    """Rows of `start`, `minutes` and `value` in MW, from a table's one column in MWh, kWh, MW or kW."""
    table = read_table(open_document(path, MAX_BYTES), WHEN)
    if not len(table):
        raise BadFile(table.label, "has a header but no values")
    found = [match for name in table.names if (match := _POWER.fullmatch(name))]
    if len(found) != 1:
        cause = f"needs exactly one column of {noun}, named after its unit: mwh, kwh, mw or kw"
        raise BadFile(table.label, cause, table.header_line)
    name, prefix, hour_suffix = found[0].group(0, 1, 2)
    column = table[name]
    values = numbers(column, unit=f"{prefix}w{hour_suffix}") / (1000 if prefix == "k" else 1)
    column.refuse(values < 0, f"is negative: give the {noun} alone, without what flows the other way")
    when = row_times(table)
    minutes = when.minutes("demand")
    mw = values * 60 / minutes if hour_suffix else values
    rows = intervals(when.starts, minutes, mw)
    cause = "comes twice, with different values: give one row a time, with the total"
    when.column.refuse(rows.duplicated("start") & ~rows.duplicated(), cause)
    return rows.drop_duplicates().dropna().sort_values("start")
