"""Small series for the tests of the store and of importing."""

import hashlib
from datetime import date, timedelta

import numpy as np

from vispera.market.calendar import iso_local, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.tables.document import Document

DAY_ONE = date(2024, 3, 1)


def wavy(count, level=60.0):
    """Values that never repeat within a day and never leave the level by more than a fifth."""
    return np.round(level * (1 + 0.2 * np.sin(np.arange(count) * 0.263)), 2)


def rows(first=DAY_ONE, days=1, minutes=60, value=None, level=60.0):
    starts = periods(first, first + timedelta(days=days - 1), minutes)
    values = wavy(len(starts), level) if value is None else np.broadcast_to(value, len(starts))
    return intervals(starts, minutes, values)


def prices(version=0, **shape):
    return Reading("price_es", rows(**shape), version)


def table(name="prices.csv", series="price_es", **shape):
    """A plain table as a document."""
    frame = rows(**shape)
    lines = [
        f"{start},{value}\n" for start, value in zip(iso_local(frame["start"]), frame["value"], strict=True)
    ]
    return Document(name, f"timestamp,{series}\n{''.join(lines)}".encode())


def fingerprint(folder):
    """A hash of each file under the folder, by relative path."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
