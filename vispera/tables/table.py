"""A table of text cells that remembers where each came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vispera.core.errors import BadFile
from vispera.core.notices import Notice, Severity
from vispera.core.wording import counted, some_of
from vispera.tables.cells import Column, decimal_votes
from vispera.tables.choices import DECIMAL_MARKS, NO_CHOICES, Choices
from vispera.tables.formats.text import normalise

Cells = tuple[pd.Series, NDArray[np.integer]]
"""One column: its distinct texts, and the position among them of each row's."""

_USUAL_DECIMAL_MARK = {",": ".", ";": ","}  # by separator
_COLUMNS_SHOWN = 12
_TARIFFS = ("tariff", "tarifa", "tarifa_atr", "peaje")  # their 6.1 is a name, and shows no decimal mark


def columns_seen(headings: Sequence[str]) -> str:
    """The headings, for a refusal."""
    return f"its columns ({some_of((heading[:50] for heading in headings if heading), _COLUMNS_SHOWN)})"


@dataclass(frozen=True)
class CellTable:
    """`table["kwh"]`, or `table[0]` by position, is a `Column` for `numbers`, `dates` or `instants`.

    `headings` are as written and `names` normalised and mapped. `titles` are the lines above the
    header, and `units` the cells of a row of units below it. `separator` is empty for a workbook or Parquet.
    `sheet` is the name of a workbook's sheet, and `notices` count the rows that were passed over.
    """

    label: str
    headings: Sequence[str]
    cells: Sequence[Cells]
    lines: NDArray[np.integer]
    separator: str = ""
    header_line: int | None = None
    titles: Sequence[str] = ()
    units: Sequence[str] = ()
    choices: Choices = NO_CHOICES
    sheet: str = ""
    notices: tuple[Notice, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        return self.choices.renamed([normalise(heading) for heading in self.headings])

    @property
    def seen(self) -> str:
        return columns_seen(self.headings)

    def is_mapped(self, position: int) -> bool:
        """Whether the user gave the column its name."""
        return normalise(self.headings[position]) in dict(self.choices.columns)

    def is_left_out(self, position: int) -> bool:
        return self.is_mapped(position) and not self.names[position]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __getitem__(self, key: str | int) -> Column:
        if isinstance(key, str):
            if (count := self.names.count(key)) != 1:
                fault = f"has {count} columns named '{key}': keep one" if count else f"has no column '{key}'"
                raise BadFile(self.label, fault, self.header_line)
            key = self.names.index(key)
        texts, codes = self.cells[key]
        decimal = DECIMAL_MARKS.get(self.choices.decimal)
        return Column(self.label, self.headings[key], texts, codes, self.lines, self._decimal_hint, decimal)

    def find(self, *names: str) -> Column | None:
        """The first of these columns that the table has."""
        return next((self[name] for name in names if name in self), None)

    def row(self, position: int) -> list[str]:
        return [texts.iloc[codes[position]] for texts, codes in self.cells]

    def where(self, rows: ArrayLike) -> "CellTable":
        """Only the rows marked true."""
        keep = np.asarray(rows, bool)
        if keep.all():
            return self
        columns = (self[position].where(keep) for position in range(len(self.cells)))
        cells = [(column.texts, column.codes) for column in columns]
        return replace(self, cells=cells, lines=self.lines[keep])

    def without(self, rows: ArrayLike, what: str, severity: Severity = Severity.INFO) -> "CellTable":
        """Without the rows marked true, and with a notice: "passed over 2 rows <what> (from line 7)"."""
        marked = np.asarray(rows, bool)
        if not marked.any():
            return self
        where = f"sheet '{self.sheet}', from line" if self.sheet else "from line"
        text = f"passed over {counted(int(marked.sum()), 'row')} {what} ({where} {self.lines[marked][0]})"
        return replace(self.where(~marked), notices=(*self.notices, Notice(severity, "files", text)))

    def _decimal_hint(self, doubtful_mark: str) -> str | None:
        """The mark that other columns use; else the doubtful one, if it is what goes with the separator."""
        amounts = [
            texts for (texts, _), name in zip(self.cells, self.names, strict=True) if name not in _TARIFFS
        ]
        votes = decimal_votes(pd.concat(amounts, ignore_index=True))
        if len(marks := [mark for mark, count in votes.items() if count]) == 1:
            return marks[0]
        return doubtful_mark if _USUAL_DECIMAL_MARK.get(self.separator) == doubtful_mark else None
