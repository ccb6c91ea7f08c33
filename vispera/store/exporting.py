"""A stored series as CSV."""

from datetime import date
from typing import TextIO

from vispera.errors import NotEnoughData
from vispera.home import Home
from vispera.market.catalogue import lookup
from vispera.output import to_csv
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore


def write_series(
    home: Home, name: str, out: TextIO, first: date | None = None, last: date | None = None
) -> int:
    """Write the days `first` to `last` at full precision, and return the number of rows."""
    if lookup(name).name == "consumption":
        meters = MeterStore(home)
        stored, parts = not meters.summary().empty, meters.months(first, last)
        headings = {"start": "timestamp", "supply_point": "supply_point", "value": "kwh"}
    else:
        store = SeriesStore(home)
        stored, parts = name in store.names(), iter([store.read(name, first, last)])
        headings = {"start": "timestamp", "value": "value"}
    if not stored:
        raise NotEnoughData(f"There is no {name} in {home.root}: ingest or import it first.")
    out.write(",".join(headings.values()) + "\n")
    written = 0
    for rows in parts:
        if len(rows):
            out.write(to_csv(rows[list(headings)], decimals=None).partition("\n")[2])
            written += len(rows)
    out.flush()
    return written
