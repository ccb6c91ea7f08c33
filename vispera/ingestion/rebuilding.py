"""Making the store again from the raw archive: all of it, or the part that an undone import touched.

The new values grow in a folder of their own, and then replace the old ones a series at a time. A stored value
that the archive cannot account for is never dropped.
"""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.progress import progress
from vispera.core.wording import counted
from vispera.ingestion.comparing import Difference, compare
from vispera.ingestion.storing import (
    ArchivedFile,
    LoadResult,
    as_archived,
    declared_series,
    store_files,
    write_readings,
)
from vispera.market.catalogue.readings import Reading
from vispera.store.base import Scope
from vispera.store.keyed.weather import WeatherStore
from vispera.store.kinds import store_of, stored_names
from vispera.store.layout import remove_leftovers, writing
from vispera.store.meters import METER_SERIES
from vispera.store.raw import Arrival, RawArchive

_UNTRACED = "is refused now, so any values that it once gave stay: `vispera rebuild` finds them."


@dataclass
class RebuildResult:
    """What came of a rebuild or an undo.

    Attributes:
        replay: The reading of the archive's files.
        restored: The series that were made anew.
        changes: How each differs. A damaged one has no entry.
        kept: Why old values of a series stay.
        lost: The archived files that are missing or altered.
        undone: The imports that were taken back.
        untraced: The names of those whose values cannot be found, as they are refused now.
    """

    replay: LoadResult = field(default_factory=LoadResult)
    restored: list[str] = field(default_factory=list)
    changes: dict[str, Difference] = field(default_factory=dict)
    kept: dict[str, str] = field(default_factory=dict)
    lost: list[BadFile] = field(default_factory=list)
    undone: list[Arrival] = field(default_factory=list)
    untraced: list[str] = field(default_factory=list)

    @property
    def notices(self) -> list[Notice]:
        notices = [Notice.warning("archive", f"passed over {refusal}") for refusal in self.replay.refused]
        notices += [Notice.warning("archive", f"{name} {_UNTRACED}") for name in self.untraced]
        notices += [Notice.failure("archive", str(error)) for error in self.lost]
        return notices + [Notice.failure(name, reason) for name, reason in self.kept.items()]


def rebuild(home: Home) -> RebuildResult:
    archive, result = RawArchive(home), RebuildResult()
    if not archive.log.path.exists():
        raise VisperaError(f"There is no raw archive in {home.data}: import or ingest something first.")
    with _Workspace.of(home, result) as work:
        archive.stored_until()  # so that a rebuild of an empty store that is cut off is not taken as done
        arrivals = archive.arrivals()
        work.read_undone([arrival for arrival in arrivals if arrival.undone], lost=[])
        work.replay([arrival for arrival in arrivals if not arrival.undone])
        for name in dict.fromkeys([*result.replay.changes, *stored_names(home)]):
            work.replace_whole(name)
        archive.mark_stored(result.replay.touched)
    return result


def undo(home: Home, targets: Sequence[Arrival], *, dry_run: bool = False) -> RebuildResult:
    """Take back imports: their values go, and those that they replaced return. The files stay archived.

    Only the files that touch the same series, supply points and days are read again.
    """
    archive, result = RawArchive(home), RebuildResult(undone=list(targets))
    keys = {arrival.key for arrival in targets}
    with _Workspace.of(home, result) as work:
        work.read_undone(targets, result.lost)
        neighbours = archive.index.touching(work.scopes) if work.scopes else []
        work.replay([arrival for arrival in neighbours if not arrival.undone and arrival.key not in keys])
        archive.index.trace(result.replay.touched)
        result.replay.refused.clear()  # they have nothing to do with this
        if result.lost:
            lost = result.lost[0]
            raise BadFile(lost.file, f"{lost.cause}. Nothing was undone, as the archive is not whole.")
        for name, scope in work.scopes.items():
            work.accept(name, compare(name, home, work.replayed, work.undone, scope))
        if not dry_run:
            archive.mark_undone(arrival for arrival in targets if not arrival.undone)
            for name, scope in work.scopes.items():
                store_of(home, name).replace_within(scope, store_of(work.replayed, name))
            archive.mark_stored({})
    return result


def catch_up(home: Home) -> list[Notice]:
    """Finish a load or an undo that was cut off, or fill a store that a backup did not hold."""
    archive, result = RawArchive(home), RebuildResult()
    with writing(home):
        remove_leftovers(home)
        if (since := archive.stored_until()) == archive.log.end():
            return []
        behind = archive.arrivals(since)
        standing = progress([arrival for arrival in behind if not arrival.undone], "Catching up")
        store_files(home, _files(home, standing, result.replay, result.lost), result.replay)
        faults: list[VisperaError] = [*result.lost, *result.replay.damaged]
        if since and (undone := [arrival for arrival in behind if arrival.undone]):
            try:
                undo(home, undone)
            except BadFile as damage:
                faults.append(damage)
        archive.mark_stored(result.replay.touched)
    note = f"The store was behind its archive by {counted(len(behind), 'file')}, and has caught up."
    return [Notice.info("store", note), *(Notice.warning("store", str(fault)) for fault in faults)]


