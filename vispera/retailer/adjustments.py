"""What the analyst knows and the curves do not: the stoppages and extra loads in adjustments.csv."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.market.calendar import wall_clock
from vispera.market.periods import Period
from vispera.retailer.register.reading import POINT_HEADINGS
from vispera.sources.meters.curves import PORTFOLIO, supply_points
from vispera.tables.cells import Column, numbers
from vispera.tables.formats.text import normalise
from vispera.tables.schema import (
    FIRST_DAY_HEADINGS,
    LAST_DAY_HEADINGS,
    NO_GLOSSARY,
    SAYS_CANCELLED,
    STATUS,
    Day,
    Field,
    Glossary,
    Number,
    OwnTable,
    RowDoubts,
    Schema,
    Text,
    WholeColumn,
    lines_of,
)
from vispera.tables.times.weekdays import SOME_WEEKDAY, weekdays_named

MAX_FACTOR = 10  # a larger one is a percentage without its sign
MAX_KW = 1_000_000  # more than any one customer draws
DAY_MINUTES = 24 * 60

ClockSpan: TypeAlias = tuple[int, int]
"""Minutes after midnight on a Madrid clock: the start, and the end, which is left out."""

WHOLE_DAY: ClockSpan = (0, DAY_MINUTES)

_PORTFOLIO_WORDS = (PORTFOLIO, "cartera", "total", "todos", "all")
_ONE_DAY_HEADINGS = "fecha date dia day"
_A_DAY = r"\d{5}|\d\D+\d+\D+\d|\d\W+[^\W\d]{3}\D+\d"  # and not a month, such as 08/2026
_ALL_DAY_WORDS = ("", "all", "all_day", "todas", "todo_el_dia")
_SAYS_HOURS = re.compile(r"hour|hora|time|period")  # left unused, such a column would widen a row to all day
_CLOCK = r"(\d\d?)(?:[:.h](\d\d)(?::00|:59)?)? ?h?"
_SPAN = re.compile(rf"(?:de |from )?{_CLOCK} ?(?:-|–|a|to) ?{_CLOCK}")
_SPAN_EXAMPLE = "write a span such as 8-14 or 22:00-06:30, in whole quarter-hours"


@dataclass(frozen=True)
class Adjustment:
    """A change to the load of one supply point, or of all. It is a `factor` or so many `kw`, never both.

    Attributes:
        supply_point: Its code, or `PORTFOLIO`.
        days: The days on which it holds.
        spans: The times of each day at which it holds.
        factor: What the load is multiplied by; 0 is a stoppage.
        kw: What is added to the load.
        reason: The user's words, which may name a customer.
        line: Its line in the file.
    """

    supply_point: str
    days: Period
    spans: tuple[ClockSpan, ...] = (WHOLE_DAY,)
    factor: float = 1.0
    kw: float = 0.0
    reason: str = ""
    line: int = field(default=0, compare=False)

    def applies_on(self, day: date) -> bool:
        return self.days.first <= day <= self.days.last

    def covers(self, quarters: pd.DatetimeIndex) -> Flags:
        return self._covers(wall_clock(quarters).astype("datetime64[m]").astype(np.int64) % DAY_MINUTES)

    @property
    def share_of_hours(self) -> Floats:
        """Shape (24,): how much of each clock hour it covers."""
        return self._covers(np.arange(DAY_MINUTES)).reshape(24, 60).mean(axis=1)

    def change(self, kw: Floats) -> Floats:
        """No load falls below zero."""
        return np.maximum(kw * self.factor + self.kw, 0)

    def applied_to(self, kw: Floats, quarters: pd.DatetimeIndex) -> Floats:
        return np.where(self.covers(quarters), self.change(kw), kw)

    def applied_by_hour(self, kwh: NDArray[np.floating]) -> Floats:
        """`kwh` has the clock hours along its last axis."""
        return kwh + (self.change(kwh.astype(float)) - kwh) * self.share_of_hours

    def holds_on(self, days: Dates) -> Flags:
        return (np.datetime64(self.days.first) <= days) & (days <= np.datetime64(self.days.last))

    def is_copied(self, source_days: Dates, rows: Sequence["Adjustment"]) -> Flags:
        """Whether one of `rows` made this change on each source day, so that a copy of it has the change."""
        alike = [row for row in rows if (row.factor, row.kw, row.spans) == (self.factor, self.kw, self.spans)]
        if self.factor == 0 or not alike:
            return np.zeros(len(source_days), dtype=bool)
        return np.logical_or.reduce([row.holds_on(source_days) for row in alike])

    def _covers(self, minutes: Integers) -> Flags:
        """A span that ends before it starts, such as 22-6, is the evening and the night of each day."""
        covered = np.zeros(len(minutes), dtype=bool)
        for start, end in self.spans:
            from_start, before_end = minutes >= start, minutes < end
            covered |= from_start & before_end if start < end else from_start | before_end
        return covered


@dataclass(frozen=True)
class Adjustments:
    """`name` is the file's, for messages."""

    rows: tuple[Adjustment, ...] = ()
    notices: tuple[Notice, ...] = ()
    name: str = "adjustments.csv"

    @classmethod
    def read(cls, path: Path | None, glossary: Glossary = NO_GLOSSARY) -> "Adjustments":
        if path is None:
            return cls()
        table, doubts = ADJUSTMENTS.open(path, glossary), RowDoubts(ADJUSTMENTS.subject, path.name)
        _fill_single_days(table, doubts)
        _refuse_impossible(table)
        _doubt_bare_percentages(table, doubts)
        rows: list[Adjustment] = []
        for (line, row), spans in zip(table.rows(), _spans(table), strict=True):
            whole = Adjustment(
                row["supply_point"],
                Period(row["first_day"], row["last_day"]),
                spans or (WHOLE_DAY,),
                factor=1.0 if row["factor"] is None else row["factor"],
                kw=row["kw"] or 0.0,
                reason=row["reason"] or "",
                line=line,
            )
            rows += _on_weekdays(whole, row["weekdays"], doubts)
            if len(rows) > ADJUSTMENTS.max_rows:
                cause = f"counting each week of its weekdays, the file has over {ADJUSTMENTS.max_rows:,} rows"
                raise BadFile(str(path), f"{cause}: give nearer last days", line)
            if not row["status"] and SAYS_CANCELLED.fullmatch(whole.reason.strip(" .!")):
                doubts.degrade(line, "its reason calls it cancelled, and it still counts. Give its status")
        return cls(tuple(rows), (*doubts.notices(), *table.notices), path.name)

    @property
    def stoppages(self) -> list[Adjustment]:
        return [row for row in self.rows if row.factor == 0]

    def where(self, rows: Sequence[Adjustment]) -> str:
        return lines_of(self.name, (row.line for row in rows))


