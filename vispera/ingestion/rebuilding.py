"""Making the store again from the raw archive: all of it, or the series of an import that is undone.

The new store grows in a folder of its own, and then replaces the old one a series at a time. A stored value
that the archive cannot account for is never dropped.
"""

import shutil
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.progress import progress
from vispera.core.wording import counted
from vispera.ingestion.comparing import Difference, compare
from vispera.ingestion.loading import LoadResult, declared_series, store_documents, write_readings
from vispera.market.catalogue.readings import Reading
from vispera.store.kinds import store_of, stored_names
from vispera.store.layout import remove_leftovers, writing
from vispera.store.meters import METER_SERIES
from vispera.store.raw import Arrival, RawArchive
from vispera.tables.document import Document

_UNTRACED = "is refused now, so any values that it once gave stay: `vispera rebuild` finds them."


@dataclass
class RebuildResult:
    """`restored` are the series made anew, and `changes` how they differ; a damaged one has no entry there.

    `kept` says why old values of a series stay, and `lost` are unusable archived files. `untraced` are
    undone files that version 0.1 may have stored and that are refused now.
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
    result = RebuildResult()
    if not RawArchive(home).arrivals():
        raise VisperaError(f"There is no raw archive in {home.data}: import or ingest something first.")
    with _Workspace.of(home, result) as work:
        arrivals = RawArchive(home).arrivals()
        work.replay_undone(arrival for arrival in arrivals if arrival.undone)
        work.replay(arrivals)
        for name in dict.fromkeys([*result.replay.changes, *stored_names(home)]):
            work.replace(name)
    return result


def undo(home: Home, targets: Sequence[Arrival], *, dry_run: bool = False) -> RebuildResult:
    """Take back imports: their values go, and those that they replaced return. The files stay archived."""
    archive, result = RawArchive(home), RebuildResult(undone=list(targets))
    keys = {arrival.key for arrival in targets}
    with _Workspace.of(home, result) as work:
        if series := work.replay_undone(targets):
            work.replay([arrival for arrival in archive.arrivals() if arrival.key not in keys], only=series)
            result.replay.refused.clear()  # they have nothing to do with this
        if result.lost:
            raise VisperaError(f"Nothing was undone, as the archive is not whole. {result.lost[0]}.")
        if not dry_run:
            archive.mark_undone(keys)  # first, so that a rebuild finishes an undo that was cut off
        for name in series:
            work.replace(name, dry_run=dry_run)
    return result


@dataclass(frozen=True)
class _Workspace:
    """Two scratch homes: one for the archive's values, and one for those that are taken back or false."""

    home: Home
    replayed: Home
    undone: Home
    result: RebuildResult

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

    def replay(self, arrivals: Sequence[Arrival], only: Collection[str] | None = None) -> None:
        standing = progress([arrival for arrival in arrivals if not arrival.undone], "Rebuilding")
        store_documents(self.replayed, self._documents(standing, self.result.lost), self.result.replay, only)
        write_readings(self.undone, self.result.replay.wrong_values, LoadResult())

    def replay_undone(self, arrivals: Iterable[Arrival]) -> list[str]:
        """Returns the series that these files hold. One undone earlier may have been deleted since."""
        outcome = LoadResult()
        lost = self.result.lost if self.result.undone else []
        with_any_mark = [_with_any_decimal_mark(arrival) for arrival in arrivals]
        unread = store_documents(self.undone, self._documents(with_any_mark, lost), outcome)
        write_readings(self.undone, outcome.wrong_values, outcome)
        if not outcome.wrong_values:
            old_names = {arrival.name for arrival in self.result.undone if arrival.is_of_version_0_1}
            self.result.untraced += [document.name for document in unread if document.name in old_names]
        return list(outcome.changes)

    def replace(self, name: str, *, dry_run: bool = False) -> None:
        """Move one series into the home's store, unless that could lose values."""
        result, path = self.result, store_of(self.home, name).path
        is_replayed, is_stored = name in result.replay.changes, path.exists()
        if not (is_replayed or is_stored):
            return
        try:
            difference = compare(name, self.home, self.replayed, self.undone)
            # A lost file may have held a revision, which no comparison can show.
            is_safe = not (result.lost and is_stored)
        except BadFile:
            difference = None
            # One damaged month of curves leaves the others readable.
            is_safe = is_replayed and not (result.lost and name in METER_SERIES)
        if not is_safe:
            reason = f"{name} is left as it was, since the archive may hold less"
            result.kept[name] = f"{reason}: to rebuild it anyway, delete {path}."
            return
        if difference is not None:
            result.changes[name] = difference
            self._keep_unarchived(name, difference)
        is_best_left_alone = name in result.kept and not difference
        if not (dry_run or is_best_left_alone):
            store_of(self.home, name).replace_with(store_of(self.replayed, name))
            if is_replayed:
                result.restored.append(name)

    def _keep_unarchived(self, name: str, difference: Difference) -> None:
        if count := sum(map(len, difference.unarchived)):
            write_readings(
                self.replayed, [Reading(name, rows) for rows in difference.unarchived], LoadResult()
            )
            reason = f"{name} keeps {counted(count, 'value')} that no archived file gives now"
            cure = f"if they are wrong, delete {store_of(self.home, name).path} and rebuild"
            self.result.kept[name] = f"{reason}: {cure}."

    def _documents(self, arrivals: Iterable[Arrival], lost: list[BadFile]) -> Iterator[Document]:
        archive, declared = RawArchive(self.home), declared_series(self.home, self.result.replay)
        for arrival in arrivals:
            try:
                yield Document(arrival.name, archive.read(arrival), "", arrival.choices, declared)
            except BadFile as error:
                lost.append(error)


def _with_any_decimal_mark(arrival: Arrival) -> Arrival:
    """Version 0.1 guessed at numbers that are now refused. Either mark shows which intervals it stored."""
    if not arrival.is_of_version_0_1:
        return arrival
    return arrival._replace(options=replace(arrival.choices, decimal="point").to_json())
