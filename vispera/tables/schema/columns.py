"""From the columns of a user's table to its values by field."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.tables.cells import Column
from vispera.tables.formats.text import normalise
from vispera.tables.schema import rows, unread
from vispera.tables.schema.doubts import RowDoubts
from vispera.tables.schema.fields import (
    Day,
    Field,
    Number,
    State,
    Text,
    Words,
    filled_texts,
    read_days,
)
from vispera.tables.schema.words import Vocabulary
from vispera.tables.table import CellTable
from vispera.tables.units import Unit, unit_named, units_in_titles

SAYS_CANCELLED = re.compile(
    r"(?i)\b((anulad|cancelad|rechazad)[oa]|cancell?ed|rejected|(^|de )baja(?! tensi))\b"
)
_MAX_SLIPS = 20
_LONGEST_UNIT = 20


@dataclass(frozen=True)
class OwnTable:
    """A user's table as its schema reads it.

    Attributes:
        lines: Each row's line in the file.
        values: By field, each row's value, which is None for an empty cell or an absent column.
        columns: By field, the cells behind the values, for refusing one. An absent column is all empty.
        unused: The columns that have values and are not read, but for those that the user ignores.
        notices: What the user should know of those, and of doubtful cells.
        vocabulary: Its words, for a text that holds some among others.
        slips: By lenient field, the faults of the cells that were taken as empty.
        lenient_notices: The doubts of the lenient fields' other cells.
        titles: The lines above the header, and the name of its sheet.
        units: By field, its cell in a row of units.
    """

    lines: list[int]
    values: Mapping[str, list[Any]]
    columns: Mapping[str, Column]
    unused: Sequence[Column]
    notices: Sequence[Notice]
    vocabulary: Vocabulary
    slips: Mapping[str, Sequence[BadFile]]
    lenient_notices: Sequence[Notice]
    titles: Sequence[str]
    units: Mapping[str, str]

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each line, with its values by field."""
        for row, line in enumerate(self.lines):
            yield line, {name: values[row] for name, values in self.values.items()}

    def notes(self, row: int) -> list[str]:
        """What the columns of notes say in a row, and the titles of all."""
        return [*self.titles, *(each.text(row) for each in self.unused if unread.is_notes(each))]

    def refuse(self, name: str, is_wrong: Callable[[dict[str, Any]], object], cause: str) -> None:
        """Raise `BadFile` for the field's cell in the first row that `is_wrong`."""
        self.columns[name].refuse([bool(is_wrong(row)) for _, row in self.rows()], cause)

    def refuse_unless_span(self, cause: str) -> None:
        """Every row must have a `first_day` and a `last_day`, in order. `cause` is for an empty one."""
        for name in ("first_day", "last_day"):
            self.columns[name].refuse([day is None for day in self.values[name]], cause)
        self.refuse("last_day", lambda row: row["last_day"] < row["first_day"], "is before the first day")


