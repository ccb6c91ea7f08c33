"""Importing files and folders from disk."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from vispera.core.errors import BadFile
from vispera.core.files import explain
from vispera.core.home import Home
from vispera.ingestion.loading import LoadResult, load
from vispera.sources.meters.plain import REGISTER_FILE
from vispera.store.raw import RawArchive
from vispera.tables.containers import is_system_file
from vispera.tables.document import Document
from vispera.tables.limits import read_path

_STORED_UNDER_DATA = (
    "series",
    "repeats",
    "meters",
    "forecasts",
    "cache",
    "prefect",
    "format.json",
    "backtests.json",
)
_SIMULATED = "simulated data, which is never imported"


def import_paths(home: Home, paths: Iterable[Path]) -> LoadResult:
    """Load files in the order given, and folders in the order of their files' names."""
    refused: list[BadFile] = []
    finder = _FileFinder(home, refused)
    files = [file for path in paths for file in finder.files(path)]
    result = load(home, _documents(files, refused), show_progress=True)
    result.refused = [*refused, *result.refused]
    return result


def _documents(files: list[Path], refused: list[BadFile]) -> Iterator[Document]:
    for path in files:
        try:
            yield Document(path.name, read_path(path), str(path))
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
        self.own_paths.add(home.root / REGISTER_FILE)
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
