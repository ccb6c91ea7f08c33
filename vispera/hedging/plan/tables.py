"""The tables that a plan points to: demand, forward quotes and price scenarios."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.hedging.plan.horizon import Horizon, Period
from vispera.market.calendar import epoch_seconds, iso_local
from vispera.market.readings import intervals
from vispera.tables import limits
from vispera.tables.cells import Column, numbers, whole_numbers
from vispera.tables.reading import Wanted, has_columns, open_document, read_table
from vispera.tables.table import CellTable
from vispera.tables.times import parsing as times
from vispera.tables.times.rows import TIME_COLUMNS, WHEN, row_times

MAX_TABLE_BYTES = 200 * limits.MB
SCENARIO = ("scenario", "escenario")
WEIGHTS = ("probability", "probabilidad", "weight")
TRADE_DATE = ("trade_date", "trading_day", "date", "fecha")
PRICE = ("price", "price_eur_mwh", "price_es", "precio", "precio_eur_mwh")
_DEMAND = re.compile(
    r"(?:(?:demanda?|load|consumption|consumo|energy|energia|forecast|prevision)_)?([km])w(h?)"
)
_DRIVER = re.compile(r"price_h(2[0-4]|1\d|0?[1-9])")


@dataclass(frozen=True)
class DriverPrices:
    """Prices of some hours of the day (1 to 24), each of shape (scenarios, days)."""

    by_hour: dict[int, Floats]


def read_demand(path: Path) -> pd.DataFrame:
    """Rows of `start`, `minutes` and `value` in MW, from a column in MWh, kWh, MW or kW."""
    table = _read(path, WHEN)
    found = [match for name in table.names if (match := _DEMAND.fullmatch(name))]
    if len(found) != 1:
        cause = "needs exactly one column of demand, named after its unit: mwh, kwh, mw or kw"
        raise BadFile(table.label, cause, table.header_line)
    name, prefix, energy = found[0].group(0, 1, 2)
    column = table[name]
    values = numbers(column, unit=f"{prefix}w{energy}") / (1000 if prefix == "k" else 1)
    column.refuse(values < 0, "is negative: give what the customers draw, without their exports")
    when = row_times(table)
    minutes = when.minutes("demand")
    rows = intervals(when.starts, minutes, values * 60 / minutes if energy else values)
    cause = "comes twice, with different values: give one row a time, for all customers together"
    when.column.refuse(rows.duplicated("start") & ~rows.duplicated(), cause)
    return rows.drop_duplicates().dropna().sort_values("start")


def read_quotes(path: Path) -> list[tuple[date | None, Period, float]]:
    """Baseload quotes as (trade date, delivery, price). Rows without a price are left out."""
    table = _read(path, "first_day", "last_day", PRICE)
    table = table.where(~np.isnan(numbers(_first(table, PRICE), unit="EUR/MWh")))
    if not len(table):
        raise BadFile(table.label, "has no prices")
    price = _first(table, PRICE)
    dated = [table[name] for name in ("first_day", "last_day", *TRADE_DATE) if name in table][:3]
    first, last, *trade_dates = times.dates_together(*dated)
    table["last_day"].refuse(last < first, "is before the first day of delivery")
    traded = trade_dates[0].tolist() if trade_dates else [None] * len(table)
    rows = pd.DataFrame({"traded": traded, "first": first, "last": last, "price": _prices(price)})
    clash = rows.duplicated(["traded", "first", "last"]) & ~rows.duplicated()
    price.refuse(clash, "is a second quote for its delivery: keep one, or tell them apart by trade_date")
    return list(zip(traded, map(Period, first.tolist(), last.tolist()), rows["price"], strict=True))


def read_scenarios(path: Path, horizon: Horizon) -> Floats | DriverPrices:
    """Prices of shape (scenarios, hours), from a long or a wide table, or those of a few hours a day."""
    if has_columns(open_document(path, MAX_TABLE_BYTES), SCENARIO, "day", _DRIVER.fullmatch):
        return _driver_prices(_read(path, SCENARIO, "day", _DRIVER.fullmatch), len(horizon.period))
    table = _read(path, WHEN)
    if (weights := table.find(*WEIGHTS)) is not None:
        raise BadFile(
            table.label, f"scenarios are equally likely: remove '{weights.name}'", table.header_line
        )
    read = _wide_scenarios if table.find(*SCENARIO) is None else _long_scenarios
    return read(table, horizon)


def _long_scenarios(table: CellTable, horizon: Horizon) -> Floats:
    codes, names = _scenario_codes(_first(table, SCENARIO))
    when = row_times(table, codes)
    minutes = when.minutes("a scenario", codes)
    keys = pd.DataFrame({"scenario": codes, "start": when.starts})
    when.column.refuse(keys.duplicated(), "comes twice in its scenario: keep one row")
    return _by_hour(table, horizon, names, codes, when.starts, minutes, _prices(_first(table, PRICE)))


def _wide_scenarios(table: CellTable, horizon: Horizon) -> Floats:
    when = row_times(table)
    starts, minutes = when.starts, when.minutes("a scenario")
    cause = "comes twice: give each scenario a column, or add a column 'scenario'"
    when.column.refuse(starts.duplicated(), cause)
    columns = [table[n] for n, name in enumerate(table.names) if name and name not in TIME_COLUMNS]
    columns = [column for column in columns if not _is_remark(column)]
    if not columns:
        raise BadFile(table.label, "has no prices: give each scenario a column", table.header_line)
    rows = np.tile(np.arange(len(table)), len(columns))
    codes, prices = np.repeat(np.arange(len(columns)), len(table)), np.concatenate([*map(_prices, columns)])
    return _by_hour(table, horizon, [c.name for c in columns], codes, starts[rows], minutes[rows], prices)


def _read(path: Path, *wanted: Wanted) -> CellTable:
    table = read_table(open_document(path, MAX_TABLE_BYTES), *wanted)
    if not len(table):
        raise BadFile(table.label, "has a header but no values")
    return table


def _first(table: CellTable, names: tuple[str, ...]) -> Column:
    return table[next((name for name in names if name in table), names[0])]


def _scenario_codes(column: Column) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's scenario, counted from 0, and their names, whatever their letter case."""
    column.refuse(column.blank(), "should name a scenario")
    codes, names = pd.factorize(column.texts.str.normalize("NFKC").str.casefold().to_numpy()[column.codes])
    return codes, list(names)


