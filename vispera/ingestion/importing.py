"""Importing files and folders from disk, previewing that, and undoing it."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from vispera.core.errors import BadFile, VisperaError
from vispera.core.files import explain
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import as_text
from vispera.ingestion.loading import load
from vispera.ingestion.preview import Preview, preview
from vispera.ingestion.rebuilding import RebuildResult, catch_up, undo
from vispera.ingestion.storing import LoadResult
from vispera.sources.reader import file_warning
from vispera.store.layout import writing
from vispera.store.raw import Arrival, RawArchive, checksum
from vispera.tables.choices import NO_CHOICES, Choices
from vispera.tables.containers import is_system_file
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.limits import read_path

_STORED_UNDER_DATA = (
    *("series", "repeats", "meters", "surplus", "bids", "forecasts", "delays", "cache", "prefect"),
    *("inbox.json", "stored.json", "format.json", "backtests.json"),
)
_KEPT_BY_THE_USER = re.compile(r"(?i)(supply_points|contracts|adjustments)\.(csv|xlsx)")  # in the home
_SIMULATED = "simulated data, which is never imported"
_MISREAD_BEFORE = (
    "An earlier version imported this, and may have stored it at other times: run `vispera rebuild`."
)


@dataclass
class ImportResult(LoadResult):
    """`superseded` is the undoing of the same files' earlier import, if that had other options."""

    superseded: RebuildResult | None = None


def import_paths(home: Home, paths: Iterable[Path], choices: Choices = NO_CHOICES) -> ImportResult:
    """Load files in the order given, and folders in the order of their files' names.

    A damaged series is among the refusals.
    """
    result = ImportResult()
    files = _files(home, paths, result.refused)
    load(home, read_documents(files, choices, result), show_progress=True, result=result)
    result.refused += result.damaged
    is_revised = any(counts.revised for counts in result.changes.values())
    with writing(home) if choices and result.read else nullcontext():
        if choices and (earlier := _superseded(home, list(result.read.values()), choices)):
            result.superseded = undo(home, earlier)
    if is_revised and any(arrival.read_leniently for arrival in result.read.values()):
        # It overwrites its old values, but not those at other times.
        result.notices.append(Notice.warning("files", _MISREAD_BEFORE))
    return result


def preview_paths(home: Home, paths: Iterable[Path], choices: Choices = NO_CHOICES) -> Preview:
    """What `import_paths` would store."""
    unread = LoadResult()
    result = preview(home, read_documents(_files(home, paths, unread.refused), choices, unread))
    result.read.refused[:0] = unread.refused
    return result


def undo_paths(home: Home, paths: Iterable[Path], *, dry_run: bool = False) -> RebuildResult:
    """Undo the imports of these files. One that has changed or gone is taken to be the latest of its name.

    Repeating an undo finishes it, if it was cut off, and changes nothing more.
    """
    archive = RawArchive(home)
    targets: dict[str, Arrival] = {}
    with writing(home) if archive.log.path.exists() else nullcontext():
        cut_off = archive.arrivals(archive.stored_until()) if archive.log.path.exists() else []
        for path in paths:
            if not (found := _imported_as(archive, _files(home, [path], []), cut_off)):
                raise VisperaError(f"{path} has not been imported into this home, or is undone already.")
            targets |= {arrival.key: arrival for arrival in found}
        if not dry_run:
            catch_up(home)
        return undo(home, list(targets.values()), dry_run=dry_run)


def _imported_as(archive: RawArchive, files: list[Path], cut_off: list[Arrival]) -> list[Arrival]:
    """Every import of a file's content, as a copy under another name would keep its values in the store."""
    checksums = [checksum(read_path(file)) if file.is_file() else "" for file in files]
    by_content = defaultdict(list)
    for arrival in archive.with_content(filter(None, checksums)):
        by_content[arrival.sha256].append(arrival)
    found = []
    for file, sha256 in zip(files, checksums, strict=True):
        name = as_text(file.name)
        if same := [one for one in by_content[sha256] if not one.undone] or by_content[sha256]:
            found += [one for one in same if one.name == name or not one.options] or same
        else:
            found += [one for one in archive.named(name) if not one.undone or one in cut_off][-1:]
    return found


