"""Reading adjustments.csv as people keep it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vispera.consumption.bidding.adjustments.adjustment import DAY_MINUTES, WHOLE_DAY, Adjustment, ClockSpan
from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.market.periods import Period
from vispera.sources.meters.curves import PORTFOLIO, supply_points
from vispera.tables.cells import Column, numbers
from vispera.tables.formats.text import normalise
from vispera.tables.limits import MB
from vispera.tables.reading import open_document, read_table
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates_together

FILE_NAMES = ("adjustments.csv", "adjustments.xlsx")
MAX_BYTES = 5 * MB
MAX_ROWS = 50_000
MAX_FACTOR = 10  # a larger one is a percentage without its sign
MAX_KW = 1_000_000  # more than any one customer draws

HEADINGS = {
    "supply_point": "supply_point cups punto_de_suministro punto_suministro suministro punto",
    "first_day": "first_day start from start_date inicio desde fecha_inicio fecha_de_inicio primer_dia "
    "fecha_desde",
    "last_day": "last_day end to end_date fin hasta fecha_fin fecha_de_fin ultimo_dia fecha_hasta",
    "hours": "hours horas horario franja franja_horaria",
    "from_hour": "from_hour start_hour hour_from start_time from_time hora_inicio hora_de_inicio hora_desde "
    "desde_hora",
    "to_hour": "to_hour end_hour hour_to end_time to_time hora_fin hora_de_fin hora_hasta hasta_hora",
    "factor": "factor coeficiente multiplicador",
    "kw": "kw potencia_kw ajuste_kw variacion_kw",
    "reason": "reason motivo causa razon comentario observaciones",
}
REQUIRED = ("supply_point", "first_day", "last_day")
_PORTFOLIO_WORDS = (PORTFOLIO, "cartera", "total", "todos", "all")
_ALL_DAY_WORDS = ("", "all", "all_day", "todas", "todo_el_dia")
_SAYS_HOURS = re.compile(r"hour|hora|time|period")  # left unused, such a column would widen a row to all day
_CLOCK = r"(\d\d?)(?:[:.h](\d\d)(?::00)?)? ?h?"
_SPAN = re.compile(rf"(?:de |from )?{_CLOCK} ?(?:-|–|a|to) ?{_CLOCK}")
_SPAN_EXAMPLE = "write a span such as 8-14 or 22:00-06:30, in whole quarter-hours"


@dataclass(frozen=True)
class AdjustmentFile:
    """`name` is the file's, for messages."""

    rows: tuple[Adjustment, ...] = ()
    notices: tuple[Notice, ...] = ()
    name: str = FILE_NAMES[0]

    def where(self, rows: Sequence[Adjustment]) -> str:
        return f"{self.name}, line{'s' if len(rows) > 1 else ''} {some_of(str(row.line) for row in rows)}"


def load_adjustments(home: Home) -> AdjustmentFile:
    """The home's adjustments.csv or adjustments.xlsx, in any letter case; no rows if it keeps neither."""
    found = sorted(path for path in home.root.glob("[aA]*") if path.name.lower() in FILE_NAMES)
    if len(found) > 1:
        raise BadFile(str(found[0]), f"{found[1].name} is beside it: keep one of them")
    return read_adjustments(found[0]) if found else AdjustmentFile()


def read_adjustments(path: Path) -> AdjustmentFile:
    document = open_document(path, MAX_BYTES)
    if not document.content.strip():
        return AdjustmentFile(name=path.name)
    table = read_table(document, *(tuple(HEADINGS[role].split()) for role in REQUIRED))
    if len(table) > MAX_ROWS:
        raise BadFile(table.label, f"has more than the limit of {MAX_ROWS:,} rows")
    columns, unused = _columns(table)
    if not len(table):
        return AdjustmentFile(name=path.name)
    rows = map(
        Adjustment,
        _points(columns["supply_point"]),
        _days(columns["first_day"], columns["last_day"]),
        _spans(columns),
        *_changes(columns),
        columns["reason"].strings(),
        table.lines.tolist(),
    )
    text = f"These columns of {path.name} are not used: {', '.join(unused)}."
    return AdjustmentFile(tuple(rows), (Notice.info("adjustments", text),) if unused else (), path.name)


