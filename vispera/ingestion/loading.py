"""The one way from raw bytes to the store: archive, unpack, recognise, parse, write."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.progress import progress
from vispera.core.wording import counted
from vispera.market.catalogue import Series
from vispera.market.catalogue.own_series import own_series
from vispera.market.catalogue.readings import Reading
from vispera.sources import registry
from vispera.sources.reader import OfNoUse, Parsed, WrongValues, file_note
from vispera.store.base import WriteCounts
from vispera.store.kinds import store_of
from vispera.store.layout import remove_leftovers, writing
from vispera.store.raw import Arrival, RawArchive, checksum
from vispera.tables.choices import Choices
from vispera.tables.containers import unpack
from vispera.tables.document import Document

# A write rewrites a series whole, so work goes in batches as large as memory comfortably allows.
BATCH_BYTES = 100_000_000
BATCH_READINGS = 10_000
BATCH_ROWS = 5_000_000


@dataclass
class LoadResult:
    """`files` counts those that loaded, inside archives too. Each of `notices` names its file."""

    files: int = 0
    changes: dict[str, WriteCounts] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    refused: list[BadFile] = field(default_factory=list)
    of_no_use: list[OfNoUse] = field(default_factory=list)
    wrong_values: list[Reading] = field(default_factory=list)

    def tell_files_of_no_use(self) -> None:
        """In one note for each cause; or as refusals, if they were all that was given."""
        if not self.files:
            self.refused += self.of_no_use
        for cause, count in Counter(file.cause for file in self.of_no_use if self.files).items():
            self.notices.append(file_note(f"Passed over {counted(count, 'file')}: {cause}"))
        self.of_no_use = []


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
            batch = list(as_read_in(home, earlier_order, batch, result))
            new_files = archive.add(batch)
            unread = store_documents(home, progress(batch, "Importing") if show_progress else batch, result)
            if not new_files and not _changed(earlier_changes, result.changes):
                archive.set_order(earlier_order)  # a repeated import leaves the archive as it was
            elif failed := {_key(document) for document in unread if document.choices}:
                # Options that read nothing are not worth repeating.
                archive.mark_undone(failed - {one.key for one in earlier_order if not one.undone})
    result.tell_files_of_no_use()
    return result


def as_read_in(
    home: Home, arrivals: Iterable[Arrival], documents: Iterable[Document], result: LoadResult
) -> Iterator[Document]:
    """With the home's own series. One that has no choices gets those of its latest import, if any."""
    declared = declared_series(home, result)
    chosen = {(one.sha256, one.name): one for one in arrivals if not one.undone and one.choices}
    names = {name for _, name in chosen}
    for document in documents:
        choices = document.choices
        may_be_known = not choices and document.name in names
        if may_be_known and (earlier := chosen.get((checksum(document.content), document.name))):
            choices = earlier.choices
            if earlier.options:
                # A supply point's code stays out of notices.
                shown = replace(choices, supply_point=choices.supply_point and "CODE")
                result.notices.append(file_note(f"{document.label}: read as before, with {shown}"))
        yield replace(document, choices=choices, own_series=declared)


def declared_series(home: Home, result: LoadResult) -> tuple[Series, ...]:
    """A fault in the settings must not stop the publishers' files from loading."""
    try:
        return tuple(own_series(home).values())
    except VisperaError as fault:
        result.notices.append(Notice.warning("settings", f"No series of your own is read: {fault}"))
        return ()


def store_documents(
    home: Home, documents: Iterable[Document], result: LoadResult, only: Collection[str] | None = None
) -> list[Document]:
    """Parse and store documents that are already archived, and add the outcome to `result`.

    `only` limits the series that are stored. Returns the documents that were wholly refused.
    """
    readings: list[Reading] = []
    rows = 0
    unread = []
    for document in documents:
        files_before = result.files
        for parsed in parse_document(document, result):
            wanted = [reading for reading in parsed if only is None or reading.series in only]
            readings += wanted
            rows += sum(len(reading.rows) for reading in wanted)
            if rows >= BATCH_ROWS or len(readings) >= BATCH_READINGS:
                write_readings(home, readings, result)
                readings, rows = [], 0
        if result.files == files_before:
            unread.append(document)
    write_readings(home, readings, result)
    return unread


def parse_document(document: Document, result: LoadResult) -> Iterator[list[Reading]]:
    """The readings of each file in a document. Their count, notices and refusals are added to `result`."""
    for file in unpack(document):
        parsed = _parse(file) if isinstance(file, Document) else file
        if isinstance(parsed, WrongValues):
            result.wrong_values += parsed.readings
        if isinstance(parsed, OfNoUse):
            result.of_no_use.append(parsed.with_traceback(None))
        elif isinstance(parsed, BadFile):
            result.refused.append(BadFile(parsed.file, parsed.cause, parsed.line))  # no traceback to hold
        else:
            result.files += 1
            result.notices += parsed.notices
            yield parsed.readings


def _key(document: Document) -> tuple[str, str, Choices]:
    return checksum(document.content), document.name, document.choices


def _parse(document: Document) -> Parsed | BadFile:
    try:
        parsed = registry.parse(document)
    except BadFile as refusal:
        return refusal
    except Exception as error:  # an archived file that trips a reader must not stop every later rebuild
        return BadFile(document.label, f"could not be read ({type(error).__name__}: {error})")
    labelled = [replace(notice, text=f"{document.label}: {notice.text}") for notice in parsed.notices]
    return Parsed(parsed.readings, tuple(labelled))


def write_readings(home: Home, readings: list[Reading], result: LoadResult) -> None:
    """Hand each reading to the store of its series."""
    by_name = defaultdict(list)
    for reading in readings:
        by_name[reading.series].append(reading)
    for name, parts in by_name.items():
        result.changes[name] = result.changes.get(name, WriteCounts()) + store_of(home, name).write(parts)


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
