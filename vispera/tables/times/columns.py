"""Which columns of a table give its times, told by their headings or else by their values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import pandas as pd
from numpy.typing import ArrayLike

from vispera.core.arrays import Integers
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import MADRID
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.choices import Marks
from vispera.tables.table import CellTable
from vispera.tables.times.hours import from_bare_numbers, plain_hours, quarters_of_hour, with_quarters
from vispera.tables.times.ranges import split_ranges
from vispera.tables.times.spellings import LOOKS_LIKE_A_DATE
from vispera.tables.times.zones import zone_in, zone_in_titles

STAMPS = (
    "timestamp",
    "datetime",
    "time_stamp",
    "date_time",
    "fecha_hora",
    "fecha_y_hora",
    "fechahora",
    "mtu",
)
DATES = ("date", "fecha", "day", "dia")
HOURS = ("hour", "hora", "horas", "time", "period", "periodo")
ZONES = ("timezone", "time_zone", "tz", "zona_horaria", "huso", "huso_horario")
QUARTERS = ("quarter", "cuarto", "cuarto_horario", "cuarto_de_hora", "cuarto_hora", "quarter_hour", "qh", "q")
_PERIODS = (*QUARTERS, "interval", "intervalo")
MINUTES = ("minute", "minutes", "minuto", "minutos", "min")
YEARS, MONTHS = ("year", "ano", "anyo", "anio"), ("month", "mes")
WHEN = (*STAMPS, *(f"{name}_utc" for name in STAMPS), *DATES, "time")
TIME_COLUMNS = (*WHEN, *HOURS, *(f"{name}_utc" for name in HOURS), *QUARTERS, *MINUTES, *YEARS, *MONTHS)

_ZONE_SUFFIX = re.compile(
    r"((_de)?_(utc|gmt|cet|cest|wet|local|europe|madrid|peninsular|espana|canarias?|portugal|portuguesa|pt|lisboa)"
    r"(_\d\d?){0,2})+$"
)
_OF_INTERVAL = r"(?:(?:timestamp|datetime|date|time|hour|fecha|hora|interval|intervalo|periodo?|de|y)_)*"
_OF_WHAT = r"(?:_(?:timestamp|datetime|date|time|hour|hora|interval|intervalo|periodo?|of|del?|la))*"
_SIDES: dict[Marks, re.Pattern[str]] = {
    "starts": re.compile(rf"{_OF_INTERVAL}(start|starting|beginning|from|inicio|inicial|desde){_OF_WHAT}"),
    "ends": re.compile(rf"{_OF_INTERVAL}(end|ending|to|fin|final|hasta){_OF_WHAT}"),
}
_DAY_OF_MONTH = r"(\d\d?(\.0)?)?"
_TIME_AFTER_MIDNIGHT = (
    r"[ Tt,_](?:(?:\d?[1-9]|[12]0):\d\d|0?0:(?:\d[1-9]|[1-5]0))"
    r"|^\d{5}[.,]\d*[1-9]|^\d{8}[Tt\d]"  # a spreadsheet's serial number, or digits alone
)
_CLOCK_OR_LABEL = r"(?i)^(?:\d\d?:\d\d|\d\d? ?h? ?[-–a] ?\d\d? ?h?$|h\d\d?(?:q\d)?$)"
_CLOCK_OR_NUMBER = r"^\d\d?(?::\d\d|$)"
_PAST_THE_HOUR = r"(?:^|[ Tt,_])\d\d?:(?:\d[1-9]|[1-5]0)"
_PAST_MIDNIGHT = r"^2[45]:"
_MADRIDS_OFFSETS = ("UTC+1", "UTC+2")
_SAMPLE = 20  # texts by which a column's kind is told


@dataclass(frozen=True)
class TimeColumns:
    """`day` has dates, with their times unless `hour` has them: as `HH:MM`, or as numbers.

    `minutes` are the rows' lengths and `marks` the side that the times are, where the file or the user
    states them. `positions` are the table's columns that were used. With `quarters`, the times are those of
    hours, and each row is that quarter of its hour, from 0 to 3. `notices` say what was taken for granted.
    """

    day: Column
    hour: Column | None
    zone: tzinfo
    minutes: Integers | None
    marks: Marks | None
    positions: frozenset[int]
    quarters: Integers | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def is_numbered(self) -> bool:
        """Whether `hour` counts the day's periods from 1."""
        return self.hour is not None and not self.hour.texts.str.contains(":").any()


def is_time_heading(name: str) -> bool:
    return _without_zone(name) in TIME_COLUMNS or _side(name) is not None


