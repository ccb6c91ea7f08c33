"""The archive's log: a line of JSON for each arrival and each undo. Lines are only ever added."""

import hashlib
import json
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from vispera.core.errors import BadFile, VisperaError
from vispera.core.files import explain
from vispera.tables.choices import Choices

_TAIL_BYTES = 1 << 16  # longer than any line
_MARK_BYTES = 200
NOT_AN_ARRIVAL = (ValueError, TypeError, AttributeError)


class Arrival(NamedTuple):
    """One import or download of a file.

    Attributes:
        sha256: Of its content.
        name: It counts, since publishers put versions and months there.
        first_seen: When it first came with this name and these options, in ISO 8601.
        options: The user's `Choices`, as JSON.
        undone: Whether its values were taken back.
        read_leniently: Whether its values were stored by readers that guessed where today's ask.
    """

    sha256: str
    name: str
    first_seen: str
    options: dict[str, Any]
    undone: bool = False
    read_leniently: bool = False

    @property
    def choices(self) -> Choices:
        return Choices.from_json(self.options)

    @property
    def key(self) -> str:
        """The same for each arrival of one content under one name and options. It starts as `sha256` does."""
        reading = json.dumps([self.name, self.options], sort_keys=True).encode()
        return self.sha256[:16] + hashlib.sha256(reading).hexdigest()[:12]

    def to_line(self) -> bytes:
        fields = {name: value for name, value in self._asdict().items() if value is not False}
        return json.dumps({**fields, "crc32": _crc32(fields)}).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> Self:
        """Raises one of `NOT_AN_ARRIVAL`. A line that a person wrote needs no checksum."""
        fields = json.loads(line)
        if "crc32" in fields and fields.pop("crc32") != _crc32(fields):
            raise ValueError("its checksum is wrong")
        arrival = cls(**fields)
        hash(arrival.choices)  # fails if its options are damaged
        return arrival


class LogPlace(NamedTuple):
    """A place in the log. The checksum of what ends there shows whether the log was changed since."""

    offset: int
    crc32: int


class ArrivalLog:
    """Its user holds the store's lock. Of the lines with one `Arrival.key`, the last counts."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def end(self) -> int:
        """Its length, once a last line that a power cut left unfinished is ended or dropped."""
        size = self.path.stat().st_size if self.path.exists() else 0
        if unended := self._before(size, _TAIL_BYTES).rpartition(b"\n")[2]:
            whole = next(filter(_is_arrival, (unended, unended[:-1])), None)
            self._write_from(size - len(unended), whole + b"\n" if whole else b"")
            return self.path.stat().st_size
        return size

    def mark(self, offset: int) -> LogPlace:
        return LogPlace(offset, zlib.crc32(self._before(offset, _MARK_BYTES)))

    def has(self, mark: LogPlace) -> bool:
        return 0 <= mark.offset <= self.end() and self.mark(mark.offset) == mark

    def since(self, offset: int) -> Iterator[tuple[int, Arrival]]:
        """Each line from there on, after its offset."""
        if offset < self.end():
            with self.path.open("rb") as file:
                file.seek(offset)
                for line in file:
                    if line.strip():
                        yield offset, self._parsed(line, offset)
                    offset += len(line)

    def at(self, offsets: Iterable[int]) -> Iterator[Arrival]:
        with self.path.open("rb") as file:
            for offset in offsets:
                file.seek(offset)
                yield self._parsed(file.readline(), offset)

    def append(self, arrivals: Sequence[Arrival]) -> None:
        self._write_from(self.end(), b"".join(arrival.to_line() for arrival in arrivals))

    def drop_from(self, offset: int) -> None:
        self._write_from(offset, b"")

    def _parsed(self, line: bytes, offset: int) -> Arrival:
        try:
            return Arrival.from_line(line)
        except NOT_AN_ARRIVAL as error:
            number = self._before(offset, offset).count(b"\n") + 1
            cure = "copy this line from a backup; or delete it, and import the file that it names again"
            raise BadFile(str(self.path), f"damaged: {cure}", number) from error

    def _before(self, offset: int, most: int) -> bytes:
        if not offset:
            return b""
        with self.path.open("rb") as file:
            return file.read(offset - file.seek(max(offset - most, 0)))

    def _write_from(self, offset: int, lines: bytes) -> None:
        try:
            with self.path.open("ab") as file:
                file.truncate(offset)
                file.write(lines)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                os.truncate(self.path, offset)
            raise VisperaError(f"Cannot write {self.path}: {explain(error)}.") from error


def latest(arrivals: Iterable[Arrival]) -> list[Arrival]:
    """The last of each key, in order."""
    by_key: dict[str, Arrival] = {}
    for arrival in arrivals:
        by_key.pop(key := arrival.key, None)
        by_key[key] = arrival
    return list(by_key.values())


def _is_arrival(line: bytes) -> bool:
    with suppress(*NOT_AN_ARRIVAL):
        return bool(Arrival.from_line(line))
    return False


def _crc32(fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields).encode())
