"""The one way from raw bytes to the store: each file is archived, and then its values are stored."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.progress import progress
from vispera.ingestion.rebuilding import catch_up
from vispera.ingestion.storing import ArchivedFile, LoadResult, as_archived, declared_series, store_files
from vispera.sources.reader import file_note
from vispera.store.layout import writing
from vispera.store.raw import Arrival, RawArchive, checksum
from vispera.tables.document import Document

BATCH_BYTES = 100_000_000
BATCH_FILES = 10_000


def load(
    home: Home,
    documents: Iterable[Document],
    *,
    simulated: bool = False,
    show_progress: bool = False,
    result: LoadResult | None = None,
) -> LoadResult:
    """Archive documents and store their values; for the same interval, the later document wins.

    A file loads whole or is refused, and the others load all the same. Pass many at once. `documents` may
    be lazy: the store is not locked while it works, and what it gave before an error is kept. Only the
    demo passes `simulated`, and nothing else may load into its home. The outcome is added to `result`.

    A damaged series is among the result's `damaged`. Its new values are archived, so a rebuild stores them.
    """
    if home.simulated and not simulated:
        raise VisperaError(f"{home.root} holds the demo's simulated market: give real data another --home.")
    result = LoadResult() if result is None else result
    for batch in batches(documents):
        with writing(home):  # held throughout, so that the archive's order is the store's
            result.notices += catch_up(home)
            _load_batch(home, batch, result, show_progress)
    result.tell_files_of_no_use()
    return result


def _load_batch(home: Home, batch: Sequence[Document], result: LoadResult, show_progress: bool) -> None:
    archive = RawArchive(home)
    files, standing = as_arriving(home, batch, result)
    log_end, earlier_changes = archive.log.end(), result.changes.copy()
    archive.add((arrival, document.content) for arrival, document in files)
    store_files(home, progress(files, "Importing") if show_progress else files, result)
    arrivals = {arrival.key: arrival for arrival, _ in files}
    new = [arrival for key, arrival in arrivals.items() if key not in standing]
    has_changed = any(
        change and change != earlier_changes.get(name) for name, change in result.changes.items()
    )
    if not (new or has_changed or result.damaged):
        archive.log.drop_from(log_end)  # a repeated import leaves the archive as it was
    elif failed := [arrival for arrival in new if arrival.options and arrival.key not in result.read]:
        archive.mark_undone(failed)  # options that read nothing are not worth repeating
    archive.mark_stored({key: result.touched[key] for key in arrivals})


def as_arriving(
    home: Home, batch: Sequence[Document], result: LoadResult
) -> tuple[list[ArchivedFile], set[str]]:
    """Each with its arrival; and the keys of those that are archived already, and not undone.

    A document that has no choices gets those of its latest import, if any.
    """
    declared, now = declared_series(home, result), datetime.now(UTC).isoformat(timespec="seconds")
    checksums = [checksum(document.content) for document in batch]
    earlier = {arrival.key: arrival for arrival in RawArchive(home).with_content(checksums)}
    chosen = {(one.sha256, one.name): one for one in earlier.values() if one.options and not one.undone}
    files = []
    for document, sha256 in zip(batch, checksums, strict=True):
        arrival = Arrival(sha256, document.name, now, document.choices.to_json())
        if not arrival.options and (sha256, document.name) in chosen:
            arrival = chosen[sha256, document.name]
            if not arrival.read_leniently:
                # A supply point's code stays out of notices.
                shown = replace(arrival.choices, supply_point=arrival.choices.supply_point and "CODE")
                result.notices.append(file_note(f"{document.label}: read as before, with {shown}"))
        arrival = earlier.get(arrival.key, arrival)._replace(undone=False)
        files.append(as_archived(arrival, document.content, declared, document.origin))
    return files, {key for key, arrival in earlier.items() if not arrival.undone}


def batches(documents: Iterable[Document]) -> Iterator[list[Document]]:
    """If `documents` raises, what it gave until then is yielded first."""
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
        if batch and (document is None or size >= BATCH_BYTES or len(batch) >= BATCH_FILES):
            yield batch
            batch, size = [], 0
        if document is None:
            return
