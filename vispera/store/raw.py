"""The raw archive: every file that ever arrived, unchanged, and the order of arrival.

Files are written first and the index replaced after them, so the index never names a missing file.
"""

import hashlib
import json
import re
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from vispera.core.errors import BadFile
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.store.layout import open_home, writing
from vispera.tables.choices import Choices
from vispera.tables.document import Document

_WRITERS = 16  # the disk confirms many small files at once about as fast as one


class Arrival(NamedTuple):
    """One import or download of a file. Its `name` counts, since publishers put versions and months there.

    `options` are `Choices` as JSON, which version 0.1 did not write. A rebuild passes over what is `undone`.
    """

    sha256: str
    name: str
    first_seen: str
    options: dict[str, Any] | None = None
    undone: bool = False

    @property
    def is_of_version_0_1(self) -> bool:
        return self.options is None

    @property
    def choices(self) -> Choices:
        """Version 0.1 kept the later of two values without being asked, so its files are still read so."""
        return Choices(keep_last=True) if self.options is None else Choices.from_json(self.options)

    @property
    def key(self) -> tuple[str, str, Choices]:
        return self.sha256, self.name, self.choices

    def to_json(self) -> str:
        fields = self._asdict().items()
        return json.dumps({name: value for name, value in fields if value not in (None, False)})


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class RawArchive:
    def __init__(self, home: Home) -> None:
        open_home(home)
        self.home = home
        self.folder = home.data / "raw" / "objects"
        self.index_file = home.data / "raw" / "index.jsonl"

    def arrivals(self) -> list[Arrival]:
        """Each file once, in the order of its latest arrival."""
        if not self.index_file.exists():
            return []
        arrivals = []
        for number, line in enumerate(self.index_file.read_bytes().splitlines(), 1):
            try:
                arrivals.append(Arrival(**json.loads(line)))
                hash(arrivals[-1].key)  # fails if its options are damaged
            except (ValueError, TypeError, AttributeError) as error:
                cause = "damaged: delete this line, and import the file it names again"
                raise BadFile(str(self.index_file), cause, number) from error
        return arrivals

    def add(self, documents: Sequence[Document]) -> int:
        """Archive documents, and return how many are new or were undone. One seen before moves to the end."""
        now = datetime.now(UTC).isoformat(timespec="seconds")
        with writing(self.home):
            order = {arrival.key: arrival for arrival in self.arrivals()}
            new_files = 0
            contents = {}
            for document in documents:
                arrival = Arrival(checksum(document.content), document.name, now, document.choices.to_json())
                earlier = order.pop(arrival.key, None)
                new_files += earlier is None or earlier.undone
                order[arrival.key] = earlier._replace(undone=False) if earlier else arrival
                contents[self.path(arrival)] = document.content
            with ThreadPoolExecutor(_WRITERS) as pool:
                list(pool.map(_write_if_changed, contents, contents.values()))
            self.set_order(list(order.values()))
        return new_files

    def mark_undone(self, keys: Collection[tuple[str, str, Choices]]) -> None:
        """Each of `keys` is an `Arrival.key`. The files stay."""
        with writing(self.home):
            self.set_order([one._replace(undone=one.undone or one.key in keys) for one in self.arrivals()])

    def set_order(self, arrivals: Sequence[Arrival]) -> None:
        with writing(self.home):
            lines = [arrival.to_json() + "\n" for arrival in arrivals]
            _write_if_changed(self.index_file, "".join(lines).encode())

    def read(self, arrival: Arrival) -> bytes:
        path = self.path(arrival)
        content = path.read_bytes() if path.is_file() else None
        if content is None or checksum(content) != arrival.sha256:
            raise BadFile(str(path), f"missing or altered: import or download {arrival.name} again")
        return content

    def path(self, arrival: Arrival) -> Path:
        """Named by its checksum, followed by as much of its own name as is safe on any disk."""
        readable = re.sub(r"[^A-Za-z0-9._-]", "_", arrival.name)[-80:].rstrip(".")
        return self.folder / arrival.sha256[:2] / f"{arrival.sha256[:24]}_{readable}"


def _write_if_changed(path: Path, content: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == content):
        write_atomically(path, content)
