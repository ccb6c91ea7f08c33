"""Bringing a home of an earlier format up to date. No other code knows what earlier formats looked like.

The home states its new format only after the last step, and each step passes over what is done already. So a
migration that was killed is finished by the next command. Homes of format 2 state 1, and get its steps too.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.wording import as_text
from vispera.market.calendar import periods
from vispera.store.meters import INDEX_FILE, MeterStore, blocks_of
from vispera.store.meters.month_file import MonthReader
from vispera.store.meters.rows import COLUMNS, index_entries
from vispera.store.parquet import read_parquet, write_parquet
from vispera.store.raw import Arrival, RawArchive
from vispera.store.raw.log import NOT_AN_ARRIVAL
from vispera.store.revisions import Revision, RevisionLog

_BID_FILE = re.compile(r"daily-(?P<day>\d{4}-\d\d-\d\d)(-r(?P<revision>\d+))?-bid\.csv")
_EVERY_DAY = 2**32 - 1


def index_the_days_read(home: Home) -> None:
    """The meters' index of format 1 did not say on which days each point was read."""
    folder = MeterStore(home).path
    try:
        index = read_parquet(folder / INDEX_FILE).to_pandas()
    except BadFile:  # absent, or damaged: its readers say so
        return
    index["days"] = index.get("days", 0)
    lacking = index[index["days"] == 0]
    for (month, file), entries in lacking.groupby(["month", "file"]):
        points = pd.Index(entries["supply_point"])
        index.loc[entries.index, "days"] = _days_read(folder / file, month, points)
    if len(lacking):
        write_parquet(folder / INDEX_FILE, index)


def _days_read(file: Path, month: str, points: pd.Index) -> np.ndarray | int:
    """A damaged month claims every day, so that its readers open it and report the damage."""
    with suppress(BadFile), closing(MonthReader(file)) as reader:
        found = pd.concat([index_entries(month, reader.read(block, COLUMNS)) for block in blocks_of(points)])
        return found.set_index("supply_point")["days"].loc[points].to_numpy()
    return _EVERY_DAY


def record_the_bid_files(home: Home) -> None:
    """Format 1 kept no record of bids, only their CSV files under reports/. Those are left as they are."""
    files: dict[date, dict[int, Path]] = defaultdict(dict)
    for path in home.reports.glob("daily-*-bid.csv"):
        if name := _BID_FILE.fullmatch(path.name):
            with suppress(ValueError):
                files[date.fromisoformat(name["day"])][int(name["revision"] or 1)] = path
    log = RevisionLog(home, "bids", Revision)
    for day, by_number in files.items():
        recorded = log.revisions(day)
        if any(issue.facts["model"] for issue in recorded) or log.damaged(day):  # a later format's own bids
            continue
        in_order = [by_number[number] for number in sorted(by_number)]
        bids = [(path, table) for path in in_order if (table := _bid_table(path, day)) is not None]
        for path, table in bids[len(recorded) :]:
            written_at = pd.Timestamp(int(path.stat().st_mtime), unit="s", tz="UTC")
            log.append(day, table, {"model": "", "in_doubt": False, "change": ""}, written_at)


def _bid_table(path: Path, day: date) -> pd.DataFrame | None:
    """None if the file has been edited out of shape, and so is no longer the bid that was issued."""
    starts, powers = periods(day), ["mw", "unrounded_mw"]
    with suppress(OSError, ValueError):
        table = pd.read_csv(
            path, usecols=["timestamp", "period", *powers], dtype=dict.fromkeys(powers, float)
        )
        stated_starts = pd.to_datetime(table["timestamp"], utc=True, format="ISO8601")
        if list(stated_starts) == list(starts) and np.isfinite(table[powers]).all(axis=None):
            return table.assign(timestamp=starts, period=np.arange(1, len(starts) + 1))
    return None


def drop_the_price_cache(home: Home) -> None:
    """That of format 1 held pickles. No entry of an earlier release is of use, as its code is in the key."""
    (home.cache / "price_forecasts.sqlite").unlink(missing_ok=True)


def index_the_archive(home: Home) -> None:
    """The log's lines get checksums, and an index. What each file touched is found by the first undo."""
    archive = RawArchive(home)
    if archive.log.path.exists():
        lines = archive.log.path.read_bytes().splitlines()
        write_atomically(archive.log.path, b"".join(map(_line_of_format_3, lines)))
        with suppress(BadFile):  # a damaged line stays, and its readers name it
            archive.index.trace({})


def _line_of_format_3(line: bytes) -> bytes:
    """Format 1 had no options. It kept the later of two values without being asked, and guessed at others."""
    with suppress(*NOT_AN_ARRIVAL, KeyError):
        fields = json.loads(line)
        if "crc32" not in fields:
            if fields.get("options") is None:
                fields |= {"options": {"keep_last": True}, "read_leniently": True}
            return Arrival(**fields | {"name": as_text(fields["name"])}).to_line()
    return line + b"\n"


MIGRATIONS: list[tuple[int, Callable[[Home], None]]] = [
    (2, index_the_days_read),
    (2, record_the_bid_files),
    (3, drop_the_price_cache),
    (3, index_the_archive),
]
"""Each step, after the format that it leads to."""
