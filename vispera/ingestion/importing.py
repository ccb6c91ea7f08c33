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
from vispera.tables.containers import is_litter
from vispera.tables.document import Document
from vispera.tables.limits import read_path


def import_paths(home: Home, paths: Iterable[Path]) -> LoadResult:
    """Load files in the order given, and folders in the order of their files' names."""
    refused: list[BadFile] = []
    finder = _Finder(home, refused)
    files = [file for path in paths for file in finder.files(path)]
    result = load(home, _documents(files, refused), bar=True)
    result.refused[:0] = refused
    return result


def _documents(files: list[Path], refused: list[BadFile]) -> Iterator[Document]:
    for path in files:
        try:
            yield Document(path.name, read_path(path), str(path))
        except BadFile as refusal:
            refused.append(refusal)


class _Finder:
    """Walks folders, passing over the home's own files and never entering a folder twice."""

    def __init__(self, home: Home, refused: list[BadFile]) -> None:
        self.refused = refused
        archive = RawArchive(home)
        stored = (
            "series",
            "repeats",
            "meters",
            "forecasts",
            "cache",
            "prefect",
            "format.json",
            "backtests.json",
        )
        self.own = {archive.folder, archive.index_file, home.settings_file, home.mlruns, home.reports}
        self.own.add(home.root / REGISTER_FILE)
        self.own |= {home.data / name for name in stored}
        self.entered: set[Path] = set()

    def files(self, path: Path) -> list[Path]:
        real = Path(os.path.realpath(path))
        if any(Home(folder.parent).simulated for folder in (real, *real.parents) if folder.name == "data"):
            self.refused.append(BadFile(str(path), "simulated data, which is never imported"))
            return []
        if not path.is_dir():
            return [path]
        known = len(self.refused)
        found = list(self._walk(path, real))
        if not found and len(self.refused) == known:
            self.refused.append(BadFile(str(path), "a folder with no files to import"))
        self.entered.clear()
        return found

    def _walk(self, folder: Path, real: Path) -> Iterator[Path]:
        if real in self.entered:
            return
        self.entered.add(real)
        if Home(real).simulated:
            self.refused.append(BadFile(str(folder), "simulated data, which is never imported"))
            return
        try:
            paths = sorted(folder.iterdir())
        except OSError as error:
            self.refused.append(BadFile(str(folder), f"cannot be read: {explain(error)}"))
            return
        for path in paths:
            if is_litter(path.name) or real / path.name in self.own:
                continue
            if path.is_dir():
                yield from self._walk(path, path.resolve())
            elif path.is_file():
                yield path
            else:
                self.refused.append(BadFile(str(path), "a broken link, a pipe or a device, not a file"))