def _fill_single_days(table: OwnTable, doubts: RowDoubts) -> None:
    """A row with no last day is of one day. Under `Desde`, it may also mean that it goes on."""
    first_days, is_open = table.values["first_day"], table.columns["last_day"].blank()
    starts = table.columns["first_day"]
    names_a_day = starts.by_row(starts.texts.str.contains(_A_DAY))
    for row in np.flatnonzero(is_open & names_a_day):
        table.values["last_day"][row] = first_days[row]
        if normalise(starts.name) not in _ONE_DAY_HEADINGS.split():
            doubts.warn(table.lines[row], "it has no last day, and is taken for its first alone. Give one")


def _doubt_bare_percentages(table: OwnTable, doubts: RowDoubts) -> None:
    column = table.columns["factor"]
    if "%" in column.name + table.units.get("factor", ""):
        for row, factor in enumerate(table.values["factor"]):
            if factor and "%" not in column.text(row):
                doubts.degrade(
                    table.lines[row], "the factor has no %, and multiplies the load. Write 50% for half"
                )


def _on_weekdays(row: Adjustment, text: str | None, doubts: RowDoubts) -> list[Adjustment]:
    """The row, or one like it for each run of days on those weekdays."""
    if text is None:
        return [row]
    if not (weekdays := weekdays_named(text)):
        doubts.degrade(row.line, "its weekdays are not understood, so it holds on all. Write L-V or Sat, Sun")
        return [row]
    days = (row.days.first + timedelta(number) for number in range(len(row.days)))
    runs = [list(run) for holds, run in groupby(days, lambda day: day.weekday() in weekdays) if holds]
    if not runs:
        doubts.degrade(row.line, "none of its days is one of its weekdays, so it never holds. Correct one")
    return [replace(row, days=Period(run[0], run[-1])) for run in runs]


def _refuse_impossible(table: OwnTable) -> None:
    for column in table.unused:
        if _SAYS_HOURS.search(normalise(column.name)):
            cause = f"'{column.name}' is not understood: give 'hours', or 'from_hour' and 'to_hour'"
            raise BadFile(column.label, cause)
    table.refuse_unless_span("should give a day")
    no_change = "should give a factor, unless the row has kw"
    if table.unused:
        no_change += f". Not read: {some_of([repr(column.name) for column in table.unused])}"
    table.refuse("factor", lambda row: row["factor"] is None and row["kw"] is None, no_change)
    both = "stands beside a factor: give one of the two"
    table.refuse("kw", lambda row: row["factor"] is not None and row["kw"] is not None, both)
    table.refuse("kw", lambda row: row["kw"] == 0, "would add nothing: for a stoppage, give the factor 0")
    table.refuse(
        "kw", lambda row: abs(row["kw"] or 0) > MAX_KW, "is too large to be a customer's power in kW"
    )