@dataclass(frozen=True)
class _Workspace:
    """Two scratch homes: one for the archive's values, and one for those that are taken back or false.

    In an undo, only the values within the `scopes` of the undone files count.
    """

    home: Home
    replayed: Home
    undone: Home
    result: RebuildResult
    scopes: dict[str, Scope] = field(default_factory=dict)

    @classmethod
    @contextmanager
    def of(cls, home: Home, result: RebuildResult) -> Iterator["_Workspace"]:
        folder = home.cache / "rebuild"
        with writing(home):
            remove_leftovers(home)
            shutil.rmtree(folder, ignore_errors=True)
            try:
                yield cls(home, Home(folder / "replayed"), Home(folder / "undone"), result)
            finally:
                shutil.rmtree(folder, ignore_errors=True)

    def read_undone(self, arrivals: Sequence[Arrival], lost: list[BadFile]) -> None:
        outcome = LoadResult()
        files = _files(self.home, map(_with_any_decimal_mark, arrivals), outcome, lost)
        store_files(self.undone, files, outcome, self._as_stored)
        write_readings(self.undone, outcome.wrong_values, outcome)
        if not self.result.undone:
            return
        parts = [pair for touched in outcome.touched.values() for pair in touched.items()]
        parts += [(wrong.series, Scope.of(wrong.rows)) for wrong in outcome.wrong_values if len(wrong.rows)]
        for name in dict(parts):  # a day more on each side, where misread times may have spilled
            self.scopes[name] = Scope.covering([scope for series, scope in parts if series == name]).widened()
        read = {arrival.sha256 for arrival in outcome.read.values()}
        if not outcome.wrong_values:
            self.result.untraced += [
                one.name for one in arrivals if one.read_leniently and one.sha256 not in read
            ]

    def replay(self, arrivals: Sequence[Arrival]) -> None:
        replay = self.result.replay
        files = _files(self.home, progress(arrivals, "Rebuilding"), replay, self.result.lost)
        store_files(self.replayed, files, replay, self._within_scope)
        write_readings(self.undone, replay.wrong_values, LoadResult())

    def accept(self, name: str, difference: Difference) -> None:
        """Values that no archived file gives are added to the replay."""
        self.result.changes[name] = difference
        if count := sum(map(len, difference.unarchived)):
            write_readings(
                self.replayed, [Reading(name, rows) for rows in difference.unarchived], LoadResult()
            )
            reason = f"{name} keeps {counted(count, 'value')} that no archived file gives now"
            cure = f"if they are wrong, delete {store_of(self.home, name).path} and rebuild"
            self.result.kept[name] = f"{reason}: {cure}."

    def replace_whole(self, name: str) -> None:
        """Move one series into the home's store, unless that could lose values."""
        result, store = self.result, store_of(self.home, name)
        is_replayed, difference = name in result.replay.changes, None
        try:
            difference = compare(name, self.home, self.replayed, self.undone)
            # A lost file may have held a revision, which no comparison can show.
            is_safe = not (result.lost and store.path.exists())
        except BadFile:
            # One damaged month of curves leaves the others readable.
            is_safe = is_replayed and not (result.lost and name in METER_SERIES)
        if not is_safe:
            reason = f"{name} is left as it was, since the archive may hold less"
            result.kept[name] = f"{reason}: to rebuild it anyway, delete {store.path}."
            return
        if difference is not None:
            self.accept(name, difference)
        if difference or name not in result.kept:
            store.replace_with(store_of(self.replayed, name))
            result.restored += [name] if is_replayed else []

    def _within_scope(self, reading: Reading) -> Reading | None:
        if not self.result.undone:
            return reading
        if (scope := self.scopes.get(reading.series)) is None or not len(reading.rows):
            return None
        if not scope.overlaps(Scope.of(reading.rows)):
            return None
        return self._as_stored(replace(reading, rows=reading.rows[scope.holds(reading.rows)]))

    def _as_stored(self, reading: Reading) -> Reading:
        """An undo replays only part of the store, which must spell its places as the rest does."""
        if not self.result.undone or "place" not in reading.rows:
            return reading
        return replace(reading, rows=WeatherStore(self.home).respelled(reading.rows))


def _files(
    home: Home, arrivals: Iterable[Arrival], result: LoadResult, lost: list[BadFile]
) -> Iterator[ArchivedFile]:
    archive, declared = RawArchive(home), declared_series(home, result)
    for arrival in arrivals:
        try:
            yield as_archived(arrival, archive.read(arrival), declared)
        except BadFile as error:
            lost.append(error)


def _with_any_decimal_mark(arrival: Arrival) -> Arrival:
    """Numbers that were guessed at are now refused. Either mark shows which intervals were stored."""
    return (
        arrival._replace(options={**arrival.options, "decimal": "point"})
        if arrival.read_leniently
        else arrival
    )
