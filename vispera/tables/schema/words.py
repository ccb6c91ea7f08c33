"""Reading the columns of words, such as a contract's side. One cell may give several: `Compra física`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from vispera.tables.cells import Column
from vispera.tables.formats.text import normalise
from vispera.tables.schema.doubts import RowDoubts
from vispera.tables.schema.fields import (
    FILLER_WORDS,
    UNKNOWN_STATE,
    Field,
    State,
    Words,
    filled_texts,
    is_empty,
)

_MOST_DISTINCT = 200  # a column of more texts than this is not one of a few words
_LONGEST_SPELLING = 3  # in words


@dataclass(frozen=True)
class Vocabulary:
    """The words of one table. `own` has the user's: by normalised text, a word that it stands for."""

    stem: str
    fields: Sequence[Field]
    own: Mapping[str, str] = field(default_factory=dict)

    @property
    def words(self) -> dict[str, Words]:
        return {each.name: each.cells for each in self.fields if isinstance(each.cells, Words)}

    def meanings_in(self, text: str, under: str = "") -> dict[str, str] | None:
        """By field, what a cell says; None unless all of it is known. `under` is the field of its column."""
        key = normalise(self.own.get(normalise(text), text))
        if under and (meaning := self.words[under].meanings.get(key)):
            return {under: meaning}
        if under and isinstance(self.words[under], State):
            return None
        said, rest = self.split(key)
        return said if said and not rest else None

    def split(self, text: str) -> tuple[dict[str, Any], list[str]]:
        """What the known words of a text say, and its other words. A field's second meaning is one."""
        said: dict[str, str] = {}
        words, rest = normalise(text).split("_"), []
        while words:
            name, meaning, length = next(self._starting(words), ("", "", 1))
            if (not name or said.setdefault(name, meaning) != meaning) and words[0] not in FILLER_WORDS:
                rest += words[:length]
            words = words[length:]
        return said, rest

    def recognises(self, column: Column) -> bool:
        """Whether half of its texts are these words, or else all are the letters of one field."""
        texts = filled_texts(column)
        if not 0 < len(texts) <= _MOST_DISTINCT:
            return False
        known = sum(self.meanings_in(text) is not None for text in texts)
        return 2 * known >= len(texts) or bool(self._field_of_letters(column))

    def read(
        self, headed: Mapping[str, Column], recognised: Sequence[Column], doubts: RowDoubts
    ) -> dict[str, list[str | None]]:
        """By field, each row's meaning. The columns that are `headed` as a field come first."""
        values: dict[str, list[str | None]] = {}
        for name, column in [*headed.items(), *((self._field_of_letters(each), each) for each in recognised)]:
            said = [{} if is_empty(text) else self.meanings_in(text, name) for text in column.texts]
            is_strict = any(own.name == name and not own.lenient for own in self.fields)
            for row, (line, code) in enumerate(zip(column.lines.tolist(), column.codes, strict=True)):
                if said[code] is None and is_strict and headed.get(name) is column:
                    cause = f"is not a {self.words[name].noun}. {self.cure(column, row, name)}"
                    column.refuse(column.codes == code, cause)
                elif said[code] is None:
                    doubts.degrade(line, self.unknown_word(column, row, name))
                for each, meaning in (said[code] or {}).items():
                    taken = values.setdefault(each, [None] * len(column))
                    taken[row] = taken[row] or meaning
                    if taken[row] != meaning:
                        doubts.degrade(line, f"'{column.name}' gives another {each}, which is not taken")
        return values

    def state_of(self, text: str, name: str) -> str | None:
        return None if is_empty(text) else (self.meanings_in(text, name) or {}).get(name, UNKNOWN_STATE)

    def unknown_word(self, column: Column, row: int, under: str = "") -> str:
        """A notice's text for a cell."""
        return (
            f"'{column.text(row)[:40]}' in '{column.name}' is not understood. {self.cure(column, row, under)}"
        )

    def cure(self, column: Column, row: int, under: str) -> str:
        kinds = [self.words[under]] if under else [w for w in self.words.values() if not isinstance(w, State)]
        choices = ", ".join(meaning for words in kinds for meaning in words.spellings)
        line = f'{self.stem}.{json.dumps(column.text(row)[:80], ensure_ascii=False)} = "WORD"'
        return f"Write one of {choices}, or name that WORD under [words] in vispera.toml: {line}"

    def _starting(self, words: list[str]) -> Iterator[tuple[str, str, int]]:
        """The field, meaning and length of each spelling with which `words` start, longest first."""
        for length in range(min(len(words), _LONGEST_SPELLING), 0, -1):
            spelling = "_".join(words[:length])
            for name, each in self.words.items():
                if len(spelling) > 1 and spelling in each.meanings and not isinstance(each, State):
                    yield name, each.meanings[spelling], length

    def _field_of_letters(self, column: Column) -> str:
        """`C` and `V` are a side. `C` alone may be anything, unless the heading tells."""
        texts = {normalise(text) for text in filled_texts(column)}
        for each in self.fields:
            if isinstance(each.cells, Words) and not isinstance(each.cells, State):
                meanings = {each.cells.meanings.get(text) for text in texts}
                if None not in meanings and (len(meanings) > 1 or each.is_told_by(column.name)):
                    return each.name
        return ""
