"""Dates and times as people write them, to UTC instants. What is ambiguous is refused, with its line."""

import re
import shlex
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.market.calendar import MADRID, epoch_seconds
from vispera.market.periods import FIRST_YEAR, LAST_YEAR
from vispera.tables.cells import Column
from vispera.tables.times.spellings import read_days

_STAMP = (
    r"^(?P<day>.*?)(?:(?:^|[t\s,_]+)(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.? ?m\.?)?\s*(?P<zone>z|utc|gmt|cest|cet|(?:utc|gmt)?[+-][01]?\d(?::?[0-5]\d)?)?)?$"
)
_EPOCH = r"1\d{9}(\d{3})?(\.0+)?"  # seconds or milliseconds since 1970, for the years 2001 to 2033
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 3600, "cest": 7200}  # seconds ahead of UTC
_MOVES_FOR_EACH_AGAINST = 3  # rows are in order if so many steps go one way for each that goes back


def dates(column: Column, *, day_first: bool = False) -> Dates:
    """The Madrid day of each row, as `datetime64[D]`. A time beside the date must be midnight.

    Reads `2024-01-31`, `20240131`, `31/01/2024`, `1/31/24`, `31 ene 2024`, `Jan 31, 2024`, spreadsheet serial
    numbers, and `2024-01`, `01/2024`, `2024Q1` or `2024` as their first day. `01/02/2024` is 1 February
    unless other rows show that the month comes first; `day_first` says that the format rules that out.
    """
    clock, offset = clock_times(column, day_first=day_first)
    local = clock
    stated = ~np.isnan(offset)
    if stated.any():
        utc = pd.DatetimeIndex(clock - np.nan_to_num(offset).astype("timedelta64[s]"), tz="UTC")
        in_madrid = utc.tz_convert(MADRID).tz_localize(None).to_numpy()
        local = np.where(stated & (clock != clock.astype("datetime64[D]")), in_madrid, clock)
    days = local.astype("datetime64[D]")
    column.refuse(local != days, "has a time of day, where a date alone is expected")
    return days


def dates_together(*columns: Column) -> list[Dates]:
    """`dates` of several columns of one table, in which day and month have one order throughout."""
    cells = np.concatenate([column.texts.to_numpy()[column.codes] for column in columns])
    name = "' or '".join(column.name for column in columns)
    lines = np.tile(columns[0].lines, len(columns))
    joined = Column.of(columns[0].label, name, cells, lines)
    return np.split(dates(joined), len(columns))


def instants(column: Column, groups: ArrayLike | None = None, *, day_first: bool = False) -> pd.DatetimeIndex:
    """The UTC instant of each row. A time without an offset is Madrid time: see `localise` for `groups`."""
    clock, offset = clock_times(column, day_first=day_first)
    return localise(clock, column, groups, offset)


def clock_times(column: Column, *, day_first: bool = False) -> tuple[Dates, Floats]:
    """Each row's date and time as written (`24:00` ends the day), and its offset (seconds, or NaN)."""
    if column.texts.head(1).str.fullmatch(_EPOCH).any() and column.texts.str.fullmatch(_EPOCH).all():
        seconds = column.texts.str[:10].astype(np.int64).to_numpy()
        return seconds.astype("datetime64[s]")[column.codes], np.zeros(len(column))
    parts = _split(column)
    codes, spellings = pd.factorize(parts["day"])
    days = read_days(column, list(spellings), codes, day_first)[codes]
    column.refuse_texts(
        np.isnat(days), f"is not a date from {FIRST_YEAR} to {LAST_YEAR}: write it as YYYY-MM-DD"
    )
    clock = days + _seconds(column, parts).astype("timedelta64[s]")
    offset = parts["zone"].map({zone: _offset(zone) for zone in parts["zone"].unique()}).to_numpy(float)
    return clock[column.codes], offset[column.codes]


def times_of_day(column: Column) -> NDArray[np.timedelta64]:
    """The time since midnight on the clock, from cells such as `9:15`, `09:15:00` or `24:00`."""
    parts = _split(column)
    column.refuse_texts((parts["hour"] == "") | (parts["day"] != "") | (parts["zone"] != ""), "is not HH:MM")
    return _seconds(column, parts).astype("timedelta64[s]")[column.codes]


