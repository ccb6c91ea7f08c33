"""The one reader of the tables that a user keeps in the home. Each declares a `Schema`.

The same heading, day, number or empty cell therefore means the same in all of them.

    >>> schema = Schema("stops", "stops", [Field("last_day", "Hasta", "The last day.", Day(is_end=True))])
    >>> schema.read(Document("stops.csv", b"HASTA\\n2026-08")).values["last_day"]
    [datetime.date(2026, 8, 31)]
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from vispera.core.errors import BadFile
from vispera.core.notices import Notice, Severity
from vispera.core.wording import some_of
from vispera.tables.cells import AMBIGUOUS_NUMBER, MISSING, Column, numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.limits import MB
from vispera.tables.reading import candidate_headers, has_columns, open_document, read_table
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates
from vispera.tables.times.period_ends import period_ends
from vispera.tables.units import Unit, unit_named

SUFFIXES = (".csv", ".xlsx")
FIRST_DAY_HEADINGS = "inicio (fecha|f)_inicio (fecha_)?desde primer_dia start(_date)? from"
LAST_DAY_HEADINGS = "(fecha|f)_fin fin fecha_final(izacion)? (fecha_)?hasta ultimo_dia end(_date)? to"

_FILLER_WORDS = frozenset({"de", "del", "la", "en", "contrato", "suministro", "ps"})
# What billing systems and people write for a day that is not known or has not come.
_NO_DAY = (
    r"(?i)(.*\D)?([29]999|4000|1899|1900|0000)(\D.*)?|[29]9991231|2958465|0+"
    r"|indefinid[oa]|vigente|en vigor|activ[oa]|sin fecha"
)
_MISTYPED_LIKENESS = 0.9  # a letter more or less, in a heading of six
_MAX_SLIPS = 20
_LINES_SHOWN, _HEADINGS_SHOWN = 8, 30


@dataclass(frozen=True)
class Text:
    """Any text, or what `parse` makes of it. A `ValueError` refuses the cell, with `cause`."""

    parse: Callable[[str], Any] = str
    cause: str = ""

    def read(self, column: Column) -> list[Any]:
        values = []
        for code, text in enumerate(column.texts):
            try:
                values.append(None if _is_empty(text) else self.parse(text))
            except ValueError:
                column.refuse(column.codes == code, self.cause)
        return [values[code] for code in column.codes]


@dataclass(frozen=True)
class Words:
    """One of a few meanings, each with its spellings. Such a column is recognised under any heading."""

    noun: str
    spellings: Mapping[str, str]

    def meaning_of(self, text: str) -> str:
        for meaning, spellings in self.spellings.items():
            if normalise(text) in (meaning, *spellings.split()):
                return meaning
        raise ValueError(text)

    def read(self, column: Column) -> list[Any]:
        return Text(self.meaning_of, f"is not a {self.noun}: write {' or '.join(self.spellings)}").read(
            column
        )

    def recognises(self, column: Column) -> bool:
        """Whether half of its words are these. A single letter tells nothing."""
        known = {word for item in self.spellings.items() for word in " ".join(item).split() if len(word) > 1}
        words = [normalise(text) for text in column.texts if text]
        return 2 * sum(word in known for word in words) >= len(words)


@dataclass(frozen=True)
class Day:
    """A date. A month, a quarter or a year is its first day or, if the field `is_end`, its last."""

    is_end: bool = False


@dataclass(frozen=True)
class Number:
    """In `unit`, from any unit of its kind that the heading names.

    If it `is_large`, as a year's kWh is, `3.500` is 3,500 unless other cells show decimals.
    """

    unit: str = ""
    is_large: bool = False

    def read(self, column: Column) -> list[Any]:
        own = unit_named(self.unit)
        stated = own and next((unit for unit in _units_in(column.name) if unit.kind == own.kind), own)
        if own and stated and stated != own:
            values = numbers(column, unit=stated.name) * stated.size / own.size
        else:
            values = numbers(column, _mark_of_large_numbers(column) if self.is_large else None, self.unit)
        return [None if np.isnan(value) else value for value in values.tolist()]


@dataclass(frozen=True)
class WholeColumn:
    """For values that `read` makes of a column at once, as when one cell shows how to take another."""

    read: Callable[[Column], list[Any]]


Cells: TypeAlias = Text | Words | Day | Number | WholeColumn


@dataclass(frozen=True)
class Field:
    """One column of a user's table.

    Attributes:
        name: Its heading in English, and its key in the code.
        spanish: Its heading in Spanish.
        holds: What it holds, in a sentence for the user.
        cells: How its cells are read. An empty one gives None.
        headings: Patterns of its other headings, normalised and without filler words such as `de`. Of two
            columns that match, the one whose pattern comes first is read.
        telling: A pattern of the words that make an unknown heading likely to be meant for it.
        required: Whether the table must have the column.
        lenient: Whether a cell that cannot be read is taken as empty, and kept among the table's `slips`.
    """

    name: str
    spanish: str
    holds: str
    cells: Cells = Text()
    headings: str = ""
    telling: str = ""
    required: bool = False
    lenient: bool = False

    def rank_of(self, heading: str) -> int | None:
        """The place among its headings of one that is normalised; None if it is not one of them."""
        patterns = [self.name, *self.headings.split(), normalise(self.spanish)]
        spellings = {heading, "_".join(word for word in heading.split("_") if word not in _FILLER_WORDS)}
        matches = (any(re.fullmatch(pattern, each) for each in spellings) for pattern in patterns)
        return next((rank for rank, is_match in enumerate(matches) if is_match), None)

    def is_mistyped_as(self, heading: str) -> bool:
        likeness = SequenceMatcher(a=normalise(heading), b=self.name).ratio()
        return not self.lenient and len(self.name) > len("price") and likeness >= _MISTYPED_LIKENESS

    def is_heading(self, heading: str) -> bool:
        return self.rank_of(heading) is not None


@dataclass
class RowDoubts:
    """What is amiss with rows of one file, as one notice for each kind. A text names no customer."""

    subject: str
    file_name: str
    _lines: dict[tuple[Severity, str], set[int]] = field(default_factory=lambda: defaultdict(set))

    def warn(self, line: int, text: str) -> None:
        self._lines[Severity.WARNING, text].add(line)

    def degrade(self, line: int, text: str) -> None:
        self._lines[Severity.DEGRADED, text].add(line)

    def notices(self) -> list[Notice]:
        return [
            Notice(severity, self.subject, f"{lines_of(self.file_name, sorted(lines))}: {text}.")
            for (severity, text), lines in self._lines.items()
        ]


@dataclass(frozen=True)
class OwnTable:
    """A user's table as its schema reads it.

    Attributes:
        lines: Each row's line in the file.
        values: By field, each row's value, which is None for an empty cell or an absent column.
        columns: By field, the cells behind the values, for refusing one. An absent column is all empty.
        unused: The columns that have values and are not read.
        notices: What the user should know of those.
        slips: By lenient field, the faults of the cells that were taken as empty.
    """

    lines: list[int]
    values: Mapping[str, list[Any]]
    columns: Mapping[str, Column]
    unused: Sequence[Column] = ()
    notices: Sequence[Notice] = ()
    slips: Mapping[str, Sequence[BadFile]] = field(default_factory=dict)

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each line, with its values by field."""
        for row, line in enumerate(self.lines):
            yield line, {name: values[row] for name, values in self.values.items()}

    def refuse(self, name: str, is_wrong: Callable[[dict[str, Any]], object], cause: str) -> None:
        """Raise `BadFile` for the field's cell in the first row that `is_wrong`."""
        self.columns[name].refuse([bool(is_wrong(row)) for _, row in self.rows()], cause)

    def refuse_unless_span(self, cause: str) -> None:
        """Every row must have a `first_day` and a `last_day`, in order. `cause` is for an empty one."""
        for name in ("first_day", "last_day"):
            self.columns[name].refuse([day is None for day in self.values[name]], cause)
        self.refuse("last_day", lambda row: row["last_day"] < row["first_day"], "is before the first day")