def _points(column: Column) -> list[str]:
    is_portfolio = column.by_row([normalise(text) in _PORTFOLIO_WORDS for text in column.texts])
    points = np.full(len(column), PORTFOLIO, dtype=object)
    if not is_portfolio.all():
        points[~is_portfolio] = supply_points(column.where(~is_portfolio))
    return points.tolist()


def _factors(column: Column) -> list[float | None]:
    is_percent = column.by_row(column.texts.str.endswith("%"))
    factors = numbers(replace(column, texts=column.texts.str.rstrip("% \xa0")))
    factors = np.where(is_percent, factors / 100, factors)
    is_signed = column.by_row(column.texts.str.startswith("+"))
    column.refuse(
        (factors < 0) | (factors > MAX_FACTOR) | is_signed,
        f"is not a factor from 0 to {MAX_FACTOR}: write 0 for a stoppage, and 0.5 or 50% for half the load",
    )
    return [None if np.isnan(factor) else factor for factor in factors.tolist()]


def _spans(table: OwnTable) -> list[tuple[ClockSpan, ...] | None]:
    """From `hours`, or from `from_hour` and `to_hour`."""
    table.refuse(
        "from_hour", lambda row: row["to_hour"] and not row["from_hour"], "should give the first hour"
    )
    table.refuse(
        "to_hour", lambda row: row["from_hour"] and not row["to_hour"], "should give the hour of the end"
    )
    hours, start, end = (table.columns[name] for name in ("hours", "from_hour", "to_hour"))
    table.refuse(
        "hours", lambda row: row["hours"] and row["from_hour"], f"stands beside '{start.name}': give one"
    )
    if any(table.values["from_hour"]):
        texts = [
            row["hours"] or (row["from_hour"] and f"{row['from_hour']}-{row['to_hour']}")
            for _, row in table.rows()
        ]
        hours = Column.of(start.label, f"{start.name}' to '{end.name}", texts, start.lines)
    return Text(_parse_spans, f"is not a time of day: {_SPAN_EXAMPLE}").read(hours)


def _parse_spans(text: str) -> tuple[ClockSpan, ...]:
    """`8-14`, `de 8 a 14 h`, or several spans such as `8-14, 16:30-20`."""
    if normalise(text) in _ALL_DAY_WORDS:
        return (WHOLE_DAY,)
    spans = []
    for part in re.split(r"[,;]| y | and ", " ".join(text.lower().split())):
        match = _SPAN.fullmatch(part.strip())
        if not match:
            raise ValueError(text)
        start_hour, start_minute, end_hour, end_minute = (int(number or 0) for number in match.groups())
        start, end = 60 * start_hour + start_minute, 60 * end_hour + end_minute
        end += end % 15 == 14  # 23:59 is the last minute, and is included
        on_quarters = start % 15 == end % 15 == 0 and max(start_minute, end_minute) < 60
        if not on_quarters or start == end or start >= DAY_MINUTES or end > DAY_MINUTES:
            raise ValueError(text)
        spans.append((start, end))
    return tuple(spans)


ADJUSTMENTS = Schema("adjustments", "adjustments", keys=("first_day",), by_year=True,
                     max_rows=50_000, fields=[
    Field("supply_point", "CUPS", "The supply point, or `portfolio` for all.", WholeColumn(_points),
          f"{POINT_HEADINGS} suministro punto", required=True),
    Field("first_day", "Desde", "The first day.", Day(),
          f"{FIRST_DAY_HEADINGS} {_ONE_DAY_HEADINGS}", required=True),
    Field("last_day", "Hasta", "The last day, which is included.", Day(is_end=True), LAST_DAY_HEADINGS),
    Field("weekdays", "Días de la semana", "Such as L-V or Sat, Sun. Empty is all.", Text(str.strip),
          "dias?(_semana)? weekday days(_of)?(_the)?(_week)?", shape=SOME_WEEKDAY),
    Field("hours", "Horas", "Such as 8-14 or 22:00-06:30. Empty is all day.", Text(str.strip),
          "horario franja(_horaria)?"),
    Field("from_hour", "Hora de inicio", "With to_hour, instead of hours.", Text(str.strip),
          "start_hour hour_from start_time from_time hora_(inicio|desde) desde_hora"),
    Field("to_hour", "Hora de fin", "With from_hour, instead of hours.", Text(str.strip),
          "end_hour hour_to end_time to_time hora_(fin|hasta) hasta_hora"),
    Field("factor", "Factor", "What the load is multiplied by: 0 for a stoppage, 0.5 or 50% for half.",
          WholeColumn(_factors), "coeficiente multiplicador"),
    Field("kw", "Potencia (kW)", "Instead of a factor, the kW that are added or taken off.", Number("kW"),
          "(ajuste|variacion)_kw"),
    Field("reason", "Motivo", "Any text.", headings="causa razon comentario observaciones"),
    STATUS,
])  # fmt: skip