def _superseded(home: Home, read: list[Arrival], choices: Choices) -> list[Arrival]:
    """Imports of the same files with other choices, except those that read other parts of them."""
    files = {(arrival.sha256, arrival.name) for arrival in read}
    same_content = RawArchive(home).with_content(sha256 for sha256, _ in files)
    earlier = [one for one in same_content if (one.sha256, one.name) in files and not one.undone]
    return [one for one in earlier if one.choices != choices and not _read_other_parts(one.choices, choices)]


def _read_other_parts(one: Choices, other: Choices) -> bool:
    """Each chose its own sheet; or maps a column that the other does not, and stores under another name."""
    if one.sheet and other.sheet and normalise(one.sheet) != normalise(other.sheet):
        return True
    headings, other_headings = ({heading for heading, _ in side.columns} for side in (one, other))
    names, other_names = (
        {side.supply_point, side.place, *dict(side.columns).values()} for side in (one, other)
    )
    return bool(headings - other_headings and other_headings - headings and names != other_names)


def _files(home: Home, paths: Iterable[Path], refused: list[BadFile]) -> list[Path]:
    finder = _FileFinder(home, refused)
    return [file for path in paths for file in finder.files(path)]


def read_documents(files: Iterable[Path], choices: Choices, result: LoadResult) -> Iterator[Document]:
    for path in files:
        label = as_text(str(path))
        if as_text(path.name) != path.name:
            result.notices.append(file_warning(f"{label}: its name is not UTF-8, and is read as Latin-1"))
        try:
            yield Document(as_text(path.name), read_path(path), label, choices)
        except BadFile as refusal:
            result.refused.append(refusal)


def _is_simulated_data(path: Path) -> bool:
    """Whether the path is in the `data` folder of a demo's home."""
    data_folders = [folder for folder in (path, *path.parents) if folder.name == "data"]
    return any(Home(folder.parent).simulated for folder in data_folders)


class _FileFinder:
    """Walks folders, passing over the home's own files and never entering a folder twice."""

    def __init__(self, home: Home, refused: list[BadFile]) -> None:
        self.refused = refused
        archive = RawArchive(home)
        self.own_paths = {archive.folder.parent, home.settings_file, home.mlruns, home.reports}
        self.own_paths |= {path for path in home.root.glob("*") if _KEPT_BY_THE_USER.fullmatch(path.name)}
        self.own_paths |= {home.data / name for name in _STORED_UNDER_DATA}
        self.entered: set[Path] = set()

    def files(self, path: Path) -> list[Path]:
        real = Path(os.path.realpath(path))
        if _is_simulated_data(real):
            self.refused.append(BadFile(str(path), _SIMULATED))
            return []
        if not path.is_dir():
            return [path]
        refused_before = len(self.refused)
        found = list(self._walk(path, real))
        if not found and len(self.refused) == refused_before:
            self.refused.append(BadFile(str(path), "a folder with no files to import"))
        self.entered.clear()
        return found

    def _walk(self, folder: Path, real: Path) -> Iterator[Path]:
        if real in self.entered:
            return
        self.entered.add(real)
        if Home(real).simulated:
            self.refused.append(BadFile(str(folder), _SIMULATED))
            return
        try:
            paths = sorted(folder.iterdir())
        except OSError as error:
            self.refused.append(BadFile(str(folder), f"cannot be read: {explain(error)}"))
            return
        for path in paths:
            if is_system_file(path.name) or real / path.name in self.own_paths:
                continue
            if path.is_dir():
                yield from self._walk(path, path.resolve())
            elif path.is_file():
                yield path
            else:
                self.refused.append(BadFile(str(path), "a broken link, a pipe or a device, not a file"))
