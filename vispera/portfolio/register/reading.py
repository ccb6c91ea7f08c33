"""The optional register of supply points: a table with a row for each supply contract."""

from itertools import pairwise
from typing import Any

import numpy as np

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.portfolio.register.columns import COLUMNS
from vispera.portfolio.register.contract import SupplyContract
from vispera.sources.meters.curves import POINT_HEADINGS, supply_points
from vispera.tables.document import Document
from vispera.tables.reading import read_table
from vispera.tables.table import CellTable

_MIN_STEM_LETTERS = 4  # a shorter heading matches the start of a known one by chance


def read_register(document: Document) -> tuple[list[SupplyContract], list[Notice]]:
    """The contracts, by supply point and date. Columns of the user's own, such as a name, are ignored."""
    table = read_table(document, POINT_HEADINGS)
    _refuse_mistyped_headings(table)
    rows = zip(_parse_rows(table), table.lines, strict=True)
    line_of = {SupplyContract(**fields): int(line) for fields, line in rows}
    contracts = sorted(line_of, key=lambda contract: (contract.supply_point, contract.first_day))
    _refuse_impossible_dates(table.label, contracts, line_of)
    return contracts, []


def _parse_rows(table: CellTable) -> list[dict[str, Any]]:
    """For each row, the fields of `SupplyContract` that it fills."""
    point_heading = next(name for name in POINT_HEADINGS if name in table)
    rows: list[dict[str, Any]] = [{"supply_point": point} for point in supply_points(table[point_heading])]
    for field, column in COLUMNS.items():
        cells = table.find(*column.headings)
        if cells is None or cells.blank().all():
            continue
        filled = ~cells.blank()
        for row, value in zip(np.flatnonzero(filled), column.parse(cells.where(filled)), strict=True):
            rows[row][field] = value
    return rows


def _refuse_impossible_dates(
    label: str, contracts: list[SupplyContract], line_of: dict[SupplyContract, int]
) -> None:
    for contract in contracts:
        if contract.last_day < contract.first_day:
            raise BadFile(label, "last_day is before first_day: correct one of them", line_of[contract])
    for earlier, later in pairwise(contracts):
        if earlier.supply_point == later.supply_point and later.first_day <= earlier.last_day:
            cause = f"its supply point is also on line {line_of[earlier]}"
            raise BadFile(label, f"{cause}: end one contract before the other starts", line_of[later])


def _refuse_mistyped_headings(table: CellTable) -> None:
    """An unknown heading is the user's own, unless it is nearly that of a column which is absent."""
    known = {heading for column in COLUMNS.values() for heading in column.headings}
    absent = [field for field, column in COLUMNS.items() if table.find(*column.headings) is None]
    for name, heading in zip(table.names, table.headings, strict=True):
        same_stem = [field for field in absent if _share_a_stem(name, field)]
        misspelt = [field for field in absent if _differ_by_a_letter(name, field)]
        if name not in known and (same_stem or misspelt):
            cause = f"there is no column '{heading}' in a register{hint(name, same_stem or misspelt)}"
            raise BadFile(table.label, cause, table.header_line)


def _share_a_stem(name: str, field: str) -> bool:
    return len(name) >= _MIN_STEM_LETTERS and (name.startswith(field) or field.startswith(name))


def _differ_by_a_letter(name: str, field: str) -> bool:
    unshared_letters = set(name) ^ set(field)
    return len(unshared_letters) <= 1 and abs(len(name) - len(field)) <= 1