def _columns(table: CellTable) -> tuple[dict[str, Column], list[str]]:
    """A column for each role, empty if the table lacks it, and the headings of those that have no role."""
    role_of = {heading: role for role, headings in HEADINGS.items() for heading in headings.split()}
    columns: dict[str, Column] = {}
    unused = []
    for position, name in enumerate(table.names):
        column, role = table[position], role_of.get(name)
        if role and role not in columns:
            columns[role] = column
        elif role and role != "reason":
            cause = f"'{columns[role].name}' and '{column.name}' both give the {role}: keep one"
            raise BadFile(table.label, cause, table.header_line)
        elif column.blank().all():
            continue
        elif _SAYS_HOURS.search(name):
            cause = f"'{column.name}' is not understood: give 'hours', or 'from_hour' and 'to_hour'"
            raise BadFile(table.label, cause, table.header_line)
        else:
            unused.append(column.name or "one without a heading")
    if "factor" not in columns and "kw" not in columns:
        raise BadFile(table.label, "needs a column 'factor' or 'kw'", table.header_line)
    empty = {role: Column.of(table.label, role, [""] * len(table), table.lines) for role in HEADINGS}
    return empty | columns, unused


def _points(column: Column) -> list[str]:
    is_portfolio = column.by_row([normalise(text) in _PORTFOLIO_WORDS for text in column.texts])
    points = np.full(len(column), PORTFOLIO, dtype=object)
    if not is_portfolio.all():
        points[~is_portfolio] = supply_points(column.where(~is_portfolio))
    return points.tolist()


def _days(first: Column, last: Column) -> list[Period]:
    for column in (first, last):
        column.refuse(column.blank(), "should give a day")
    first_days, last_days = dates_together(first, last)
    last.refuse(last_days < first_days, "is before the first day")
    return list(map(Period, first_days.tolist(), last_days.tolist()))


def _changes(columns: Mapping[str, Column]) -> tuple[list[float], list[float]]:
    """Each row's factor and kW. The one that a row leaves empty changes nothing."""
    factor, kw = _factors(columns["factor"]), numbers(columns["kw"], unit="kW")
    columns["factor"].refuse(np.isnan(factor) & np.isnan(kw), "should give a factor, unless the row has kw")
    columns["kw"].refuse(~np.isnan(factor) & ~np.isnan(kw), "stands beside a factor: give one of the two")
    columns["kw"].refuse(kw == 0, "would add nothing: for a stoppage, give the factor 0")
    columns["kw"].refuse(np.abs(kw) > MAX_KW, "is too large to be a customer's power in kW")
    return np.nan_to_num(factor, nan=1).tolist(), np.nan_to_num(kw).tolist()


def _factors(column: Column) -> Floats:
    is_percent = column.by_row(column.texts.str.endswith("%"))
    factors = numbers(replace(column, texts=column.texts.str.rstrip("% \xa0")))
    factors = np.where(is_percent, factors / 100, factors)
    is_signed = column.by_row(column.texts.str.startswith("+"))
    column.refuse(
        (factors < 0) | (factors > MAX_FACTOR) | is_signed,
        f"is not a factor from 0 to {MAX_FACTOR}: write 0 for a stoppage, and 0.5 or 50% for half the load",
    )
    return factors


def _spans(columns: Mapping[str, Column]) -> list[tuple[ClockSpan, ...]]:
    hours, start, end = columns["hours"], columns["from_hour"], columns["to_hour"]
    start.refuse(start.blank() & ~end.blank(), "should give the hour at which it starts")
    end.refuse(end.blank() & ~start.blank(), "should give the hour at which it ends")
    hours.refuse(~hours.blank() & ~start.blank(), f"stands beside '{start.name}': give the hours once")
    if not start.blank().all():
        pairs = zip(hours.strings(), start.strings(), end.strings(), strict=True)
        texts = [f"{first}-{last}" if first else written for written, first, last in pairs]
        hours = Column.of(start.label, f"{start.name}' to '{end.name}", texts, start.lines)
    spans = [_parse_spans(text) for text in hours.texts]
    hours.refuse_texts([not found for found in spans], f"is not a time of day: {_SPAN_EXAMPLE}")
    return [spans[code] for code in hours.codes]


def _parse_spans(text: str) -> tuple[ClockSpan, ...]:
    """`8-14`, `de 8 a 14 h`, or several spans such as `8-14, 16:30-20`. Empty if it is none of these."""
    if normalise(text) in _ALL_DAY_WORDS:
        return (WHOLE_DAY,)
    spans = []
    for part in re.split(r"[,;]| y | and ", " ".join(text.lower().split())):
        match = _SPAN.fullmatch(part.strip())
        if not match:
            return ()
        start_hour, start_minute, end_hour, end_minute = (int(number or 0) for number in match.groups())
        start, end = 60 * start_hour + start_minute, 60 * end_hour + end_minute
        on_quarters = {start_minute, end_minute} <= {0, 15, 30, 45}
        if not on_quarters or start == end or start >= DAY_MINUTES or end > DAY_MINUTES:
            return ()
        spans.append((start, end))
    return tuple(spans)