def time_columns(table: CellTable, groups: ArrayLike | None = None) -> TimeColumns:
    """For a table with at least one row. `groups` label the rows that have their own run of times."""
    first = _day_position(table)
    day, minutes = split_ranges(whole_dates(table, first))
    second = _hour_position(table, first, day)
    positions = [first] if second is None else [second, first]
    if second is None and set(_named(table, DATES)) - {first} and set(_named(table, HOURS)) - {first}:
        day = replace(day, is_spare=True)
    zone = _stated_zone(table, positions)
    marks = table.choices.times or _side(table.names[positions[0]])
    hour, quarters = None, None
    if second is not None:
        hour, minutes = plain_hours(table[second])
    notices = () if hour is None or minutes is not None or marks else _numbering_notes(hour)
    if hour is not None and minutes is None:
        if (third := _quarter_position(table, positions, groups)) is not None:
            positions.append(third)
            hour, minutes, quarters = _hour_and_quarter(table, hour, third, marks)
    elif (third := _quarter_of_repeated_hours(table, positions, hour or day, groups)) is not None:
        positions.append(third)
        quarters = quarters_of_hour(table[third])
    if minutes is not None:
        marks = "starts"  # of a range, or of a numbered quarter
    elif hour is not None and not hour.texts.str.contains(":").any():
        hour, minutes, marks = from_bare_numbers(hour, marks)
    return TimeColumns(day, hour, zone, minutes, marks, frozenset(positions), quarters, notices)


def _numbering_notes(hour: Column) -> tuple[Notice, ...]:
    """Hours with neither a 0 nor a day's last could count from either."""
    if hour.texts.str.contains(":").any():
        return ()
    number = whole_numbers(hour, 0, 100)
    if number.min() == 0 or number.max() >= 24:
        return ()
    taken = f"column '{hour.name}' is taken to count from 1 at midnight, so its hours are ends"
    return (Notice.info("files", f"{taken}; if they are not, import it with --times starts"),)


def _hour_and_quarter(
    table: CellTable, hour: Column, position: int, marks: Marks | None
) -> tuple[Column, Integers | None, Integers | None]:
    """`hour`, `minutes` and `quarters` of `TimeColumns`. Hours that run to `24:00` are counted from 1."""
    are_minutes = _without_zone(table.names[position]) in MINUTES
    is_on_the_clock = _has_whole_hours(hour) and not hour.texts.str.match(_PAST_MIDNIGHT).any()
    if is_on_the_clock and not are_minutes and (quarters := quarters_of_hour(table[position])) is not None:
        return hour, None, quarters
    return *with_quarters(hour, table[position], marks, are_minutes=are_minutes), None


def _has_whole_hours(column: Column) -> bool:
    return bool(column.texts.str.contains(":").any() and not column.texts.str.contains(_PAST_THE_HOUR).any())


def _without_zone(name: str) -> str:
    return _ZONE_SUFFIX.sub("", name)


def _side(name: str) -> Marks | None:
    return next((side for side, heading in _SIDES.items() if heading.fullmatch(_without_zone(name))), None)


def _named(table: CellTable, wanted: Sequence[str]) -> list[int]:
    """The positions of these columns, in the order of `wanted`."""
    names = [_without_zone(name) for name in table.names]
    return [position for name in wanted for position in range(len(names)) if names[position] == name]


def _holding(table: CellTable, pattern: str) -> list[int]:
    """The columns whose values all start so: first those headed as starts, then as ends, then the rest."""
    found = [
        position
        for position, (texts, _) in enumerate(table.cells)
        if not table.is_left_out(position) and texts.head(_SAMPLE).str.match(pattern).all()
    ]
    return sorted(found, key=lambda position: ("starts", "ends", None).index(_side(table.names[position])))


def _day_position(table: CellTable) -> int:
    # UTC has no hour that happens twice, so it is the surer of two columns.
    stamps = sorted(_named(table, STAMPS), key=lambda position: not table.names[position].endswith("_utc"))
    dated = _holding(table, LOOKS_LIKE_A_DATE)
    timed = [position for position in dated if table[position].texts.head(_SAMPLE).str.contains(":").any()]
    sides = [position for position in timed if _side(table.names[position])]
    found = [*stamps, *sides, *_named(table, DATES), *timed, *dated, *_named(table, ["time"])]
    if not found:
        cause = f"has no 'timestamp' or 'date' column among {table.seen}: give --column HEADING=timestamp"
        raise BadFile(table.label, cause, table.header_line)
    position = min(found, key=lambda n: (not table.is_mapped(n), _is_about_the_file(table, n)))
    if table.names[position]:
        table[table.names[position]]  # refuses two columns of one name
    return position


