"""The home's `inbox/`: each morning loads the files that are new there, and leaves them where they are.

A file is new unless the archive has its content under its name. `data/inbox.json` only saves opening the
files that have not changed.
"""

import hashlib
import json
import math
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from vispera.core.errors import BadFile
from vispera.core.files import explain, locked, write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, hide_cups
from vispera.core.wording import as_text, counted
from vispera.ingestion.importing import read_documents
from vispera.ingestion.loading import load
from vispera.ingestion.rebuilding import catch_up
from vispera.ingestion.storing import LoadResult
from vispera.store.raw import RawArchive
from vispera.tables.choices import NO_CHOICES
from vispera.tables.containers import is_system_file
from vispera.tables.document import Document
from vispera.tables.formats.text import head

STILL_SECONDS = 2.0  # a file that has not changed for this long is taken to be whole
MAX_NOTICES = 10  # of each kind; the local report lists every refused file
_UNFINISHED_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp")  # of browsers and FTP
# What loading takes at its slowest, when no two files can be parsed together.
_SECONDS_A_FILE, _BYTES_A_SECOND, _USUAL_EXPANSION = 0.05, 5_000_000, 20
_UNREADABLE = ""  # in place of a checksum


class _Seen(NamedTuple):
    """`stamp` changes whenever the file does, so a file with the same stamp need not be opened."""

    stamp: str
    sha256: str


@dataclass
class InboxResult:
    """`unfinished` counts the files still being written, and `waiting` those for which there was no time."""

    loaded: LoadResult = field(default_factory=LoadResult)
    unfinished: int = 0
    waiting: int = 0

    @property
    def notices(self) -> list[Notice]:
        """They reach MLflow and the webhook, so a CUPS in a file's name or in a quoted cell is hidden."""
        refusals = [
            Notice.warning("inbox", f"Not loaded, until it is corrected: {refusal}")
            for refusal in self.loaded.refused
        ]
        refused = {refusal.file for refusal in self.loaded.refused}
        warnings = [notice for notice in self.loaded.notices if notice.severity >= Severity.WARNING]
        warnings = [notice for notice in warnings if notice.text.partition(": ")[0] not in refused]
        notices = [*_first_few(refusals, "refused file"), *_first_few(warnings, "warning")]
        notices += [Notice.degraded("store", f"Not stored: {damage}") for damage in self.loaded.damaged[:1]]
        if self.unfinished:
            text = f"The next run loads {counted(self.unfinished, 'file')} still being written to the inbox."
            notices.append(Notice.warning("inbox", text))
        if self.waiting:
            text = f"There was no time before the bid for {counted(self.waiting, 'file')} of the inbox"
            cure = (
                "run the morning again, import a very large file yourself, or raise inbox_seconds under [run]"
            )
            notices.append(Notice.warning("inbox", f"{text}: {cure}."))
        return [replace(notice, text=hide_cups(notice.text)) for notice in notices]


def load_inbox(home: Home, still_seconds: float = STILL_SECONDS, seconds: float = math.inf) -> InboxResult:
    """Import the new files in the order of their names, for about `seconds` at most.

    A refused file counts as seen. So does one whose import was undone.
    """
    folder, ledger_file = home.root / "inbox", home.data / "inbox.json"
    result, ends_at = InboxResult(), time.monotonic() + seconds
    if RawArchive(home).is_ahead_of_store():  # its files count as seen, so their values must be there
        result.loaded.notices += catch_up(home)
    if not folder.is_dir():
        return result
    with locked(home.data / ".inbox.lock"):
        ledger = _read_ledger(ledger_file)
        stamps = {name: _stamp(f"{folder}/{name}") for name in sorted(_file_names(folder))}
        touched = {name: stamp for name, stamp in stamps.items() if _needs_a_look(ledger.get(name), stamp)}
        whole = _at_rest(folder, touched, still_seconds)
        result.unfinished, result.waiting = len(touched) - len(whole), len(whole)
        for names in _turns(folder, list(whole), ends_at):
            seen = _checksums(folder, {name: whole[name] for name in names}, ledger, result.loaded)
            if files := [folder / name for name in _new(RawArchive(home), seen, ledger)]:
                documents = read_documents(files, NO_CHOICES, result.loaded)
                load(home, _telling_open_ends(documents, result.loaded), result=result.loaded)
            ledger |= seen
            result.waiting -= len(names)
        if whole:
            write_atomically(
                ledger_file, json.dumps({name: ledger[name] for name in stamps if name in ledger})
            )
    return result


def _turns(folder: Path, names: list[str], ends_at: float) -> Iterator[list[str]]:
    """As many files at a time as fit in half the time left. One that could not fit in all of it waits."""
    turn: list[str] = []
    planned = 0.0
    left = at_first = ends_at - time.monotonic()
    for name in names:
        if (needed := _most_seconds(folder / name)) > at_first:
            continue
        if turn and planned + needed > left / 2:
            yield turn
            turn, planned, left = [], 0.0, ends_at - time.monotonic()
        if needed > left:
            return
        turn.append(name)
        planned += needed
    if turn:
        yield turn


