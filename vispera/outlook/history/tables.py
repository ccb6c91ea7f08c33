"""The user's own tables: a column of periods, and a column for each quantity."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.market.periods import Period, calendar_period
from vispera.outlook import timeline
from vispera.outlook.history.source import MIN_SHARE_KNOWN, Observations, wanted_columns
from vispera.outlook.model.schema import OutlookModel
from vispera.tables import cells
from vispera.tables.formats.text import normalise
from vispera.tables.limits import MB
from vispera.tables.reading import open_document, read_table
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates

MAX_TABLE_BYTES = 20 * MB
LONGEST_MONTH = np.timedelta64(31, "D")
DAYS_IN_A_QUARTER = (90, 91, 92)
MIN_SHARE_OF_LAST_PERIOD = 0.9  # stricter than for the others, since the last may still be under way
PERIOD_HEADINGS = (
    "period",
    "date",
    "t",
    "time",
    "timestamp",
    "month",
    "periodo",
    "fecha",
    "mes",
    "year",
    "ano",
)
_NAMED_MONTH = r"^([A-Za-z]{3,}\.?[- ]\d\d)$"  # `ene-27`, as a spreadsheet shows January 2027
_FIRST_OF_MONTH = r"0?1[-/.](0?[1-9]|1[0-2])[-/.]\d+"
_MONTH_THEN_FIRST = r"(0?[1-9]|1[0-2])[-/.]0?1[-/.]\d+"
_NUMBER = r"[-+\d.,]+"
_BRACKETED_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


@dataclass(frozen=True)
class TableSource:
    """History from a table, whose rows count as known once their period is over."""

    columns: pd.DataFrame
    label: str
    notices: Sequence[Notice] = ()

    def observations(self, before: pd.Timestamp | None = None) -> Observations:
        known = self.columns if before is None else self.columns[self.columns.index < before]
        return Observations(known, self.label, "add rows to the table", self.notices)


def read_history(model: OutlookModel) -> TableSource:
    """The columns that the model observes, by period. Finer rows are averaged over whole periods."""
    table, days = _open_table(Path(str(model.history)))
    positions = _value_columns(table)
    names = wanted_columns(model, lambda name: normalise(name) in positions)
    for name in names:
        if normalise(name) not in positions:
            cause = f"has no column '{name}'{hint(name, filter(None, positions))}"
            raise BadFile(table.label, cause, table.header_line)
    if model.months == 1 and _more_than_a_month_apart(days):
        cause = 'its rows are more than a month apart: set step = "half-year" in the model'
        raise BadFile(table.label, cause)
    columns = {name: cells.numbers(table[positions[normalise(name)]]) for name in names}
    by_period = pd.DataFrame(columns, index=days).groupby(timeline.containing(days, model.months))
    incomplete = _incomplete(by_period.count())
    notices = []
    if left_out := [
        timeline.label(start, model.months) for start in incomplete.index[incomplete.any(axis=1)]
    ]:
        text = f"{table.label} covers only part of {', '.join(left_out)}: those values are left out."
        notices.append(Notice.warning("history", text))
    return TableSource(by_period.mean().mask(incomplete), table.label, notices)


def read_paths(path: Path, variables: Sequence[str]) -> dict[str, dict[date, float]]:
    """For each variable that has a column, its values by day."""
    table, days = _open_table(path)
    variable_by_heading = {normalise(name): name for name in variables}
    points = {}
    for heading, position in _value_columns(table).items():
        if heading in variable_by_heading:
            values = pd.Series(cells.numbers(table[position]), index=days.date).dropna()
            points[variable_by_heading[heading]] = values.to_dict()
        elif heading and table[position].texts.str.fullmatch(_NUMBER).any():
            cause = f"the column '{table.headings[position]}' is not a variable{hint(heading, variables)}"
            raise BadFile(table.label, cause, table.header_line)
    if not any(points.values()):
        raise BadFile(table.label, f"has no values of any variable ({', '.join(variables)})")
    return {name: values for name, values in points.items() if values}


def _more_than_a_month_apart(days: pd.DatetimeIndex) -> bool:
    return len(days) > 1 and np.diff(days.sort_values()).min() > LONGEST_MONTH


def _incomplete(row_counts: pd.DataFrame) -> pd.DataFrame:
    """By period and column, whether it has some values, but clearly fewer than that column usually has."""
    counts = row_counts.replace(0, np.nan)
    usual = counts.median()
    incomplete = counts < usual * MIN_SHARE_KNOWN
    incomplete.iloc[-1] |= counts.iloc[-1] < usual * MIN_SHARE_OF_LAST_PERIOD
    return incomplete


def _open_table(path: Path) -> tuple[CellTable, pd.DatetimeIndex]:
    table = read_table(open_document(path, MAX_TABLE_BYTES), PERIOD_HEADINGS)
    if not len(table):
        raise BadFile(table.label, "has no rows below its header")
    table = table.where(~_repeated_rows(table))
    column = table[_period_heading(table)]
    days = _first_days(column)
    column.refuse(pd.Index(days).duplicated(), "is there twice, with other values: keep one row")
    return table, pd.DatetimeIndex(days)


def _first_days(column: cells.Column) -> np.ndarray:
    """The first day of each row. The rows are all periods, or else mostly dates and quarters."""
    periods = [_period_longer_than_a_day(text) for text in column.texts]
    not_periods = [period is None for period in periods]
    dates_or_quarters = [period is None or len(period) in DAYS_IN_A_QUARTER for period in periods]
    if any(not_periods) and np.mean(dates_or_quarters) > 0.5:
        return _read_as_dates(column)
    column.refuse_texts(
        not_periods, "is not a period: write it as 2024-07, 2024-Q3, 2024-H2 or 2024.5, like the others"
    )
    return np.array([period.first for period in periods if period], "datetime64[D]")[column.codes]


def _period_longer_than_a_day(text: str) -> Period | None:
    period = calendar_period(text)
    return period if period and len(period) > 1 else None


def _read_as_dates(column: cells.Column) -> np.ndarray:
    """1/2/2024, 1/3/2024 and so on are read as months, which is likelier here than days of January."""
    texts = column.texts.str.replace(_NAMED_MONTH, r"1-\1", regex=True)
    day_first = texts.str.fullmatch(_FIRST_OF_MONTH)
    if texts.str.fullmatch(_MONTH_THEN_FIRST).all():
        column.refuse_texts(~day_first, "could be day/month or month/day: write it as YYYY-MM")
    return dates(replace(column, texts=texts), day_first=day_first.all())


def _repeated_rows(table: CellTable) -> Flags:
    cell_codes = np.column_stack([codes for _, codes in table.cells])
    return pd.DataFrame(cell_codes).duplicated().to_numpy()


def _period_heading(table: CellTable) -> str:
    return next(name for name in PERIOD_HEADINGS if name in table)


def _value_columns(table: CellTable) -> dict[str, int]:
    """Where each column of values is, by its name without any unit in brackets."""
    positions: dict[str, int] = {}
    for position, heading in enumerate(table.headings):
        name = normalise(_BRACKETED_UNIT.sub("", heading))
        if name and name in positions:
            raise BadFile(table.label, f"has two columns named '{name}': keep one", table.header_line)
        if name != _period_heading(table):
            positions[name] = position
    return positions
