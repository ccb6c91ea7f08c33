"""The store that holds each name, and its rows as users get them."""

from collections.abc import Iterator
from datetime import date
from typing import TextIO

import pandas as pd

from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.market.catalogue import CATALOGUE, lookup
from vispera.market.catalogue.own_series import catalogue_of
from vispera.store.base import Store
from vispera.store.keyed import KEYED_STORES
from vispera.store.meters import METER_SERIES, MeterStore
from vispera.store.series import SeriesStore, StoredSeries
from vispera.tables.writing import to_csv

_OTHER_NAMES = (*KEYED_STORES, *METER_SERIES)


def store_of(home: Home, name: str) -> Store:
    if name in KEYED_STORES:
        return KEYED_STORES[name](home)
    return MeterStore(home, name) if name in METER_SERIES else StoredSeries(home, name)


def stored_names(home: Home) -> list[str]:
    return [
        *SeriesStore(home).names(),
        *(name for name in _OTHER_NAMES if store_of(home, name).path.exists()),
    ]


def exported(home: Home, name: str, first: date | None, last: date | None) -> Iterator[pd.DataFrame]:
    """As `Store.exported`, for a name that a user typed."""
    if name not in (*CATALOGUE, *_OTHER_NAMES):
        lookup(name, catalogue_of(home) | dict.fromkeys(_OTHER_NAMES, CATALOGUE["consumption"]))
    store = store_of(home, name)
    if not store.path.exists():
        raise NotEnoughData(f"There is no {name} in {home.root}: ingest or import it first.")
    return store.exported(first, last)


def write_series(
    home: Home, name: str, out: TextIO, first: date | None = None, last: date | None = None
) -> int:
    """Write the days `first` to `last` as CSV at full precision, and return the number of rows.

    Surplus says so in a last column, or it would be imported as consumption.
    """
    direction = {"direction": name} if name == "surplus" else {}
    written = 0
    for position, rows in enumerate(exported(home, name, first, last)):
        out.write(to_csv(rows.assign(**direction), decimals=None, header=position == 0))
        written += len(rows)
    out.flush()
    return written
