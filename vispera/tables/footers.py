"""The totals, means and footnotes below a table whose rows are times."""

import re
from dataclasses import replace

import numpy as np

from vispera.tables.table import CellTable

_MOST_LINES = 10
_TOTAL = re.compile(
    r"(?i)\b(totale?s?|suma?|m[eé]di[ao]s?|promedios?|average|mean|m[aá]x(im[aou]m?)?|m[ií]n(im[aou]m?)?)\b"
)
_DATE_OR_TIME = re.compile(r"\d[-/:.]\d+[-/:.]\d|\d:\d\d|\d{8}")
_SENTENCE = re.compile(r"[*#(]* ?[^\W\d]\S* .*[^\W\d_]{2}.*")


def without_footer(table: CellTable) -> CellTable:
    """A footnote may state the zone or the unit, so it joins the titles."""
    end = len(table)
    footnotes: list[str] = []
    while end > max(len(table) - _MOST_LINES, 1):
        filled = [cell for cell in table.row(end - 1) if cell]
        if len(filled) == 1 and _is_footnote(table, filled[0]):
            footnotes += filled
        elif not _is_total(filled):
            break
        end -= 1
    body = table.without(np.arange(len(table)) >= end, "of totals or notes below the table")
    return replace(body, titles=[*table.titles, *footnotes])


def _is_footnote(table: CellTable, text: str) -> bool:
    """Not what is left of a row that was cut short, which starts like the row before it."""
    return bool(_SENTENCE.fullmatch(text)) and not _starts_other_rows(table, text)


def _starts_other_rows(table: CellTable, text: str) -> bool:
    first = table[0]
    return bool(first.by_row(first.texts.str.startswith(text)).sum() > 1)


def _is_total(cells: list[str]) -> bool:
    return any(map(_TOTAL.search, cells)) and not any(map(_DATE_OR_TIME.search, cells))
