"""The raw archive: every file that ever arrived, unchanged, and the log of their arrivals.

A file is written before its line, and its line before its values. `data/stored.json` marks how much of the
log the store has taken in, so that the next writer finishes whatever was cut off.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from vispera.core.errors import BadFile
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.store.layout import PARTIAL_FILES, has_values, open_home, writing
from vispera.store.raw.index import ArchiveIndex, Touched
from vispera.store.raw.log import Arrival, ArrivalLog, LogPlace, latest

__all__ = ["Arrival", "RawArchive", "Touched", "checksum"]

_WRITERS = 16  # the disk confirms many small files at once about as fast as one


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class RawArchive:
    """Arrivals come once each, in the order of their latest line. Only `arrivals` reads the whole log."""

    def __init__(self, home: Home) -> None:
        open_home(home)
        self.home = home
        self.folder = home.data / "raw" / "objects"
        self.log = ArrivalLog(home.data / "raw" / "index.jsonl")
        self.index = ArchiveIndex(home.data / "raw" / "index.sqlite", self.log)
        self._mark_file = home.data / "stored.json"

    def arrivals(self, since: int = 0) -> list[Arrival]:
        if not self.log.path.exists():
            return []
        with writing(self.home):
            return latest(arrival for _, arrival in self.log.since(since))

    def with_content(self, checksums: Iterable[str]) -> list[Arrival]:
        if not self.log.path.exists():
            return []
        with writing(self.home):
            return self.index.with_content(checksums)

    def named(self, name: str) -> list[Arrival]:
        if not self.log.path.exists():
            return []
        with writing(self.home):
            return self.index.named(name)

    def add(self, files: Iterable[tuple[Arrival, bytes]]) -> None:
        files = list(files)
        contents = {self.path(arrival): content for arrival, content in files}
        with writing(self.home):
            for folder in {path.parent for path in contents}:
                for leftover in folder.glob(PARTIAL_FILES):
                    leftover.unlink()
            with ThreadPoolExecutor(_WRITERS) as pool:
                list(pool.map(_write_if_changed, contents, contents.values()))
            self.log.append([arrival for arrival, _ in files])

    def mark_undone(self, arrivals: Iterable[Arrival]) -> None:
        """The files stay."""
        with writing(self.home):
            self.log.append([arrival._replace(undone=True) for arrival in arrivals])

    def stored_until(self) -> int:
        """The offset in the log up to which the store is current. The caller holds the lock.

        Without a mark that fits, as after a backup is restored, a store with values is taken to be current.
        """
        with suppress(FileNotFoundError, ValueError, TypeError):
            if self.log.has(mark := LogPlace(**json.loads(self._mark_file.read_bytes()))):
                return mark.offset
        offset = self.log.end() if has_values(self.home) else 0
        self._write_mark(offset)
        return offset

    def is_ahead_of_store(self) -> bool:
        """It takes no lock, so it is also true while another command loads."""
        return self.log.path.exists() and not (
            self._mark_file.exists()
            and self._mark_file.read_bytes() == self._mark(self.log.path.stat().st_size)
        )

    def mark_stored(self, traced: Mapping[str, Touched]) -> None:
        """Say that the store is current, and what the files that were read touched, by their keys."""
        self.index.trace(traced)
        self._write_mark(self.log.end())

    def read(self, arrival: Arrival) -> bytes:
        path = self.path(arrival)
        content = path.read_bytes() if path.is_file() else None
        if content is None or checksum(content) != arrival.sha256:
            raise BadFile(str(path), f"missing or altered: import or download {arrival.name} again")
        return content

    def path(self, arrival: Arrival) -> Path:
        """Named by its checksum, followed by as much of its own name as is safe on any disk."""
        readable = re.sub(r"[^A-Za-z0-9._-]", "_", arrival.name)[-80:].rstrip(".")
        return self.folder / f"{arrival.sha256[:2]}/{arrival.sha256[:24]}_{readable}"

    def _write_mark(self, offset: int) -> None:
        _write_if_changed(self._mark_file, self._mark(offset))

    def _mark(self, offset: int) -> bytes:
        return json.dumps(self.log.mark(offset)._asdict()).encode()


def _write_if_changed(path: Path, content: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == content):
        write_atomically(path, content)
