"""A stored series as users get it."""

from collections.abc import Iterator
from datetime import date
from typing import TextIO

import pandas as pd

from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.home import Home
from vispera.core.wording import hint
from vispera.market.catalogue import CATALOGUE
from vispera.store.keyed import KEYED_STORES
from vispera.store.meters import METER_SERIES, MeterStore
from vispera.store.series import SeriesStore
from vispera.tables.writing import to_csv


def series_parts(
    home: Home, name: str, first: date | None, last: date | None
) -> tuple[list[str], Iterator[pd.DataFrame]]:
    """The output's columns, and its rows in parts that fit in memory."""
    if name in KEYED_STORES:
        keyed = KEYED_STORES[name](home)
        is_stored = keyed.file.exists()
        table = keyed.exported(first, last)
        parts, headings = iter([table]), {column: column for column in table}
    elif name in METER_SERIES:
        meters = MeterStore(home, name)
        is_stored = not meters.summary().empty
        parts = meters.months(first, last)
        headings = {"start": "timestamp", "supply_point": "supply_point", "value": "kwh"}
    else:
        store = SeriesStore(home)
        if name not in CATALOGUE:
            _require_declared(name, store)
        is_stored = store.files(name).values.exists()
        parts = iter([store.read(name, first, last)])
        headings = {"start": "timestamp", "value": "value"}
    if not is_stored:
        raise NotEnoughData(f"There is no {name} in {home.root}: ingest or import it first.")
    renamed = (rows[list(headings)].rename(columns=headings) for rows in parts if len(rows))
    return list(headings.values()), renamed


def _require_declared(name: str, store: SeriesStore) -> None:
    if name not in store.catalogue:
        names = dict.fromkeys([*store.catalogue, *METER_SERIES, *KEYED_STORES])
        raise VisperaError(f"There is no series '{name}'{hint(name, names)}.")


def write_series(
    home: Home, name: str, out: TextIO, first: date | None = None, last: date | None = None
) -> int:
    """Write the days `first` to `last` as CSV at full precision, and return the number of rows."""
    columns, parts = series_parts(home, name, first, last)
    out.write(",".join(columns) + "\n")
    written = 0
    for rows in parts:
        _header, _, body = to_csv(rows, decimals=None).partition("\n")
        out.write(body)
        written += len(rows)
    out.flush()
    return written
