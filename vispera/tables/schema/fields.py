"""A column of a user's table: its headings, and what its cells may hold."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from difflib import SequenceMatcher
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from vispera.market.forwards.contract_names import delivery_of
from vispera.tables.cells import AMBIGUOUS_NUMBER, MISSING, Column, decimal_votes, numbers
from vispera.tables.formats.text import normalise
from vispera.tables.schema.doubts import RowDoubts
from vispera.tables.times.parsing import dates
from vispera.tables.times.period_ends import period_ends
from vispera.tables.units import Unit, split_unit, unit_named

FIRST_DAY_HEADINGS = (
    "inicio (fecha|f)_inicio (fecha_)?desde primer_dia start(_date)? from "
    "(valid_?)?(date_?)?from(_date)? startdate fecha_ini(cial)?"
)
LAST_DAY_HEADINGS = (
    "(fecha|f)_fin fin fecha_final(izacion)? (fecha_)?hasta ultimo_dia end(_date)? to "
    "(valid_?)?(date_?)?(to|until)(_date)? enddate"
)
FILLER_WORDS = frozenset({"de", "del", "la", "en", "contrato", "suministro", "ps"})

# What billing systems and people write for a day that is not known or has not come.
_NO_DAY = (
    r"(?i)(.*\D)?([29]999|4000|1899|1900|0000)(\D.*)?|[29]9991231|2958465|0+"
    r"|indefinid[oa]|vigente|en vigor|activ[oa]|sin (fecha|fin)"
)
_NO_END = r"31[-/.]12[-/.](19)?99|12/31/(19)?99|1999-12-31.*"  # a spreadsheet takes the year 99 for 1999
_FIRST_OF_A_MONTH = r"0?1\D(0?\d|1[012])\D|\d{4}"  # or a date whose order is plain
_MISTYPED_LIKENESS = 0.9  # a letter more or less, in a heading of six
_OTHER_MEASURES = "miles|thousands?|millones|mensual|mes|monthly|daily"
_NUMBER_AND_UNIT = r"^(.*\d)\s*([^\W\d_]\D*|€\D*)$"


@dataclass(frozen=True)
class Text:
    """Any text, or what `parse` makes of it. A `ValueError` refuses the cell, with `cause`."""

    parse: Callable[[str], Any] = str
    cause: str = ""

    def read(self, column: Column) -> list[Any]:
        values = []
        for code, text in enumerate(column.texts):
            try:
                values.append(None if is_empty(text) else self.parse(text))
            except ValueError:
                column.refuse(column.codes == code, self.cause)
        return [values[code] for code in column.codes]


@dataclass(frozen=True)
class Words:
    """One of a few meanings. Such a column is recognised by its cells, under any heading.

    Attributes:
        noun: What the meanings are, for messages.
        spellings: By meaning, its other spellings, with `_` for a space. The first meaning is what an empty
            cell is taken for, and the first spelling is the one that a Spanish template offers.
    """

    noun: str
    spellings: Mapping[str, str]

    @cached_property
    def meanings(self) -> dict[str, str]:
        """By normalised spelling."""
        pairs = self.spellings.items()
        return {normalise(word): meaning for meaning, words in pairs for word in (meaning, *words.split())}

    @property
    def default(self) -> str:
        return next(iter(self.spellings))

    def mentioned_in(self, text: str) -> set[str]:
        """The meanings of any of the text's words. Among others, a single letter tells nothing."""
        words = normalise(text).split("_")
        return {self.meanings[word] for word in words if len(word) > 1 and word in self.meanings}


@dataclass(frozen=True)
class State(Words):
    """Whether a row counts. It is read only under its own heading, and an unknown word is never refused."""


UNKNOWN_STATE = "unknown"


@dataclass(frozen=True)
class Day:
    """A date. A month, a quarter or a year is its first day or, if the field `is_end`, its last."""

    is_end: bool = False


