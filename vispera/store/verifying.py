"""Reading every stored file against its checksum, and saying how to repair those that fail."""

from collections.abc import Iterator

from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.store.layout import writing
from vispera.store.meters import METER_SERIES, MeterStore
from vispera.store.parquet import read_parquet
from vispera.store.raw import RawArchive

_REBUILT_FOLDERS = ("series", "repeats")
_RECORD_FOLDERS = ("forecasts", "bids", "sent", "closes", "delays")


def damaged_files(home: Home) -> Iterator[BadFile]:
    """None names a file of the user's, which may be called after a customer."""
    yield from _in_the_archive(RawArchive(home))
    for name in METER_SERIES:
        try:
            yield from MeterStore(home, name).damaged_months()
        except BadFile as damaged_index:
            yield damaged_index
    for folder in (*_REBUILT_FOLDERS, *_RECORD_FOLDERS):
        for path in sorted((home.data / folder).rglob("*.parquet")):
            try:
                read_parquet(path)
            except BadFile as damage:
                record = BadFile(
                    str(path), "damaged, and passed over; restore it from a backup, or delete it"
                )
                yield damage if folder in _REBUILT_FOLDERS else record


def _in_the_archive(archive: RawArchive) -> Iterator[BadFile]:
    if archive.folder.exists() and not archive.log.path.exists():
        yield BadFile(str(archive.log.path), f"missing; restore it from a backup, or import {archive.folder}")
    try:
        standing = [arrival for arrival in archive.arrivals() if not arrival.undone]
    except BadFile as damaged_line:
        yield damaged_line
        return
    for arrival in standing:
        try:
            archive.read(arrival)
        except BadFile:
            cure = "restore it from a backup, or import the file again; index.jsonl has its name"
            yield BadFile(
                f"{archive.path(arrival).with_name(arrival.sha256[:24])}_*", f"missing or altered; {cure}"
            )
    if standing:
        with writing(archive.home):
            archive.index.verify()
