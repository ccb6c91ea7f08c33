"""The home's `inbox/`: each morning loads the files that are new there, and leaves them where they are.

`data/inbox.json` lists what has been seen. Without it every file counts as new, which does no harm.
"""

import hashlib
import json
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
from vispera.core.wording import counted
from vispera.ingestion.importing import import_paths
from vispera.ingestion.loading import LoadResult
from vispera.tables.containers import is_system_file

STILL_SECONDS = 2.0  # a file that has not changed for this long is taken to be whole
MAX_NOTICES = 10  # of each kind; the local report lists every refused file
_UNFINISHED_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp")  # of browsers and FTP
_UNREADABLE = ""  # in place of a checksum


class _Seen(NamedTuple):
    """`stamp` changes whenever the file does, so a file with the same stamp need not be opened."""

    stamp: str
    sha256: str


@dataclass(frozen=True)
class InboxResult:
    """`unfinished` counts the files that were still being written, which the next run loads."""

    loaded: LoadResult = field(default_factory=LoadResult)
    unfinished: int = 0

    @property
    def notices(self) -> list[Notice]:
        """They reach MLflow and the webhook, so a CUPS in a file's name or in a quoted cell is hidden."""
        refusals = [
            Notice.warning("inbox", f"Not loaded, until it is corrected: {refusal}")
            for refusal in self.loaded.refused
        ]
        warnings = [notice for notice in self.loaded.notices if notice.severity >= Severity.WARNING]
        notices = [*_first_few(refusals, "refused file"), *_first_few(warnings, "warning")]
        if self.unfinished:
            text = f"The next run loads {counted(self.unfinished, 'file')} still being written to the inbox."
            notices.append(Notice.warning("inbox", text))
        return [replace(notice, text=hide_cups(notice.text)) for notice in notices]


def load_inbox(home: Home, still_seconds: float = STILL_SECONDS) -> InboxResult:
    """Import the files whose content is new, in the order of their names. A refused file counts as seen."""
    folder, ledger_file = home.root / "inbox", home.data / "inbox.json"
    if not folder.is_dir():
        return InboxResult()
    with locked(home.data / ".inbox.lock"):
        ledger = _read_ledger(ledger_file)
        stamps = {name: _stamp(folder / name) for name in sorted(_file_names(folder))}
        touched = {name: stamp for name, stamp in stamps.items() if _needs_a_look(ledger.get(name), stamp)}
        if not touched:
            return InboxResult()
        whole = _at_rest(folder, touched, still_seconds)
        seen, unreadable = _checksums(folder, whole, ledger)
        new_files = [folder / name for name in _with_new_content(seen, ledger)]
        loaded = import_paths(home, new_files) if new_files else LoadResult()
        loaded.refused += unreadable
        write_atomically(ledger_file, json.dumps(ledger | seen))
    return InboxResult(loaded, unfinished=len(touched) - len(whole))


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
        inside = Path(parent).relative_to(folder)
        for name in files:
            if not is_system_file(name) and not name.lower().endswith(_UNFINISHED_SUFFIXES):
                yield (inside / name).as_posix()


def _stamp(path: Path) -> str:
    try:
        status = path.stat()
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
            last_change = max(last_change, (folder / name).stat().st_ctime)
    age = max(time.time() - last_change, 0)
    time.sleep(max(still_seconds - age, 0))
    return {name: stamp for name, stamp in stamps.items() if _stamp(folder / name) == stamp}


def _checksums(
    folder: Path, stamps: dict[str, str], ledger: dict[str, _Seen]
) -> tuple[dict[str, _Seen], list[BadFile]]:
    """A file that cannot be opened is tried on every run, and reported on the first."""
    seen, unreadable = {}, []
    for name, stamp in stamps.items():
        try:
            seen[name] = _Seen(stamp, _sha256(folder / name))
        except OSError as error:
            seen[name] = _Seen(stamp, _UNREADABLE)
            if ledger.get(name) != seen[name]:
                unreadable.append(BadFile(str(folder / name), f"cannot be read: {explain(error)}"))
    return seen, unreadable


def _sha256(path: Path) -> str:
    if not path.is_file():
        raise OSError("a broken link, a pipe or a device, not a file")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _with_new_content(seen: dict[str, _Seen], ledger: dict[str, _Seen]) -> Iterator[str]:
    """A file that was only moved to another folder is not new: loading it would undo later corrections."""
    known = {(Path(name).name, earlier.sha256) for name, earlier in ledger.items()}
    for name, (_, sha256) in seen.items():
        is_known = ledger[name].sha256 == sha256 if name in ledger else (Path(name).name, sha256) in known
        if sha256 != _UNREADABLE and not is_known:
            yield name


def _first_few(notices: list[Notice], noun: str) -> list[Notice]:
    if len(notices) <= MAX_NOTICES:
        return notices
    rest = notices[MAX_NOTICES:]
    severity = max(notice.severity for notice in rest)
    text = f"The inbox has {counted(len(rest), f'more {noun}')}: see the report."
    return [*notices[:MAX_NOTICES], Notice(severity, "inbox", text)]