@dataclass(frozen=True)
class Number:
    """In `unit`, from any unit of its kind that stands in the cell, beside it, or by the heading.

    If it `is_large`, as a year's kWh is, `3.500` is 3,500 unless other cells show decimals.
    """

    unit: str = ""
    is_large: bool = False

    @cached_property
    def own(self) -> Unit | None:
        return unit_named(self.unit)

    def unit_in(self, text: str) -> Unit | None:
        """The unit that a heading names, if it is of the right kind."""
        return next((unit for unit in units_in(text) if self.own and unit.kind == self.own.kind), None)

    def is_contradicted_by(self, heading: str) -> bool:
        """Such as `Volumen (MWh)` for a power, or `miles de kWh`. A price may be headed `precio_mwh`."""
        is_of_another_kind = any(units_in(heading)) and not self.unit_in(heading) and "/" not in self.unit
        return is_of_another_kind or has_word(_OTHER_MEASURES, heading)

    def read(self, column: Column, units: Sequence[Unit | None], doubts: RowDoubts) -> list[Any]:
        """`units` has what the table states for each row."""
        bare, in_cells = self._without_units(column)
        stated = [in_cells[code] or unit or self.own for code, unit in zip(column.codes, units, strict=True)]
        mark = self._decimal_mark(bare, {unit.name for unit in stated if unit}, doubts)
        values = numbers(bare, mark, self.unit)
        if self.own and set(stated) != {self.own}:
            values = values * [unit.size for unit in stated if unit] / self.own.size
        return [None if np.isnan(value) else value for value in values.tolist()]

    def _without_units(self, column: Column) -> tuple[Column, list[Unit | None]]:
        """And the unit that each of its texts had."""
        if not column.texts.str.contains("[Ww]").any():  # which every unit has
            return column, [None] * len(column.texts)
        parts = column.texts.str.extract(_NUMBER_AND_UNIT).fillna("")
        named = {text: unit_named(text) for text in parts[1].unique()}
        fitting = {text: unit for text, unit in named.items() if unit and self.unit_in(unit.name)}
        texts = column.texts.mask(parts[1].isin(fitting), parts[0])
        return replace(column, texts=texts), [fitting.get(text) for text in parts[1]]

    def _decimal_mark(self, column: Column, units: set[str], doubts: RowDoubts) -> str | None:
        """For cells such as `1.500` where no other shows the mark. None leaves it to the other columns."""
        is_doubtful = column.texts.str.fullmatch(AMBIGUOUS_NUMBER)
        if not is_doubtful.any() or any(decimal_votes(column.texts).values()):
            return None
        doubtful = column.texts[is_doubtful]
        mark = "." if doubtful.str.contains(".", regex=False).any() else ","
        if not (self.is_large and units == {self.unit}):
            is_of_a_kilo = units <= {"kW", "kWh"}  # 1.500 kW has thousands far more often than 1.500 MW
            return "," if is_of_a_kilo and column.decimal_hint(",") == "," else None
        is_decimal_here = column.decimal_hint(mark) == mark
        if is_decimal_here:
            taken = "decimals" if mark == "," else "thousands"
            text = f"the '{mark}' in '{column.name}' is taken for {taken}. Write a fourth decimal, or no mark"
            is_likely = doubtful.str.endswith("00").all() == (taken == "thousands")
            for line in column.lines[column.by_row(is_doubtful)].tolist():
                (doubts.warn if is_likely else doubts.degrade)(line, text)
        return "," if mark == "." or is_decimal_here else "."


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
        shape: A pattern that some cell must hold, where its headings are also used for other things.
        offered: What a template lists for its cells, if they are not `Words`.
    """

    name: str
    spanish: str
    holds: str
    cells: Cells = Text()
    headings: str = ""
    telling: str = ""
    required: bool = False
    lenient: bool = False
    shape: str = ""
    offered: Sequence[str] = ()

    def rank_of(self, heading: str) -> int | None:
        """The place among its headings of one that is normalised; None if it is not one of them."""
        patterns = [self.name, *self.headings.split(), normalise(self.spanish)]
        spellings = {heading, "_".join(word for word in heading.split("_") if word not in FILLER_WORDS)}
        is_named_by_unit = unit_named(self.name)  # `Potencia (MW)` is then no heading of `kw`
        if isinstance(self.cells, Number) and self.cells.unit_in(heading) and not is_named_by_unit:
            patterns.append(split_unit(normalise(self.spanish))[0])
            spellings |= {split_unit(spelling)[0] for spelling in spellings}
        matches = (any(re.fullmatch(pattern, each) for each in spellings) for pattern in patterns)
        return next((rank for rank, is_match in enumerate(matches) if is_match), None)

    def is_heading(self, heading: str) -> bool:
        return self.rank_of(heading) is not None

    @property
    def note(self) -> str:
        """For its heading in a template, and for the manual."""
        return f"{self.holds} Required." if self.required else self.holds

    @property
    def is_strict(self) -> bool:
        """Whether a mistyped or repeated heading refuses the table. If not, that column is unread."""
        return self.holds_a_figure and not (self.lenient or self.shape or isinstance(self.cells, State))

    @property
    def holds_a_figure(self) -> bool:
        """False for free text, such as a name."""
        return self.cells != Text()

    def is_mistyped_as(self, heading: str) -> bool:
        if not self.is_strict or len(self.name) <= len("price"):
            return False
        return SequenceMatcher(a=normalise(heading), b=self.name).ratio() >= _MISTYPED_LIKENESS

    def is_told_by(self, heading: str) -> bool:
        return bool(self.telling) and has_word(self.telling, heading)


def has_word(pattern: str, text: str) -> bool:
    """Also where capitals part the words, as in `validDateTo`."""
    words = normalise(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))
    return bool(re.search(rf"(^|_)({pattern})(_|$)", words))


def is_empty(text: str) -> bool:
    return text.lower() in MISSING and text.upper() != "NA"  # which is Navarra


def filled_texts(column: Column) -> pd.Series:
    return column.texts[~column.texts.str.lower().isin(MISSING)]


def units_in(heading: str) -> Iterator[Unit]:
    words = normalise(heading).split("_")
    for length in (3, 2, 1):  # `eur_por_mwh`, `eur_kwh`, `kw`
        for start in range(len(words)):
            if unit := unit_named("_".join(words[start : start + length])):
                yield unit


def read_days(columns: Sequence[tuple[Column, Day]]) -> list[list[date | None]]:
    """The days of each column. They are read together, for one order of day and month."""
    cells = np.concatenate([_spelled_out(column, day).to_numpy()[column.codes] for column, day in columns])
    first, names = columns[0][0], "' or '".join(column.name for column, _ in columns)
    joined = Column.of(first.label, names, cells, np.tile(first.lines, len(columns)))
    days, is_given = np.full(len(joined), np.datetime64("NaT", "D")), ~joined.blank()
    if is_given.any():
        given = joined.where(is_given)
        starts_months = given.texts.str.match(_FIRST_OF_A_MONTH).all()  # or else they are all in January
        days[is_given] = dates(given, day_first=bool(starts_months))
    parts = (part.tolist() for part in np.split(days, len(columns)))
    return [
        period_ends(column, part) if day.is_end else part
        for (column, day), part in zip(columns, parts, strict=True)
    ]


def _spelled_out(column: Column, day: Day) -> pd.Series:
    """Its texts, with none for what is no day, and a date for `ene-26` or `Q3-26`."""

    def spell(text: str) -> str:
        if is_empty(text) or re.fullmatch(_NO_DAY, text) or (day.is_end and re.fullmatch(_NO_END, text)):
            return ""
        period = delivery_of(text) if re.search(r"(?i)^[a-z]|^\d[qt]", text) else None
        return str(period.last if day.is_end else period.first) if period else text

    return column.texts.map(spell)