@dataclass(frozen=True)
class Schema:
    """The table is `<stem>.csv` or `<stem>.xlsx` in the home. `subject` is that of its notices."""

    stem: str
    subject: str
    fields: Sequence[Field]
    max_rows: int = 1_000_000
    max_bytes: int = 5 * MB

    @property
    def file_name(self) -> str:
        return self.stem + SUFFIXES[0]

    def is_named(self, path: Path) -> bool:
        return path.stem.lower() == self.stem and path.suffix.lower() in SUFFIXES

    def files_in(self, folder: Path) -> list[Path]:
        """In any letter case, the CSV first."""
        found = filter(self.is_named, folder.glob("*"))
        return sorted(found, key=lambda path: (path.name != self.file_name, path.name.lower()))

    def only_file_in(self, folder: Path) -> Path | None:
        found = self.files_in(folder)
        if len(found) > 1:
            raise BadFile(str(found[0]), f"{found[1].name} is beside it, and only one can be read: keep one")
        return found[0] if found else None

    def open(self, path: Path) -> OwnTable:
        return self.read(open_document(path, self.max_bytes))

    def read(self, document: Document) -> OwnTable:
        table = self._table(document) if document.content.strip() else _no_rows(document)
        found, unused = self._columns(table)
        absent = Column.of(table.label, "", [""] * len(table), table.lines)
        columns = {own.name: found.get(own.name, replace(absent, name=own.name)) for own in self.fields}
        values: dict[str, list[Any]] = {own.name: [None] * len(table) for own in self.fields}
        slips: dict[str, list[BadFile]] = defaultdict(list)
        if len(table):
            lenient = {own.name: own for own in self.fields if own.lenient and own.name in found}
            values |= self._values({name: found[name] for name in found if name not in lenient})
            values |= {name: self._lenient_values(own, found, slips) for name, own in lenient.items()}
        notices = self._unused_notices(document.name, found, unused)
        return OwnTable(table.lines.tolist(), values, columns, unused, list(notices), slips)

    def _table(self, document: Document) -> CellTable:
        required = [own for own in self.fields if own.required] or self.fields[:1]
        if not has_columns(document, *(own.is_heading for own in required)):
            names = ", ".join(own.name for own in required)
            for headings in candidate_headers(document):
                absent = [own for own in required if not any(map(own.is_heading, headings))]
                if len(absent) == 1 < len(required):
                    raise BadFile(document.label, f"has no column '{absent[0].name}': it needs {names}")
            read_table(document, *(own.name for own in required))  # which says what the file has instead
        table = read_table(document, *(own.is_heading for own in required))
        if len(table) > self.max_rows:
            raise BadFile(table.label, f"has more than the limit of {self.max_rows:,} rows")
        return table

    def _columns(self, table: CellTable) -> tuple[dict[str, Column], list[Column]]:
        """The columns by field, and those with values that no field takes."""
        found, free = {}, dict(enumerate(table.names))
        for own in self.fields:
            ranks = {place: rank for place, name in free.items() if (rank := own.rank_of(name)) is not None}
            if ranks:
                found[own.name] = table[free.pop(min(ranks, key=ranks.__getitem__))]
        unused = []
        for column in (table[place] for place in free if not table[place].blank().all()):
            absent = [own for own in self.fields if own.name not in found]
            told = (own for own in absent if isinstance(own.cells, Words) and own.cells.recognises(column))
            if meant := next(told, None):
                found[meant.name] = column
            elif meant := next((own for own in absent if own.is_mistyped_as(column.name)), None):
                cause = f"there is no column '{column.name}' (did you mean '{meant.name}'?)"
                raise BadFile(table.label, cause, table.header_line)
            else:
                unused.append(column)
        return found, unused

    def _values(self, columns: Mapping[str, Column]) -> dict[str, list[Any]]:
        cells_of = {own.name: own.cells for own in self.fields if own.name in columns}
        values = {
            name: cells.read(columns[name]) for name, cells in cells_of.items() if not isinstance(cells, Day)
        }
        if days := {name: cells for name, cells in cells_of.items() if isinstance(cells, Day)}:
            for name, read in zip(days, _days([columns[name] for name in days]), strict=True):
                values[name] = period_ends(columns[name], read) if days[name].is_end else read
        return values

    def _lenient_values(
        self, own: Field, found: Mapping[str, Column], slips: dict[str, list[BadFile]]
    ) -> list[Any]:
        """Each text that is refused is emptied in turn. A column with many such holds something else."""
        column = found[own.name]
        days = [other.name for other in self.fields if isinstance(other.cells, Day) and not other.lenient]
        beside = {name: found[name] for name in days if name in found and isinstance(own.cells, Day)}
        for _ in range(_MAX_SLIPS):
            try:
                return self._values({**beside, own.name: column})[own.name]
            except BadFile as slip:
                slips[own.name].append(slip)
                cells = np.asarray(column.strings())
                cells[np.isin(cells, cells[column.lines == slip.line])] = ""
                emptied = Column.of(column.label, column.name, cells, column.lines)
                column = replace(column, texts=emptied.texts, codes=emptied.codes)
        return [None] * len(column)

    def _unused_notices(
        self, file_name: str, found: Mapping[str, Column], unused: Sequence[Column]
    ) -> Iterator[Notice]:
        """A warning for each column that may hold what the table lacks or has twice; a note of the rest."""
        others = []
        for column in unused:
            name = normalise(column.name)
            twin = next((own for own in self.fields if own.is_heading(name) and own.cells != Text()), None)
            absent = (own for own in self.fields if own.telling and own.name not in found)
            told = next((own for own in absent if re.search(rf"(^|_)({own.telling})(_|$)", name)), None)
            unread = f"The column '{column.name}' of {file_name} is not used"
            if twin:
                yield Notice.warning(self.subject, f"{unread}, as '{found[twin.name].name}' is: keep one.")
            elif told:
                cure = f"head it '{told.name}'; if not, add an empty column with that heading"
                yield Notice.warning(self.subject, f"{unread}. If it gives the {told.name}, {cure}.")
            else:
                others.append(column.name or "one without a heading")
        if others:
            text = f"These columns of {file_name} are not used: {some_of(others, _HEADINGS_SHOWN)}."
            yield Notice.info(self.subject, text)


