"""The raw archive: every file that ever arrived, unchanged, and the order of arrival.

Files are written first and the index replaced after them, so the index never names a missing file.
"""

import hashlib
import json
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from vispera.core.errors import BadFile
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.store.layout import check_format, writing

_WRITERS = 16  # the disk confirms many small files at once about as fast as one


class Arrival(NamedTuple):
    """One archived file. Its `name` counts, since publishers put versions and months there."""

    sha256: str
    name: str
    first_seen: str


class RawArchive:
    def __init__(self, home: Home) -> None:
        check_format(home)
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
            except (ValueError, TypeError) as error:
                cause = "damaged: delete this line, and import the file it names again"
                raise BadFile(str(self.index_file), cause, number) from error
        return arrivals

    def add(self, files: Sequence[tuple[str, bytes]]) -> int:
        """Archive names and contents, and return how many are new. One seen before moves to the end."""
        now = datetime.now(UTC).isoformat(timespec="seconds")
        with writing(self.home):
            order = {(arrival.sha256, arrival.name): arrival for arrival in self.arrivals()}
            known = len(order)
            contents = {}
            for name, content in files:
                key = hashlib.sha256(content).hexdigest(), name
                order[key] = order.pop(key, Arrival(*key, now))
                contents[self.path(order[key])] = content
            with ThreadPoolExecutor(_WRITERS) as pool:
                list(pool.map(_write_if_changed, contents, contents.values()))
            self.set_order(list(order.values()))
        return len(order) - known

    def set_order(self, arrivals: Sequence[Arrival]) -> None:
        with writing(self.home):
            lines = [json.dumps(arrival._asdict()) + "\n" for arrival in arrivals]
            _write_if_changed(self.index_file, "".join(lines).encode())

    def read(self, arrival: Arrival) -> bytes:
        path = self.path(arrival)
        content = path.read_bytes() if path.is_file() else None
        if content is None or hashlib.sha256(content).hexdigest() != arrival.sha256:
            raise BadFile(str(path), f"missing or altered: import or download {arrival.name} again")
        return content

    def path(self, arrival: Arrival) -> Path:
        """Named by its checksum, followed by as much of its own name as is safe on any disk."""
        readable = re.sub(r"[^A-Za-z0-9._-]", "_", arrival.name)[-80:].rstrip(".")
        return self.folder / arrival.sha256[:2] / f"{arrival.sha256[:24]}_{readable}"


def _write_if_changed(path: Path, content: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == content):
        write_atomically(path, content)
