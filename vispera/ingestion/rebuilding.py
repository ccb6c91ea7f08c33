"""Making the store again from the raw archive.

The new store grows in a folder of its own, and then replaces the old one a series at a time. A series
that is readable is never replaced by one that holds less.
"""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.progress import progress
from vispera.ingestion.loading import LoadResult, store_documents
from vispera.market.calendar import delivery_days
from vispera.store.keyed import KEYED_STORES
from vispera.store.layout import remove_leftovers, writing
from vispera.store.meters import INDEX_FILE, MeterStore
from vispera.store.raw import RawArchive
from vispera.store.series import SeriesFiles, SeriesStore
from vispera.tables.document import Document


@dataclass
class RebuildResult:
    """`restored` are series made anew, and `kept` those left alone. `lost` are unusable archived files."""

    replay: LoadResult = field(default_factory=LoadResult)
    restored: list[str] = field(default_factory=list)
    kept: dict[str, Path] = field(default_factory=dict)
    lost: list[BadFile] = field(default_factory=list)

    @property
    def notices(self) -> list[Notice]:
        notices = [Notice.warning("archive", f"passed over {refusal}") for refusal in self.replay.refused]
        notices += [Notice.failure("archive", str(error)) for error in self.lost]
        for name, path in self.kept.items():
            reason = f"{name} is left as it was, since the archive may hold less"
            notices.append(Notice.failure(name, f"{reason}: to rebuild it anyway, delete {path}."))
        return notices


def rebuild(home: Home) -> RebuildResult:
    archive, result = RawArchive(home), RebuildResult()
    if not archive.arrivals():
        raise VisperaError(f"There is no raw archive in {home.data}: import or ingest something first.")
    scratch = Home(home.cache / "rebuild")
    with writing(home):
        remove_leftovers(home)
        shutil.rmtree(scratch.root, ignore_errors=True)
        try:
            store_documents(scratch, _archived(archive, result.lost), result.replay)
            for name in dict.fromkeys([*result.replay.changes, *SeriesStore(home).names(), "consumption"]):
                _replace(name, home, scratch, result)
        finally:
            shutil.rmtree(scratch.root, ignore_errors=True)
    return result


def _archived(archive: RawArchive, lost: list[BadFile]) -> Iterator[Document]:
    for arrival in progress(archive.arrivals(), "Rebuilding"):
        try:
            yield Document(arrival.name, archive.read(arrival))
        except BadFile as error:
            lost.append(error)


def _replace(name: str, home: Home, scratch: Home, result: RebuildResult) -> None:
    """Move one series from the `scratch` store into the home's, unless that could lose values."""
    if name in KEYED_STORES:
        target = KEYED_STORES[name](home).file
        target.parent.mkdir(exist_ok=True)
        KEYED_STORES[name](scratch).file.replace(target)
        result.restored.append(name)
        return
    old, new = _coverage(name, home), _coverage(name, scratch)
    assert new is not None
    is_meters = name == "consumption"
    if not _loses_nothing(old, new, files_lost=bool(result.lost), is_meters=is_meters):
        result.kept[name] = MeterStore(home).folder if is_meters else SeriesStore(home).files(name).values
        return
    if new.empty:
        return
    if is_meters:
        _move_meters(MeterStore(scratch).folder, MeterStore(home).folder)
    else:
        _move_series(SeriesStore(scratch).files(name), SeriesStore(home).files(name))
    result.restored.append(name)


def _loses_nothing(old: pd.Series | None, new: pd.Series, *, files_lost: bool, is_meters: bool) -> bool:
    """Whether a series with the coverage `new` may replace one with `old`, which is None if damaged."""
    if old is None:
        good_months_at_risk = is_meters and files_lost  # one damaged month leaves the others readable
        return not new.empty and not good_months_at_risk
    if old.empty:
        return True
    if files_lost:  # a lost file may have held a revision, which no count can show
        return False
    return bool((new.reindex(old.index, fill_value=0) >= old).all())


def _coverage(name: str, home: Home) -> pd.Series | None:
    """The minutes covered on each day, or the readings of each supply point; None if damaged."""
    try:
        if name != "consumption":
            rows = SeriesStore(home).read(name)
            return rows["minutes"].groupby(delivery_days(rows["start"])).sum()
        meters = MeterStore(home)
        for _ in meters.months():  # raises if a month cannot be read
            pass
        return meters.summary().set_index("supply_point")["intervals"]
    except BadFile:
        return None


def _move_series(sources: SeriesFiles, targets: SeriesFiles) -> None:
    for source, target in zip(sources, targets, strict=True):
        if source.exists():
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
        else:
            target.unlink(missing_ok=True)


def _move_meters(source: Path, target: Path) -> None:
    """The months first and their index last, as the meter store itself writes them."""
    target.mkdir(exist_ok=True)
    names = sorted((path.name for path in source.iterdir()), key=lambda name: name == INDEX_FILE)
    for name in names:
        (source / name).replace(target / name)
    for path in list(target.glob("*.parquet")):
        if path.name not in names:
            path.unlink()