class Columns:
    """Sorts a table's columns by what they give, and reads them."""

    def __init__(
        self, table: CellTable, places: Mapping[str, int], words: Vocabulary, doubts: RowDoubts
    ) -> None:
        """`places` has the position of each field that the table has."""
        self.table, self.places, self.words, self.doubts = table, places, words, doubts
        self.lenient_doubts = RowDoubts(doubts.subject, doubts.file_name)
        self.slips: dict[str, list[BadFile]] = defaultdict(list)
        self.fields = {own.name: own for own in words.fields}
        self.found = {
            name: rows.without_errors(
                self.table[place], self._doubts_of(name), matters=self.fields[name].holds_a_figure
            )
            for name, place in self.places.items()
        }
        self.units = {name: table.units[place] for name, place in places.items() if table.units}
        self.of_words: list[Column] = []
        self.of_units: list[Column] = []
        self.unused: list[Column] = []
        for place in range(len(table.headings)):
            if place not in self.places.values() and not self.table.is_left_out(place):
                self._sort(self.table[place])

    def read(self) -> OwnTable:
        table = self.table
        absent = Column.of(table.label, "", [""] * len(table), table.lines)
        columns = {name: self.found.get(name, replace(absent, name=name)) for name in self.fields}
        values: dict[str, list[Any]] = {name: [None] * len(table) for name in self.fields}
        if len(table):
            values |= self._values()
            self._doubt_notes(values.get("status", []))
        notices = [*self.doubts.notices(), *self._unread_notices()]
        return OwnTable(
            table.lines.tolist(), values, columns, self.unused, notices, self.words, self.slips,
            self.lenient_doubts.notices(), [*table.titles, table.sheet], self.units,
        )  # fmt: skip

    @property
    def _absent(self) -> list[Field]:
        return [own for name, own in self.fields.items() if name not in self.found]

    def _doubts_of(self, *names: str) -> RowDoubts:
        return self.lenient_doubts if all(self.fields[name].lenient for name in names) else self.doubts

    def _sort(self, column: Column) -> None:
        """A column that no field's heading takes."""
        texts = filled_texts(column)
        if texts.empty and not unread.has_signs(column):
            return
        if not unread.is_descriptive(column) and self.words.recognises(column):
            self.of_words.append(rows.without_errors(column, self.doubts, matters=True))
        elif len(texts) and all(map(self._is_unit, texts)):
            self.of_units.append(column)
        elif meant := next((own for own in self._absent if own.is_mistyped_as(column.name)), None):
            cause = f"there is no column '{column.name}' (did you mean '{meant.name}'?)"
            raise BadFile(self.table.label, cause, self.table.header_line)
        else:
            self.unused.append(column)

    def _is_unit(self, text: str) -> bool:
        """Whether one of the table's numbers can be in it."""
        cells = [self.fields[name].cells for name in self.found]
        is_unit = len(text) <= _LONGEST_UNIT and unit_named(text)
        return bool(is_unit) and any(isinstance(each, Number) and each.unit_in(text) for each in cells)

    def _values(self) -> dict[str, list[Any]]:
        words = [name for name, cells in self.words.words.items() if not isinstance(cells, State)]
        others = {name: column for name, column in self.found.items() if name not in words}
        values = self._read(
            {name: column for name, column in others.items() if not self.fields[name].lenient}
        )
        values |= {name: self._read_leniently(name) for name in others if self.fields[name].lenient}
        headed = {name: self.found[name] for name in words if name in self.found}
        return values | self.words.read(headed, self.of_words, self._doubts_of(*words))

    def _read(self, columns: Mapping[str, Column]) -> dict[str, list[Any]]:
        values, days = {}, {}
        for name, column in columns.items():
            match cells := self.fields[name].cells:
                case Day():
                    days[name] = column, cells
                case Words():
                    values[name] = Text(partial(self.words.state_of, name=name)).read(column)
                case Number():
                    values[name] = cells.read(column, self._units(name, cells), self._doubts_of(name))
                case _:
                    values[name] = cells.read(column)
        return values | dict(zip(days, read_days(list(days.values())) if days else [], strict=True))

    def _read_leniently(self, name: str) -> list[Any]:
        """Each text that is refused is emptied in turn. A column with many such holds something else."""
        column, is_day = self.found[name], isinstance(self.fields[name].cells, Day)
        days = [own.name for own in self.words.fields if isinstance(own.cells, Day) and not own.lenient]
        beside = {other: self.found[other] for other in days if is_day and other in self.found}
        for _ in range(_MAX_SLIPS):
            try:
                return self._read({**beside, name: column})[name]
            except BadFile as slip:
                self.slips[name].append(slip)
                column = column.cleared(np.isin(column.texts.index, column.codes[column.lines == slip.line]))
        return [None] * len(column)

    def _units(self, name: str, number: Number) -> list[Unit | None]:
        """Each row's: from a column of units, the row of units, the heading or a title, in that order."""
        table, heading, doubts = self.table, self.found[name].name, self._doubts_of(name)
        below = self.units.get(name, "")
        in_row, in_heading = number.unit_in(below), number.unit_in(heading)
        stated, first_line = in_row or in_heading, table.lines.item(0)
        is_unknown = not in_row and normalise(below) not in ("", "eur", "euros")
        if is_unknown or (in_row and in_heading and in_row != in_heading):
            taken = stated.name if stated else number.unit
            doubts.degrade(
                first_line, f"'{heading}' has '{below}' below it, and is read in {taken}. Mend one"
            )
        if number.is_contradicted_by(heading) and not self.fields[name].lenient:
            doubts.degrade(
                first_line, f"'{heading}' is read as {name}, in {number.unit}. Convert and rename it"
            )
        in_titles = {number.unit_in(title) for title in units_in_titles(table.titles)} - {None}
        if not stated and len(in_titles) == 1 and (stated := in_titles.pop()) and stated != number.own:
            text = f"'{heading}' is read in {stated.name}, as a title says. Write its unit in its heading"
            doubts.degrade(first_line, text)
        units = [stated] * len(table)
        for beside in self.of_units:
            own = [number.unit_in(text) for text in beside.texts]
            units = [own[code] or unit for code, unit in zip(beside.codes, units, strict=True)]
            if stated and set(units) != {stated}:
                text = (
                    f"'{heading}' is read in the units of '{beside.name}', and not in {stated.name}. Mend one"
                )
                doubts.degrade(first_line, text)
        return units

    def _doubt_notes(self, statuses: Sequence[str | None]) -> None:
        """A note is never taken for a status, and must not hide one."""
        for column in filter(unread.needs_no_setting, self.unused if statuses else ()):
            says_so = column.by_row([bool(SAYS_CANCELLED.search(text)) for text in column.texts])
            for row in np.flatnonzero(says_so).tolist():
                if not statuses[row]:
                    text = f"'{column.name}' calls the row cancelled, and it still counts. Give its status"
                    self.doubts.degrade(column.lines.item(row), text)

    def _unread_notices(self) -> Iterator[Notice]:
        subject, file_name, plain = self.doubts.subject, self.doubts.file_name, []
        for column in self.unused:
            if unread.needs_no_setting(column):
                plain.append(column.name)
                continue
            alike = (name for name in self.found if self.fields[name].is_heading(normalise(column.name)))
            twin = next((self.found[name].name for name in alike), "")
            yield unread.unread_notice(subject, self.words.stem, file_name, column, self._absent, twin)
        if plain:
            yield Notice.info(subject, f"These columns of {file_name} are not used: {some_of(plain, 8)}.")
