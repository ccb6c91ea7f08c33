"""The table of forward quotes that a plan points to, and what its tables of prices share."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.market.periods import Period
from vispera.tables import limits
from vispera.tables.cells import Column, numbers
from vispera.tables.reading import Wanted, open_document, read_table
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates_together

MAX_TABLE_BYTES = 200 * limits.MB
MAX_PRICE = 100_000  # for a MWh; more is a mistake of units
TRADE_DATE = ("trade_date", "trading_day", "date", "fecha")
PRICE = ("price", "price_eur_mwh", "price_es", "precio", "precio_eur_mwh")


def read_quotes(path: Path) -> list[tuple[date | None, Period, float]]:
    """Baseload quotes as (trade date, delivery, price). Rows without a price are left out."""
    table = open_table(path, "first_day", "last_day", PRICE)
    has_price = ~np.isnan(numbers(first_column(table, PRICE), unit="EUR/MWh"))
    table = table.where(has_price)
    if not len(table):
        raise BadFile(table.label, "has no prices")
    price = first_column(table, PRICE)
    date_columns = [table["first_day"], table["last_day"]]
    if any(name in table for name in TRADE_DATE):
        date_columns.append(first_column(table, TRADE_DATE))
    first, last, *trade_dates = dates_together(*date_columns)
    table["last_day"].refuse(last < first, "is before the first day of delivery")
    traded = trade_dates[0].tolist() if trade_dates else [None] * len(table)
    rows = pd.DataFrame({"traded": traded, "first": first, "last": last, "price": prices_in(price)})
    clash = rows.duplicated(["traded", "first", "last"]) & ~rows.duplicated()
    price.refuse(clash, "is a second quote for its delivery: keep one, or tell them apart by trade_date")
    return list(zip(traded, map(Period, first.tolist(), last.tolist()), rows["price"], strict=True))


def open_table(path: Path, *wanted: Wanted) -> CellTable:
    table = read_table(open_document(path, MAX_TABLE_BYTES), *wanted)
    if not len(table):
        raise BadFile(table.label, "has a header but no values")
    return table


def first_column(table: CellTable, names: tuple[str, ...]) -> Column:
    """The column of the first of `names` that the table has."""
    return table[next((name for name in names if name in table), names[0])]


def prices_in(column: Column) -> Floats:
    values = numbers(column, unit="EUR/MWh")
    column.refuse(~(np.abs(values) <= MAX_PRICE), "is not a price: fill it in, for each MWh")
    return values