def lines_of(file_name: str, lines: Iterable[int]) -> str:
    """`contracts.csv, lines 2, 5`."""
    numbers = list(map(str, lines))
    return f"{file_name}, line{'s' if len(numbers) > 1 else ''} {some_of(numbers, _LINES_SHOWN)}"


def _no_rows(document: Document) -> CellTable:
    return CellTable(document.label, [], [], np.empty(0, dtype=np.int64))


def _is_empty(text: str) -> bool:
    return text.lower() in MISSING and text.upper() != "NA"  # which is Navarra


def _days(columns: Sequence[Column]) -> list[list[Any]]:
    """The days of each column. They are read together, for one order of day and month."""
    cells = np.concatenate([np.asarray(column.strings()) for column in columns])
    name = "' or '".join(column.name for column in columns)
    joined = Column.of(columns[0].label, name, cells, np.tile(columns[0].lines, len(columns)))
    is_given = ~joined.by_row(joined.texts.map(_is_empty).astype(bool) | joined.texts.str.fullmatch(_NO_DAY))
    days = np.full(len(joined), np.datetime64("NaT", "D"))
    if is_given.any():
        days[is_given] = dates(joined.where(is_given))
    return [part.tolist() for part in np.split(days, len(columns))]


def _units_in(heading: str) -> Iterator[Unit]:
    words = normalise(heading).split("_")
    for length in (3, 2, 1):  # `eur_por_mwh`, `eur_kwh`, `kw`
        for start in range(len(words)):
            if unit := unit_named("_".join(words[start : start + length])):
                yield unit


def _mark_of_large_numbers(column: Column) -> str:
    doubtful = column.texts[column.texts.str.fullmatch(rf"(?i){AMBIGUOUS_NUMBER}\s*[a-z]*")]
    return "," if doubtful.str.contains(".", regex=False).any() else "."
