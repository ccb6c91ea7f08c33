"""A column of cells, and the numbers in it. `tables.times.parsing` reads its dates and times.

Each distinct text is parsed once, so a column of millions of meter readings costs little.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.errors import BadFile
from vispera.tables.choices import NeedsChoice

MISSING = (
    "",
    "-",
    "--",
    "–",
    "—",
    "na",
    "n/a",
    "#n/a",
    "#n/d",
    "nd",
    "n/d",
    "nan",
    "null",
    "none",
    "sin dato",
    "sin datos",
    "n/e",
    "n.a.",
    "n.a",
    "n.d.",
)
MAX_MAGNITUDE = 1e15  # beyond it, a float no longer holds every whole number and a decimal
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?"
AMBIGUOUS_NUMBER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 or 1,234: the mark may be for decimals or thousands


@dataclass(frozen=True)
class Column:
    """Row `i` holds the trimmed text `texts[codes[i]]`, and is on line `lines[i]` of the file `label`.

    `decimal_hint` says which decimal mark the rest of the table uses, for cells such as `1.234`, and
    `chosen_decimal` is the user's word on those. A column `is_spare` if others of its table say the same.
    """

    label: str
    name: str
    texts: pd.Series
    codes: NDArray[np.integer]
    lines: NDArray[np.integer]
    decimal_hint: Callable[[str], str | None] = lambda mark: None
    chosen_decimal: str | None = None
    is_spare: bool = False

    @classmethod
    def of(cls, label: str, name: str, cells: ArrayLike, lines: ArrayLike) -> "Column":
        """A column from cells that a reader has split itself."""
        codes, texts = pd.factorize(pd.Series(cells, dtype="str").fillna("").str.strip())
        return cls(label, name, pd.Series(texts), codes, np.asarray(lines))

    def __len__(self) -> int:
        return len(self.codes)

    def strings(self) -> pd.Categorical:
        """The text of each row."""
        return pd.Categorical.from_codes(self.codes, pd.Index(self.texts))

    def text(self, row: int) -> str:
        return str(self.texts.iloc[self.codes[row]])

    def cleared(self, texts: ArrayLike) -> "Column":
        """With an empty cell in place of each of its texts that is marked true."""
        codes, kept = pd.factorize(self.texts.mask(np.asarray(texts, bool), ""))
        return replace(self, texts=pd.Series(kept), codes=codes[self.codes])

    def blank(self) -> Flags:
        return self.by_row(self.texts == "")

    def by_row(self, marks: ArrayLike) -> Flags:
        """A mark for each row, from one for each of `texts`."""
        return np.asarray(marks, bool)[self.codes]

    def where(self, rows: Flags) -> "Column":
        """Only the rows marked true."""
        codes, used = pd.factorize(self.codes[rows])
        texts = self.texts.iloc[used].reset_index(drop=True)
        return replace(self, texts=texts, codes=codes.astype(np.int32), lines=self.lines[rows])

    def refuse(self, rows: ArrayLike, cause: str, option: str = "") -> None:
        """Raise `BadFile` for the first row marked true, if any: "'<cell>' in column '<name>' <cause>"."""
        if len(faulty := np.flatnonzero(rows)):
            text = self.text(faulty[0])
            cell = repr(text[:40]) if text else "the empty cell"
            fault = self.label, f"{cell} in column '{self.name}' {cause}", self.lines.item(faulty[0])
            raise NeedsChoice(*fault, option) if option else BadFile(*fault)

    def refuse_texts(self, texts: ArrayLike, cause: str) -> None:
        """Like `refuse`, with one mark for each of `texts`."""
        if np.any(texts):
            self.refuse(self.by_row(texts), cause)


def numbers(column: Column, decimal: str | None = None, unit: str = "") -> Floats:
    """The number in each row, NaN where the cell is empty or says `n/a` or the like.

    Reads decimal points or commas, thousands marks, exponents, and `(5)`, `5-` or `−5` for negatives. The
    cells decide the decimal mark; when they cannot (`1.234`), `decimal` does, then the rest of the table,
    and else the file is refused. `unit`, such as `EUR/MWh`, may follow a number.
    """
    texts = _tidy(column.texts, unit)
    mark = _decimal_mark(column, texts, decimal)
    thousands = "," if mark == "." else "."
    grouped = texts.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{mark}]\d*)?")
    clashing = texts.str.contains(thousands, regex=False) & ~grouped & texts.str.fullmatch(r"[+-]?[\d.,]+")
    column.refuse_texts(
        clashing, f"does not fit the column's decimal mark, '{mark}': use one mark throughout"
    )
    bare = texts.where(~grouped, texts.str.replace(thousands, "")).str.replace(mark, ".")
    readable = bare.str.fullmatch(_NUMBER)
    column.refuse_texts(~readable & (texts != ""), "is not a number: correct it or leave the cell empty")
    values = bare.where(readable, "nan").astype("double[pyarrow]").to_numpy(np.float64, na_value=np.nan)
    column.refuse_texts(np.abs(values) > MAX_MAGNITUDE, "is too large to be a measurement")
    return values[column.codes]


def whole_numbers(column: Column, low: int, high: int) -> Integers:
    """The integer in each row, which must be from `low` to `high`."""
    values = numbers(column, decimal=".")
    valid = (values >= low) & (values <= high) & (values == np.floor(values))
    column.refuse(~valid, f"is not a whole number from {low} to {high}")
    return values.astype(np.int64)


def decimal_votes(texts: pd.Series) -> dict[str, int]:
    """How many of these texts are numbers that only a decimal point, or only a decimal comma, explains."""
    marked = texts[
        texts.str.fullmatch(r"[+-]?[\d.,]*[.,]\d+(e[+-]?\d+)?") & ~texts.str.fullmatch(AMBIGUOUS_NUMBER)
    ]
    votes = {}
    for mark, other in (".,", ",."):
        as_decimal = marked.str.fullmatch(rf"[^{mark}]*[{mark}][^.,]+")
        as_thousands = marked.str.fullmatch(rf"[+-]?\d{{1,3}}([{other}]\d{{3}}){{2,}}")
        votes[mark] = int((as_decimal | as_thousands).sum())
    return votes


def _decimal_mark(column: Column, texts: pd.Series, declared: str | None) -> str:
    votes = decimal_votes(texts)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    doubtful = texts.str.fullmatch(AMBIGUOUS_NUMBER)
    if not doubtful.any():
        return "."
    doubtful_mark = texts[doubtful].iloc[0][-4]  # it stands before three digits
    if mark := column.chosen_decimal or declared or column.decimal_hint(doubtful_mark):
        return mark
    cause = "could have decimals or thousands: write it without a thousands mark, or with a fourth decimal"
    column.refuse(column.by_row(doubtful), cause, "import it with --decimal point or --decimal comma")
    return "."


def _tidy(texts: pd.Series, unit: str) -> pd.Series:
    """Lower case, with ASCII digits and signs, and no spaces or unit; empty for a missing value."""
    unusual = ~texts.str.fullmatch(r"(-?[0-9]([0-9.,]*[0-9])?)?")
    if not unusual.any():
        return texts
    odd = texts[unusual].str.normalize("NFKC").str.lower()
    odd = odd.mask(odd.isin(MISSING), "").str.replace("€", "eur").str.replace("[−–]", "-", regex=True)
    currency = "eur" if unit.startswith("EUR") else ""
    for written in filter(None, (unit.lower(), currency)):
        odd = odd.str.replace(rf"([\d)])\s*{re.escape(written)}$", r"\1", regex=True)
    if currency:
        odd = odd.str.replace(r"^(-?)eur\s*([\d-])", r"\1\2", regex=True)
    odd = odd.str.replace(r"^\(([\d.,' ]+)\)$", r"-\1", regex=True)  # (5)
    odd = odd.str.replace(r"^([\d.,' ]+)-$", r"-\1", regex=True)  # 5-
    spaced = odd.str.fullmatch(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
    odd = odd.mask(spaced, odd.str.replace("[ '’]", "", regex=True))  # 1 234 or 1'234
    return texts.mask(unusual, odd)
