"""Bids of version 0.1, which kept no record: each is a CSV in reports/, named after its price forecast."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.consumption.bidding.bid import FILE_COLUMNS
from vispera.consumption.bidding.record.issued import IssuedBid, IssuedBids
from vispera.market.calendar import periods
from vispera.store.layout import recording

_FILE_NAME = re.compile(r"daily-(?P<day>\d{4}-\d\d-\d\d)(-r(?P<revision>\d+))?-bid\.csv")


def adopt_released_bids(record: IssuedBids) -> None:
    """Record the bid files of each day that has no record yet. The files are left as they are."""
    files: dict[date, dict[int, Path]] = defaultdict(dict)
    for path in record.home.reports.glob("daily-*-bid.csv"):
        if name := _FILE_NAME.fullmatch(path.name):
            with suppress(ValueError):
                files[date.fromisoformat(name["day"])][int(name["revision"] or 1)] = path
    if files.keys() <= set(record.days()):
        return
    with recording(record.home):
        for day in files.keys() - set(record.days()):
            for _, path in sorted(files[day].items()):
                with suppress(OSError, ValueError):  # edited since: no longer the bid that was issued
                    record.add(_read(path, day))


def _read(path: Path, day: date) -> IssuedBid:
    """The time at which the file was written stands for the time of issue."""
    table = pd.read_csv(path, usecols=FILE_COLUMNS, dtype={"mw": float, "unrounded_mw": float})
    starts = periods(day)
    is_whole = len(table) == len(starts) and np.isfinite(table[["mw", "unrounded_mw"]]).all(axis=None)
    if not is_whole or (pd.to_datetime(table["timestamp"], utc=True, format="ISO8601") != starts).any():
        raise ValueError(f"{path} does not have the periods of {day}")
    written_at = pd.Timestamp(int(path.stat().st_mtime), unit="s", tz="UTC")
    return IssuedBid(day, written_at, table.assign(timestamp=starts, period=np.arange(1, len(starts) + 1)))
