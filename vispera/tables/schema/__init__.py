"""The one reader of the tables that a user keeps in the home. Each declares a `Schema`.

The same heading, day, number or empty cell therefore means the same in all of them. A cell is understood, or
declared unimportant in the settings, or reported.

    >>> schema = Schema("stops", "stops", [Field("last_day", "Hasta", "The last day.", Day(is_end=True))])
    >>> schema.read(Document("stops.csv", b"HASTA\\n2026-08")).values["last_day"]
    [datetime.date(2026, 8, 31)]
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from vispera.core.errors import BadFile
from vispera.core.wording import hint
from vispera.tables.choices import Choices
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.limits import MB
from vispera.tables.reading import candidate_headers, has_columns, only_table, open_document, read_tables
from vispera.tables.schema import rows, unread
from vispera.tables.schema.columns import SAYS_CANCELLED, Columns, OwnTable
from vispera.tables.schema.doubts import RowDoubts, lines_of
from vispera.tables.schema.fields import (
    FIRST_DAY_HEADINGS,
    LAST_DAY_HEADINGS,
    UNKNOWN_STATE,
    Day,
    Field,
    Number,
    State,
    Text,
    WholeColumn,
    Words,
)
from vispera.tables.schema.rows import STATUS
from vispera.tables.schema.words import Vocabulary
from vispera.tables.table import CellTable

__all__ = [
    "FIRST_DAY_HEADINGS", "LAST_DAY_HEADINGS", "NO_GLOSSARY", "SAYS_CANCELLED", "STATUS", "UNKNOWN_STATE",
    "Day", "Field", "Glossary", "Number", "OwnTable", "RowDoubts", "Schema", "State", "Text", "WholeColumn",
    "Words", "lines_of",
]  # fmt: skip

SUFFIXES = (".csv", ".xlsx")


@dataclass(frozen=True)
class Glossary:
    """What the user's settings say of one table.

    Attributes:
        columns: By normalised heading, the field that the column gives, or `ignore`.
        words: By a cell's normalised text, the known word that it stands for.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)


NO_GLOSSARY = Glossary()


