"""From archived files to the store: unpack, recognise, parse, write."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.catalogue import Series
from vispera.market.catalogue.own_series import own_series
from vispera.market.catalogue.readings import Reading
from vispera.sources import registry
from vispera.sources.meters.together import SMALL_BYTES, parse_together
from vispera.sources.reader import OfNoUse, Parsed, WrongValues, file_note
from vispera.store.base import Scope, WriteCounts
from vispera.store.kinds import store_of
from vispera.store.raw import Arrival, Touched
from vispera.tables.containers import unpack
from vispera.tables.document import Document

# A write rewrites a series or a month whole, so work goes in batches as large as memory comfortably allows.
BATCH_READINGS = 20_000
BATCH_ROWS = 5_000_000
FILES_PARSED_TOGETHER = 5000
BYTES_PARSED_TOGETHER = 20_000_000

ArchivedFile = tuple[Arrival, Document]


@dataclass
class LoadResult:
    """What came of some files.

    Attributes:
        files: How many loaded, those inside archives included.
        changes: What was written to each series.
        notices: Each names its file.
        refused: The files that did not load.
        read: By their keys, the arrivals of which anything loaded.
        touched: What each arrival holds, by its key.
        damaged: The store's files that could not take their values.
        of_no_use: Files that were passed over, until they are told.
        wrong_values: What refused files hold that is known to be false.
    """

    files: int = 0
    changes: dict[str, WriteCounts] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    refused: list[BadFile] = field(default_factory=list)
    read: dict[str, Arrival] = field(default_factory=dict)
    touched: dict[str, Touched] = field(default_factory=dict)
    damaged: list[BadFile] = field(default_factory=list)
    of_no_use: list[OfNoUse] = field(default_factory=list)
    wrong_values: list[Reading] = field(default_factory=list)

    def tell_files_of_no_use(self) -> None:
        """In one note for each cause; or as refusals, if they were all that was given."""
        if self.files:
            for cause, count in Counter(file.cause for file in self.of_no_use).items():
                self.notices.append(file_note(f"Passed over {counted(count, 'file')}: {cause}"))
        else:
            self.refused += self.of_no_use
        self.of_no_use = []


def as_archived(
    arrival: Arrival, content: bytes, declared: tuple[Series, ...], origin: str = ""
) -> ArchivedFile:
    arrived = datetime.fromisoformat(arrival.first_seen)
    return arrival, Document(arrival.name, content, origin, arrival.choices, declared, arrived)


def declared_series(home: Home, result: LoadResult) -> tuple[Series, ...]:
    """A fault in the settings must not stop the publishers' files from loading."""
    try:
        return tuple(own_series(home).values())
    except VisperaError as fault:
        result.notices.append(Notice.warning("settings", f"No series of your own is read: {fault}"))
        return ()


def store_files(
    home: Home,
    files: Iterable[ArchivedFile],
    result: LoadResult,
    keep: Callable[[Reading], Reading | None] = lambda reading: reading,
) -> None:
    """Store what `keep` leaves of each reading, and add the outcome to `result`."""
    readings: list[Reading] = []
    rows = 0
    for reading in filter(None, map(keep, readings_of(files, result))):
        readings.append(reading)
        rows += len(reading.rows)
        if rows >= BATCH_ROWS or len(readings) >= BATCH_READINGS:
            write_readings(home, readings, result)
            readings, rows = [], 0
    write_readings(home, readings, result)


def write_readings(home: Home, readings: list[Reading], result: LoadResult) -> None:
    """Hand each reading to the store of its series. One that is damaged stops no other."""
    by_name = defaultdict(list)
    for reading in readings:
        by_name[reading.series].append(reading)
    for name, parts in by_name.items():
        try:
            written = store_of(home, name).write(parts)
            result.changes[name] = result.changes.get(name, WriteCounts()) + written
        except BadFile as damage:
            result.damaged.append(damage)


def readings_of(files: Iterable[ArchivedFile], result: LoadResult) -> Iterator[Reading]:
    """In the files' order. Their count, notices and refusals, and what they touch, are added to `result`."""
    scopes: dict[str, dict[str, list[Scope]]] = {}
    for arrival, label, parsed in _parsed(files):
        by_series = scopes.setdefault(key := arrival.key, {})
        if isinstance(parsed, OfNoUse):
            result.of_no_use.append(parsed)
            continue
        if isinstance(parsed, WrongValues):
            result.wrong_values += parsed.readings
        if isinstance(parsed, BadFile):
            result.refused.append(parsed)
            continue
        result.files += 1
        result.read[key] = arrival
        result.notices += [replace(notice, text=f"{label}: {notice.text}") for notice in parsed.notices]
        for reading in parsed.readings:
            if len(reading.rows):
                by_series.setdefault(reading.series, []).append(Scope.of(reading.rows))
            yield reading
    for key, by_series in scopes.items():
        result.touched[key] = {series: Scope.covering(parts) for series, parts in by_series.items()}


def _parsed(files: Iterable[ArchivedFile]) -> Iterator[tuple[Arrival, str, Parsed | BadFile]]:
    """Each file, those inside archives too, with its label. Small ones wait to be parsed together."""
    waiting: list[tuple[Arrival, Document | BadFile]] = []
    size = 0
    for arrival, document in files:
        for file in unpack(document):
            waiting.append((arrival, file))
            length = len(file.content) if isinstance(file, Document) else 0
            size += length
            if length > SMALL_BYTES or size >= BYTES_PARSED_TOGETHER or len(waiting) >= FILES_PARSED_TOGETHER:
                yield from _parsed_together(waiting)
                waiting, size = [], 0
    yield from _parsed_together(waiting)


def _parsed_together(
    files: list[tuple[Arrival, Document | BadFile]],
) -> Iterator[tuple[Arrival, str, Parsed | BadFile]]:
    outcomes = parse_together([file for _, file in files if isinstance(file, Document)], _parse)
    for arrival, file in files:
        yield (arrival, file.label, next(outcomes)) if isinstance(file, Document) else (arrival, "", file)


def _parse(document: Document) -> Parsed | BadFile:
    try:
        return registry.parse(document)
    except BadFile as refusal:
        refusal.__context__ = refusal.__cause__ = None  # a traceback would hold the file's cells
        return refusal.with_traceback(None)
    except Exception as error:  # an archived file that trips a reader must not stop every later rebuild
        return BadFile(document.label, f"could not be read ({type(error).__name__}: {error})")