def localise(
    clock: Dates,
    column: Column,
    groups: ArrayLike | None = None,
    offset: Floats | None = None,
    zone: tzinfo = MADRID,
    optional: Flags | None = None,
) -> pd.DatetimeIndex:
    """Clock times in `zone` to UTC; `column` is blamed for faults, and rows with an `offset` keep it.

    The autumn hour that happens twice is told apart by the order of the rows, oldest or newest first,
    within each of `groups` (one label a row, such as the supply point). An `optional` row that cannot be
    placed, as its time is skipped or could be either, is NaT and not a fault.
    """
    codes, distinct = pd.factorize(clock.astype("datetime64[s]").astype(np.int64))
    naive = pd.to_datetime(distinct, unit="s")
    early, late = _epoch_if(naive, zone, summer=True), _epoch_if(naive, zone, summer=False)
    local = np.ones(len(clock), bool) if offset is None else np.isnan(offset)
    required = np.ones(len(clock), bool) if optional is None else ~optional
    skipped = local & required & (early == pd.NaT.value)[codes]
    cause = "falls in the hour that the clocks skip: add each time's offset, or number the day's hours from 1"
    _refuse_clock(column, clock, skipped, cause)
    seconds = early[codes]
    if offset is not None:
        seconds = np.where(local, seconds, distinct[codes] - np.nan_to_num(offset).astype(np.int64))
    twice = local & (early != late)[codes]
    if twice.any():
        is_second, doubtful = _second_pass(distinct[codes], twice, groups)
        cause = (
            "happens twice that day, and the rows do not show which is meant: "
            "list both in order, or add the offset (+02:00, then +01:00)"
        )
        _refuse_clock(column, clock, doubtful & required, cause)
        seconds[twice] += 3600 * is_second
        seconds[doubtful] = pd.NaT.value
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")


def _refuse_clock(column: Column, clock: Dates, faulty: Flags, cause: str) -> None:
    """UTC would read any times, and shift them if they are not: it is offered only where they may be."""
    if not faulty.any():
        return
    option = ""
    if _may_be_utc(clock, clock[faulty][0].astype("datetime64[D]")):
        option = "give --timezone UTC, but only if the file's source says that its times are UTC"
    elif column.is_spare:
        option = f"read its date and hour instead, with --column {shlex.quote(column.name + '=')}"
    column.refuse(faulty, cause, option)


def _may_be_utc(clock: Dates, day_of_change: np.datetime64) -> bool:
    """Times made as midnight plus the period end the short day early, and run the long one into the next."""
    hours = clock.astype("datetime64[h]")
    rows_at_22, rows_at_23, rows_at_24 = (
        (hours == day_of_change + np.timedelta64(n, "h")).sum() for n in (22, 23, 24)
    )
    if rows_at_22 > rows_at_23 or rows_at_24 > rows_at_23:
        return False
    distinct = np.unique(hours)
    lone_gaps = pd.DatetimeIndex(distinct[:-1][np.diff(distinct).astype(int) == 2] + 1)
    skips_an_hour_in_spring = (_epoch_if(lone_gaps, MADRID, summer=True) == pd.NaT.value).any()
    return not skips_an_hour_in_spring


def _epoch_if(clock: pd.DatetimeIndex, zone: tzinfo, *, summer: bool) -> Integers:
    """Epoch seconds, with the repeated hour taken as summer or winter time. The skipped hour is NaT."""
    return epoch_seconds(clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT"))


def _second_pass(clock: Integers, twice: Flags, groups: ArrayLike | None) -> tuple[Flags, Flags]:
    """Which rows of the repeated hour are in winter time; and, of all the rows, which could be in either."""
    group = np.zeros(len(clock), np.int8) if groups is None else pd.factorize(pd.Series(groups))[0]
    same = pd.Series(clock[twice]).groupby([group[twice], clock[twice]])
    moves = pd.Series(clock).groupby(group).diff()
    forward, backward = (moves > 0).sum(), (moves < 0).sum()
    doubtful = twice.copy()
    in_time_order = min(forward, backward) <= max(forward, backward) / _MOVES_FOR_EACH_AGAINST
    if in_time_order:
        doubtful[twice] = same.transform("size") != 2
    return same.cumcount(ascending=bool(forward >= backward)).to_numpy() == 1, doubtful


def _split(column: Column) -> pd.DataFrame:
    """The named groups of `_STAMP` in each of the column's texts."""
    texts = column.texts.str.lower().str.replace("[\n\u00a0\u202f]", " ", regex=True)
    texts = texts.str.replace(r"^(\d{8})t?(\d\d)(\d\d)(?:00)?(z?)$", r"\1 \2:\3\4", regex=True)
    return pa.table(pc.extract_regex(pa.chunked_array(pa.array(texts)), _STAMP)).to_pandas()


def _seconds(column: Column, parts: pd.DataFrame) -> Integers:
    hour, minute, second = (
        ("0" + parts[name].str.replace(",", ".")).astype("double[pyarrow]").to_numpy(float)
        for name in ("hour", "minute", "second")
    )
    half = parts["half"].str[:1].to_numpy()
    hour_of_24 = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    seconds = hour_of_24 * 3600 + minute * 60 + second
    column.refuse_texts((seconds > 86400) | ((half != "") & (hour > 12)), "is not a time of day")
    return np.round(seconds).astype(np.int64)


def _offset(zone: str) -> float:
    if not (match := re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)):
        return _ZONES.get(zone, np.nan)
    sign, hours, minutes = match.groups()
    seconds = int(hours) * 3600 + int(minutes or 0) * 60
    return -seconds if sign == "-" else seconds