@dataclass(frozen=True)
class Schema:
    """A table that the user keeps in the home.

    Attributes:
        stem: The table is `<stem>.csv` or `<stem>.xlsx`.
        subject: That of its notices.
        fields: Its columns.
        keys: The fields of which every entry fills one. A row that fills none may be a total.
        by_year: Whether a workbook may have a sheet for each year.
    """

    stem: str
    subject: str
    fields: Sequence[Field]
    keys: Sequence[str] = ()
    by_year: bool = False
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

    def kept_in(self, folder: Path) -> list[Path]:
        """`files_in`, without a workbook that has only its headings, as `init` makes it."""
        return [path for path in self.files_in(folder) if not self._is_blank_workbook(path)]

    def only_file_in(self, folder: Path) -> Path | None:
        found = self.kept_in(folder)
        if len(found) > 1:
            raise BadFile(str(found[0]), f"{found[1].name} is beside it, and only one can be read: keep one")
        return found[0] if found else None

    def glossary(self, columns: Mapping[str, str], words: Mapping[str, str], origin: str) -> Glossary:
        """Refuses a name or a word that this table does not have. Spanish ones will do."""
        names = {"": unread.IGNORE, "ignorar": unread.IGNORE, unread.IGNORE: unread.IGNORE}
        names |= {normalise(heading): own.name for own in self.fields for heading in (own.spanish, own.name)}
        for heading, name in columns.items():
            if normalise(name) not in names:
                choices = hint(name, dict.fromkeys(names.values()))
                raise BadFile(origin, f"[columns] {self.stem}: '{heading}' cannot be '{name}'{choices}")
        known = Vocabulary(self.stem, self.fields)
        for text, word in words.items():
            if not any(known.meanings_in(word, name) for name in known.words):
                choices = hint(word, [meaning for each in known.words.values() for meaning in each.spellings])
                raise BadFile(origin, f"[words] {self.stem}: '{text}' cannot be '{word}'{choices}")
        return Glossary(
            {normalise(heading): names[normalise(name)] for heading, name in columns.items()},
            {normalise(text): word for text, word in words.items()},
        )

    def open(self, path: Path, glossary: Glossary = NO_GLOSSARY) -> OwnTable:
        return self.read(open_document(path, self.max_bytes), glossary)

    def read(self, document: Document, glossary: Glossary = NO_GLOSSARY) -> OwnTable:
        renames = tuple((old, "" if new == unread.IGNORE else new) for old, new in glossary.columns.items())
        document = replace(document, choices=Choices(columns=renames), as_shown=True)
        words = Vocabulary(self.stem, self.fields, glossary.words)
        doubts = RowDoubts(self.subject, document.name)
        table = self._entries(document, words, doubts)
        table = replace(table, headings=[each or f"column {n}" for n, each in enumerate(table.headings, 1)])
        return Columns(table, self.positions(table), words, doubts).read()

    def positions(self, table: CellTable) -> dict[str, int]:
        """Where the table has each field, going by its headings."""
        found, free = {}, dict(enumerate(table.names))
        for own in self.fields:
            ranks = {place: rank for place, name in free.items() if (rank := own.rank_of(name)) is not None}
            for place in sorted(ranks, key=ranks.__getitem__):
                column = table[place]
                is_sure = not own.shape or table.is_mapped(place) or column.blank().all()
                if is_sure or column.texts.str.contains(own.shape).any():
                    if table.names.count(free.pop(place)) > 1 and own.is_strict:
                        cause = f"has two columns named '{column.name}': keep one"
                        raise BadFile(table.label, cause, table.header_line)
                    found[own.name] = place
                    break
        return found

    def _is_blank_workbook(self, path: Path) -> bool:
        if path.suffix.lower() != ".xlsx" or path.stat().st_size > MB:
            return False
        try:
            return not any(map(len, self._sheets(replace(open_document(path), as_shown=True))))
        except BadFile:
            return False

    def _sheets(self, document: Document) -> list[CellTable]:
        required = [own for own in self.fields if own.required] or self.fields[:1]
        if not has_columns(document, *(own.is_heading for own in required)):
            headers = list(candidate_headers(document))
            known = {
                n: sum(any(map(own.is_heading, row)) for own in self.fields) for n, row in enumerate(headers)
            }
            if any(known.values()):
                header = headers[max(known, key=known.__getitem__)]
                absent = next(own for own in required if not any(map(own.is_heading, header)))
                line = f'{self.stem}."HEADING" = "{absent.name}"'
                cure = f"head one so, or name it under [columns] in vispera.toml: {line}"
                raise BadFile(document.label, f"has no column '{absent.name}' ({absent.spanish}): {cure}")
            read_tables(document, *(own.name for own in required))  # which says what the file has instead
        return read_tables(document, *(own.is_heading for own in required))

    def _entries(self, document: Document, words: Vocabulary, doubts: RowDoubts) -> CellTable:
        """One table, without the rows that are not entries."""
        if not document.content.strip():
            return CellTable(document.label, [], [], np.empty(0, dtype=np.int64))
        sheets = self._sheets(document)
        sheets = [sheet for sheet in sheets if len(sheet)] or sheets[:1]
        if sum(map(len, sheets)) > self.max_rows:
            raise BadFile(document.label, f"has more than the limit of {self.max_rows:,} rows")
        if len(sheets) > 1 and self.by_year and rows.are_years(sheets):
            years = [
                self._entries_of(sheet, document, words, doubts)
                for sheet in rows.with_sheets_in_lines(sheets)
            ]
            return rows.stacked(document.label, years, doubts)
        return self._entries_of(only_table(document, sheets), document, words, doubts)

    def _entries_of(
        self, table: CellTable, document: Document, words: Vocabulary, doubts: RowDoubts
    ) -> CellTable:
        places = self.positions(table)
        if table.sheet:
            table = rows.without_struck(document, table, set(places.values()), doubts)
        if STATUS in self.fields and "status" in places:
            table = rows.without_cancelled(table, table[places["status"]], words, doubts)
        keys = [table[places[name]] for name in self.keys if name in places]
        if not keys:
            return table
        numbers = (own.name for own in self.fields if isinstance(own.cells, Number) and own.name in places)
        return rows.without_totals(table, keys, [table[places[name]] for name in numbers], doubts)
