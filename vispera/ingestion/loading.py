"""The one way from raw bytes to the store: archive, unpack, recognise, parse, write."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.progress import progress
from vispera.market.readings import Reading
from vispera.sources import registry
from vispera.sources.reader import Parsed
from vispera.store.keyed import KEYED_STORES
from vispera.store.layout import remove_leftovers, writing
from vispera.store.meters import MeterStore
from vispera.store.raw import RawArchive
from vispera.store.series import SeriesStore, WriteCounts
from vispera.tables.containers import unpack
from vispera.tables.document import Document

# A write rewrites a series whole, so work goes in batches as large as memory comfortably allows.
BATCH_BYTES = 100_000_000
BATCH_READINGS = 10_000
BATCH_ROWS = 5_000_000


@dataclass
class LoadResult:
    """`files` counts those that loaded, inside archives too. `notices` are warnings, each naming its file."""

    files: int = 0
    changes: dict[str, WriteCounts] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    refused: list[BadFile] = field(default_factory=list)


def load(
    home: Home, documents: Iterable[Document], *, simulated: bool = False, show_progress: bool = False
) -> LoadResult:
    """Archive documents and store their values; for the same interval, the later document wins.

    A file loads whole or is refused, and the others load all the same. Pass many at once. `documents` may
    be lazy: the store is not locked while it works, and what it gave before an error is kept. Only the
    demo passes `simulated`, and nothing else may load into its home.
    """
    if home.simulated and not simulated:
        raise VisperaError(f"{home.root} holds the demo's simulated market: give real data another --home.")
    archive, result = RawArchive(home), LoadResult()
    for batch in _batches(documents):
        with writing(home):  # held throughout, so that the archive's order is the store's
            remove_leftovers(home)
            earlier_order = archive.arrivals()
            earlier_changes = result.changes.copy()
            new_files = archive.add([(document.name, document.content) for document in batch])
            store_documents(home, progress(batch, "Importing") if show_progress else batch, result)
            if not new_files and not _changed(earlier_changes, result.changes):
                archive.set_order(earlier_order)  # a repeated import leaves the archive as it was
    return result


def store_documents(home: Home, documents: Iterable[Document], result: LoadResult) -> None:
    """Parse and store documents that are already archived, and add the outcome to `result`."""
    readings: list[Reading] = []
    rows = 0
    for file in chain.from_iterable(map(unpack, documents)):
        parsed = _parse(file) if isinstance(file, Document) else file
        if isinstance(parsed, BadFile):
            result.refused.append(BadFile(parsed.file, parsed.cause, parsed.line))  # no traceback to hold
            continue
        result.files += 1
        result.notices += parsed.notices
        readings += parsed.readings
        rows += sum(len(reading.rows) for reading in parsed.readings)
        if rows >= BATCH_ROWS or len(readings) >= BATCH_READINGS:
            _write(home, readings, result)
            readings, rows = [], 0
    _write(home, readings, result)


def _parse(document: Document) -> Parsed | BadFile:
    try:
        parsed = registry.parse(document)
    except BadFile as refusal:
        return refusal
    except Exception as error:  # an archived file that trips a reader must not stop every later rebuild
        return BadFile(document.label, f"could not be read ({type(error).__name__}: {error})")
    labelled = [replace(notice, text=f"{document.label}: {notice.text}") for notice in parsed.notices]
    return Parsed(parsed.readings, tuple(labelled))


def _write(home: Home, readings: list[Reading], result: LoadResult) -> None:
    stored_apart = {"consumption", *KEYED_STORES}
    changes = SeriesStore(home).write(reading for reading in readings if reading.series not in stored_apart)
    for name, store in KEYED_STORES.items():
        if parts := [reading for reading in readings if reading.series == name]:
            changes[name] = store(home).write(parts)
    if curves := [reading for reading in readings if reading.series == "consumption"]:
        changes["consumption"] = MeterStore(home).write(curves)
    for name, change in changes.items():
        result.changes[name] = result.changes.get(name, WriteCounts()) + change


def _changed(before: dict[str, WriteCounts], after: dict[str, WriteCounts]) -> bool:
    return any(change != before.get(name, WriteCounts()) for name, change in after.items())


def _batches(documents: Iterable[Document]) -> Iterator[list[Document]]:
    """Batches of about `BATCH_BYTES`. If `documents` raises, what it gave until then is yielded first."""
    batch: list[Document] = []
    size = 0
    remaining = iter(documents)
    while True:
        try:
            document = next(remaining, None)
        except Exception:
            if batch:
                yield batch
            raise
        if document is not None:
            batch.append(document)
            size += len(document.content)
        if batch and (document is None or size >= BATCH_BYTES):
            yield batch
            batch, size = [], 0
        if document is None:
            return