def _most_seconds(path: Path) -> float:
    size = path.stat().st_size if path.is_file() else 0
    is_packed = path.suffix.lower() in (".zip", ".gz", ".bz2", ".xlsx", ".parquet")
    return _SECONDS_A_FILE + size * (_USUAL_EXPANSION if is_packed else 1) / _BYTES_A_SECOND


def _telling_open_ends(documents: Iterator[Document], result: LoadResult) -> Iterator[Document]:
    """A copy that stalled inside its last number still reads. Only a line end shows that it is whole."""
    for document in documents:
        is_table = head(document).lstrip()[:1] not in ("", "{", "[", "<")
        if is_table and document.content.rstrip(b"\0")[-1:] in b"0123456789.,":
            doubt = "its last row has no line end, so its last number may be cut short"
            cure = "check that the copy is whole; it loads again if it changes"
            result.notices.append(Notice.warning("inbox", f"{document.label}: {doubt}: {cure}"))
        yield document


def _read_ledger(path: Path) -> dict[str, _Seen]:
    with suppress(FileNotFoundError, ValueError, TypeError, AttributeError):
        return {name: _Seen(*seen) for name, seen in json.loads(path.read_bytes()).items()}
    return {}


def _file_names(folder: Path) -> Iterator[str]:
    """Paths from `folder`. A link to a folder is followed, and no folder is entered twice."""
    entered = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        entered.add(real := Path(parent).resolve())
        folders[:] = [
            name for name in folders if not is_system_file(name) and (real / name).resolve() not in entered
        ]
        inside = "".join(f"{part}/" for part in Path(parent).relative_to(folder).parts)
        for name in files:
            if not is_system_file(name) and not name.lower().endswith(_UNFINISHED_SUFFIXES):
                yield inside + name


def _stamp(path: str | Path) -> str:
    try:
        status = os.stat(path)  # noqa: PTH116, as a Path for each of 100,000 files takes longer than this
    except OSError as error:
        return explain(error)
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _needs_a_look(seen: _Seen | None, stamp: str) -> bool:
    return seen is None or seen.stamp != stamp or seen.sha256 == _UNREADABLE


def _at_rest(folder: Path, stamps: dict[str, str], still_seconds: float) -> dict[str, str]:
    """The files that keep their stamp until the youngest of them is `still_seconds` old."""
    last_change = 0.0
    for name in stamps:
        with suppress(OSError):
            status = (folder / name).stat()
            changed = status.st_mtime if os.name == "nt" else status.st_ctime  # there, ctime is the creation
            last_change = max(last_change, changed, status.st_ctime)
    age = max(time.time() - last_change, 0)
    time.sleep(max(still_seconds - age, 0))
    return {name: stamp for name, stamp in stamps.items() if _stamp(folder / name) == stamp}


def _checksums(
    folder: Path, stamps: dict[str, str], ledger: dict[str, _Seen], result: LoadResult
) -> dict[str, _Seen]:
    """A file that cannot be opened is tried on every run, and reported on the first."""
    seen = {}
    for name, stamp in stamps.items():
        try:
            seen[name] = _Seen(stamp, _sha256(folder / name))
        except OSError as error:
            seen[name] = _Seen(stamp, _UNREADABLE)
            if ledger.get(name) != seen[name]:
                result.refused.append(BadFile(str(folder / name), f"cannot be read: {explain(error)}"))
    return seen


def _sha256(path: Path) -> str:
    if not path.is_file():
        raise OSError("a broken link, a pipe or a device, not a file")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _new(archive: RawArchive, seen: dict[str, _Seen], ledger: dict[str, _Seen]) -> Iterator[str]:
    """Loading a file again would undo later corrections. One that was edited and put back is meant to."""
    readable = {name: file.sha256 for name, file in seen.items() if file.sha256 != _UNREADABLE}
    arrivals = archive.with_content(readable.values())
    archived = {(arrival.name, arrival.sha256) for arrival in arrivals}
    standing = {(arrival.name, arrival.sha256) for arrival in arrivals if not arrival.undone}
    for name, sha256 in readable.items():
        file = as_text(Path(name).name), sha256
        was_another = name in ledger and ledger[name].sha256 not in (sha256, _UNREADABLE)
        if file not in archived or (
            was_another and file in standing and _replaced(archive, *file, ledger[name])
        ):
            yield name


def _replaced(archive: RawArchive, name: str, sha256: str, by: _Seen) -> bool:
    """Whether the content last seen under the name was loaded after this one."""
    both = [arrival.sha256 for arrival in archive.with_content([sha256, by.sha256]) if arrival.name == name]
    return both[-1] != sha256


def _first_few(notices: list[Notice], noun: str) -> list[Notice]:
    if len(notices) <= MAX_NOTICES:
        return notices
    rest = notices[MAX_NOTICES:]
    severity = max(notice.severity for notice in rest)
    text = f"The inbox has {counted(len(rest), f'more {noun}')}: see the report."
    return [*notices[:MAX_NOTICES], Notice(severity, "inbox", text)]