def _is_about_the_file(table: CellTable, position: int) -> bool:
    """A time that is the same in every row beside a date and its hours, such as that of the download."""
    days, hours = _named(table, DATES), _named(table, HOURS)
    has_own_times = days and hours and len(table[hours[0]].texts) > 1
    return bool(has_own_times) and position not in days and len(table[position].texts) == 1


def _hour_position(table: CellTable, day_position: int, day: Column) -> int | None:
    if day.texts.str.contains(_TIME_AFTER_MIDNIGHT).any():
        return None
    named, by_value = _named(table, HOURS), _holding(table, _CLOCK_OR_LABEL)
    sides = [position for position in _holding(table, _CLOCK_OR_NUMBER) if _side(table.names[position])]
    found = [*(position for position in named if position in by_value), *named, *sides]
    days_repeat = len(day.texts) < len(day)
    if days_repeat:
        found += [*by_value, *(n for n in _named(table, _PERIODS) if len(table[n].texts) > 4)]
    found = [position for position in found if position != day_position]
    return min(found, key=lambda position: not table.is_mapped(position), default=None)


def _stated_zone(table: CellTable, positions: Sequence[int]) -> tzinfo:
    texts = [table.choices.timezone or "", *(table.headings[position] for position in positions)]
    texts += [table.names[position] for position in positions]
    texts += [table.units[position] for position in positions if table.units]
    stated = next(filter(None, map(zone_in, texts)), None)
    return stated or _zone_in_its_column(table) or zone_in_titles(table.titles) or MADRID


def _zone_in_its_column(table: CellTable) -> tzinfo | None:
    """A column that has `CET` and `CEST`, or their offsets, describes Madrid's clock."""
    if (column := table.find(*ZONES)) is None:
        return None
    zones = {zone_in(text) for text in column.texts if text}
    if zones == set(map(zone_in, _MADRIDS_OFFSETS)):
        return MADRID
    if len(zones) > 1:
        cause = f"column '{column.name}' names several zones: save a table for each, or give --timezone"
        raise BadFile(table.label, cause, table.header_line)
    return next(iter(zones), None)


def whole_dates(table: CellTable, position: int) -> Column:
    """The column, joined to those of the month and the year if it holds only days of the month."""
    days = table[position]
    if table.names[position] not in DATES or not days.texts.str.fullmatch(_DAY_OF_MONTH).all():
        return days
    years, months = table.find(*YEARS), table.find(*MONTHS)
    if years is None or months is None:
        cause = f"column '{days.name}' holds no whole dates: write them, or add the columns year and month"
        raise BadFile(table.label, cause, table.header_line)
    years = replace(years, texts=years.texts.str.replace(r"^(\d)[.,](\d{3})$", r"\1\2", regex=True))  # 2.024
    year, day = _figures(years, 1900, 2200), _figures(days, 1, 31)
    if months.texts.str.match(r"[^\W\d]").all():
        cells = day + " " + pd.Series(months.strings()).astype("str") + " " + year
    else:
        cells = year + "-" + _figures(months, 1, 12) + "-" + day
    return Column.of(table.label, days.name, cells, table.lines)


def _figures(column: Column, low: int, high: int) -> pd.Series:
    return pd.Series(whole_numbers(column, low, high)).astype("str")


def _quarter_position(table: CellTable, used: Sequence[int], groups: ArrayLike | None) -> int | None:
    """A column of small numbers that tells apart the rows of one hour."""
    named = _named(table, (*QUARTERS, *MINUTES))
    numbered = _holding(table, r"(?i)^q?([1-4]|0)$") + _named(table, ("period", "periodo"))
    numbered = [position for position in numbered if len(table[position].texts) >= 4]
    candidates = [position for position in (*named, *numbered) if position not in used]
    if not candidates:
        return None
    distinct_hours = _distinct_rows(table, used, groups)
    for position in candidates:
        distinct = _distinct_rows(table, [*used, position], groups)
        is_time = position in named and (table.names[position] != "quarter" or distinct > distinct_hours)
        if is_time or distinct > 3 * distinct_hours:
            return position
    return None


def _quarter_of_repeated_hours(
    table: CellTable, used: Sequence[int], times: Column, groups: ArrayLike | None
) -> int | None:
    """A column headed as quarters beside timestamps or ranges, if it is not the quarter of the year."""
    named = [position for position in _named(table, QUARTERS) if position not in used]
    if not named or not _has_whole_hours(times) or quarters_of_hour(table[named[0]]) is None:
        return None
    splits_hours = _distinct_rows(table, [*used, named[0]], groups) > _distinct_rows(table, used, groups)
    return named[0] if splits_hours else None


def _distinct_rows(table: CellTable, positions: Sequence[int], groups: ArrayLike | None) -> int:
    rows = pd.DataFrame({position: table[position].codes for position in positions}).assign(group=groups)
    return len(rows.drop_duplicates())
