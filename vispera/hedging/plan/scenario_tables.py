"""Tables of price scenarios: long, wide, or of a few driver hours a day."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Floats, Integers
from vispera.core.errors import BadFile
from vispera.hedging.plan.tables import MAX_TABLE_BYTES, PRICE, first_column, open_table, prices_in
from vispera.market.calendar import epoch_seconds, iso_local
from vispera.market.horizon import Horizon
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.reading import has_columns, open_document
from vispera.tables.table import CellTable
from vispera.tables.times.rows import TIME_COLUMNS, WHEN, row_times

MAX_DRIVER_DAYS = 10_000
SCENARIO = ("scenario", "escenario")
WEIGHTS = ("probability", "probabilidad", "weight")
_DRIVER = re.compile(r"price_h(2[0-4]|1\d|0?[1-9])")


@dataclass(frozen=True)
class DriverPrices:
    """Prices of some hours of the day (1 to 24), each of shape (scenarios, days)."""

    by_hour: dict[int, Floats]


def read_scenarios(path: Path, horizon: Horizon) -> Floats | DriverPrices:
    """Prices of shape (scenarios, hours), from a long or a wide table, or those of a few hours a day."""
    if has_columns(open_document(path, MAX_TABLE_BYTES), SCENARIO, "day", _DRIVER.fullmatch):
        return _driver_prices(open_table(path, SCENARIO, "day", _DRIVER.fullmatch), len(horizon.period))
    table = open_table(path, WHEN)
    if (weights := table.find(*WEIGHTS)) is not None:
        raise BadFile(
            table.label, f"scenarios are equally likely: remove '{weights.name}'", table.header_line
        )
    read = _wide_scenarios if table.find(*SCENARIO) is None else _long_scenarios
    return read(table, horizon)


def _long_scenarios(table: CellTable, horizon: Horizon) -> Floats:
    codes, names = _scenario_codes(first_column(table, SCENARIO))
    when = row_times(table, codes)
    minutes = when.minutes("a scenario", codes)
    keys = pd.DataFrame({"scenario": codes, "start": when.starts})
    when.column.refuse(keys.duplicated(), "comes twice in its scenario: keep one row")
    return _hourly_prices(
        table, horizon, names, codes, when.starts, minutes, prices_in(first_column(table, PRICE))
    )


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
    codes = np.repeat(np.arange(len(columns)), len(table))
    prices = np.concatenate([prices_in(column) for column in columns])
    names = [column.name for column in columns]
    return _hourly_prices(table, horizon, names, codes, starts[rows], minutes[rows], prices)


def _scenario_codes(column: Column) -> tuple[Integers, list[str]]:
    """Each row's scenario, counted from 0, and their names, whatever their letter case."""
    column.refuse(column.blank(), "should name a scenario")
    folded = column.texts.str.normalize("NFKC").str.casefold().to_numpy()
    codes, names = pd.factorize(folded[column.codes])
    return codes, list(names)


def _is_remark(column: Column) -> bool:
    has_letters = column.texts.str.contains(r"[^\W\d]").any()
    has_digits = column.texts.str.contains(r"\d").any()
    return has_letters and not has_digits


def _hourly_prices(
    table: CellTable,
    horizon: Horizon,
    names: list[str],
    scenario: Integers,
    starts: pd.DatetimeIndex,
    minutes: NDArray[np.integer],
    prices: Floats,
) -> Floats:
    """Hourly means of the rows in the horizon, which every scenario must cover."""
    hour = (epoch_seconds(starts) - epoch_seconds(horizon.starts)[0]) // 3600
    inside = (hour >= 0) & (hour < len(horizon))
    cell_of_row = scenario * len(horizon) + hour  # in the flattened array of scenarios by hours
    cells, position = np.unique(cell_of_row[inside], return_inverse=True)
    whole = cells[np.bincount(position, minutes[inside]) == 60]
    if len(whole) < len(names) * len(horizon):
        lacking, missing = divmod(_first_gap(whole), len(horizon))
        when = iso_local(horizon.starts)[missing]
        raise BadFile(
            table.label, f"scenario '{names[lacking]}' has no price for {when}: cover the whole horizon"
        )
    means = np.bincount(position, (prices * (minutes / 60))[inside])
    return np.asarray(means, float).reshape(len(names), len(horizon))


def _driver_prices(table: CellTable, days: int) -> DriverPrices:
    scenario, names = _scenario_codes(first_column(table, SCENARIO))
    day = whole_numbers(table["day"], 1, MAX_DRIVER_DAYS) - 1
    is_repeated = pd.Index(scenario * MAX_DRIVER_DAYS + day).duplicated()
    table["day"].refuse(is_repeated, "comes twice in its scenario")
    rows = np.flatnonzero(day < days)
    cells = (scenario * days + day)[rows]
    if len(cells) < len(names) * days:
        lacking, missing = divmod(_first_gap(np.sort(cells)), days)
        raise BadFile(
            table.label, f"scenario '{names[lacking]}' has no day {missing + 1}: cover the whole horizon"
        )
    drivers = {int(match[1]): table[name] for name in table.names if (match := _DRIVER.fullmatch(name))}
    order = rows[np.argsort(cells)]
    return DriverPrices(
        {hour: prices_in(column)[order].reshape(-1, days) for hour, column in drivers.items()}
    )


def _first_gap(ordered: Integers) -> int:
    """The lowest of 0, 1, 2... that is missing from distinct numbers in order."""
    return int(np.count_nonzero(ordered == np.arange(len(ordered))))
