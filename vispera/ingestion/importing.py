"""Importing files and folders from disk, previewing that, and undoing it."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from vispera.core.errors import BadFile, VisperaError
from vispera.core.files import explain
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.ingestion.loading import LoadResult, load
from vispera.ingestion.preview import Preview, preview
from vispera.ingestion.rebuilding import RebuildResult, undo
from vispera.store.raw import Arrival, RawArchive, checksum
from vispera.tables.choices import NO_CHOICES, Choices
from vispera.tables.containers import is_system_file
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.limits import read_path

_STORED_UNDER_DATA = (
    "series",
    "repeats",
    "meters",
    "surplus",
    "bids",
    "inbox.json",
    "forecasts",
    "cache",
    "prefect",
    "format.json",
    "backtests.json",
)
_KEPT_BY_THE_USER = re.compile(r"(?i)(supply_points|contracts|adjustments)\.(csv|xlsx)")  # in the home
_SIMULATED = "simulated data, which is never imported"
_MISREAD_BEFORE = (
    "Version 0.1 imported this before, and may have stored it at other times: run `vispera rebuild`."
)


@dataclass
class ImportResult(LoadResult):
    """`superseded` is the undoing of the same files' earlier import, if that had other options."""

    superseded: RebuildResult | None = None


def import_paths(home: Home, paths: Iterable[Path], choices: Choices = NO_CHOICES) -> ImportResult:
    """Load files in the order given, and folders in the order of their files' names."""
    refused: list[BadFile] = []
    files = _files(home, paths, refused)
    loaded = load(home, _documents(files, choices, refused), show_progress=True)
    result = ImportResult(loaded.files, loaded.changes, loaded.notices, [*refused, *loaded.refused])
    if choices and (
        earlier := _superseded(RawArchive(home).arrivals(), choices, {file.name for file in files})
    ):
        result.superseded = undo(home, earlier)
    elif _may_leave_misread_values(home, files, result):
        result.notices.append(Notice.warning("files", _MISREAD_BEFORE))
    return result


def _may_leave_misread_values(home: Home, files: list[Path], result: LoadResult) -> bool:
    """A file that is now read differently overwrites its old values, but not those at other times."""
    if not any(counts.revised for counts in result.changes.values()):
        return False
    names = {file.name for file in files}
    latest = RawArchive(home).arrivals()[-len(files) :]
    return any(arrival.is_of_version_0_1 and arrival.name in names for arrival in latest)


def preview_paths(home: Home, paths: Iterable[Path], choices: Choices = NO_CHOICES) -> Preview:
    """What `import_paths` would store."""
    refused: list[BadFile] = []
    result = preview(home, _documents(_files(home, paths, refused), choices, refused))
    result.read.refused[:0] = refused
    return result


def undo_paths(home: Home, paths: Iterable[Path], *, dry_run: bool = False) -> RebuildResult:
    """Undo the imports of these files. One that has changed or gone is taken to be the latest of its name."""
    standing = [arrival for arrival in RawArchive(home).arrivals() if not arrival.undone]
    by_content = {arrival.sha256 for arrival in standing}
    targets: list[Arrival] = []
    for path in paths:
        found = [_imported_as(file, standing, by_content) for file in _files(home, [path], [])]
        if not any(found):
            names = dict.fromkeys(arrival.name for arrival in standing)
            cause = "has not been imported into this home, or is undone already"
            raise VisperaError(f"{path} {cause}{hint(path.name, names, list_all=False)}.")
        targets += chain.from_iterable(found)
    return undo(home, list({arrival.key: arrival for arrival in targets}.values()), dry_run=dry_run)


def _imported_as(file: Path, standing: list[Arrival], archived: set[str]) -> list[Arrival]:
    """Every import of the file's content, as a copy under another name would keep its values in the store."""
    if file.is_file() and (sha256 := checksum(read_path(file))) in archived:
        same = [arrival for arrival in standing if arrival.sha256 == sha256]
        return [one for one in same if one.name == file.name or not one.options] or same
    return [arrival for arrival in standing if arrival.name == file.name][-1:]


def _superseded(arrivals: list[Arrival], choices: Choices, names: set[str]) -> list[Arrival]:
    """Imports of the same files with other choices, except those that read other parts of them."""
    standing = [arrival for arrival in arrivals if not arrival.undone and arrival.name in names]
    read_anew = {(arrival.sha256, arrival.name) for arrival in standing if arrival.choices == choices}
    earlier = [one for one in standing if (one.sha256, one.name) in read_anew and one.choices != choices]
    return [arrival for arrival in earlier if not _read_other_parts(arrival.choices, choices)]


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


def _documents(files: list[Path], choices: Choices, refused: list[BadFile]) -> Iterator[Document]:
    for path in files:
        try:
            yield Document(path.name, read_path(path), str(path), choices)
        except BadFile as refusal:
            refused.append(refusal)


def _is_simulated_data(path: Path) -> bool:
    """Whether the path is in the `data` folder of a demo's home."""
    data_folders = [folder for folder in (path, *path.parents) if folder.name == "data"]
    return any(Home(folder.parent).simulated for folder in data_folders)


class _FileFinder:
    """Walks folders, passing over the home's own files and never entering a folder twice."""

    def __init__(self, home: Home, refused: list[BadFile]) -> None:
        self.refused = refused
        archive = RawArchive(home)
        self.own_paths = {archive.folder, archive.index_file, home.settings_file, home.mlruns, home.reports}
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