def _is_remark(column: Column) -> bool:
    return column.texts.str.contains(r"[^\W\d]").any() and not column.texts.str.contains(r"\d").any()


def _prices(column: Column) -> Floats:
    values = numbers(column, unit="EUR/MWh")
    column.refuse(~(np.abs(values) <= 100_000), "is not a price: fill it in, for each MWh")
    return values


def _by_hour(
    table: CellTable,
    horizon: Horizon,
    names: list[str],
    scenario: NDArray[np.integer],
    starts: pd.DatetimeIndex,
    minutes: NDArray[np.integer],
    prices: Floats,
) -> Floats:
    """Hourly means of the rows in the horizon, which every scenario must cover."""
    hour = (epoch_seconds(starts) - epoch_seconds(horizon.starts)[0]) // 3600
    inside = (hour >= 0) & (hour < len(horizon))
    cells, position = np.unique((scenario * len(horizon) + hour)[inside], return_inverse=True)
    whole = cells[np.bincount(position, minutes[inside]) == 60]
    if len(whole) < len(names) * len(horizon):
        name, missing = divmod(_first_gap(whole), len(horizon))
        when = iso_local(horizon.starts)[missing]
        raise BadFile(
            table.label, f"scenario '{names[name]}' has no price for {when}: cover the whole horizon"
        )
    means = np.bincount(position, (prices * (minutes / 60))[inside])
    return np.asarray(means, float).reshape(len(names), len(horizon))


def _driver_prices(table: CellTable, days: int) -> DriverPrices:
    scenario, names = _scenario_codes(_first(table, SCENARIO))
    day = whole_numbers(table["day"], 1, 10_000) - 1
    table["day"].refuse(pd.Index(scenario * 10_000 + day).duplicated(), "comes twice in its scenario")
    rows = np.flatnonzero(day < days)
    cells = (scenario * days + day)[rows]
    if len(cells) < len(names) * days:
        name, missing = divmod(_first_gap(np.sort(cells)), days)
        raise BadFile(
            table.label, f"scenario '{names[name]}' has no day {missing + 1}: cover the whole horizon"
        )
    drivers = {int(match[1]): table[name] for name in table.names if (match := _DRIVER.fullmatch(name))}
    order = rows[np.argsort(cells)]
    return DriverPrices({hour: _prices(column)[order].reshape(-1, days) for hour, column in drivers.items()})


def _first_gap(ordered: NDArray[np.integer]) -> int:
    """The lowest of 0, 1, 2... that is missing from distinct numbers in order."""
    return int(np.count_nonzero(ordered == np.arange(len(ordered))))
