"""Dates and times as people write them, to UTC instants. What is ambiguous is refused, with its line."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from vispera.market.calendar import MADRID, epoch_seconds
from vispera.tables.cells import Column

FIRST_YEAR, LAST_YEAR = 1950, 2100

_STAMP = (
    r"^(?P<day>.*?)(?:(?:^|[t\s,_]+)(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.? ?m\.?)?\s*(?P<zone>z|utc|gmt|cest|cet|(?:utc|gmt)?[+-][01]?\d(?::?[0-5]\d)?)?)?$"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 3600, "cest": 7200}
_MONTH_NAMES = "jan ene, feb, mar, apr abr, may, jun, jul, aug ago, sep set, oct, nov, dec dic"
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[-/. ](\d{1,2})[-/. ](\d{4}|\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d{1,2})(?:[-/.](\d{1,2}))?)?|(\d{4})(\d\d)(\d\d)")
_MONTH_AND_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})")
_QUARTER = re.compile(r"(?P<year>\d{4})[- ]?[qt](?P<n>[1-4])|[qt](?P<n2>[1-4])[-/ ]?(?P<year2>\d{4})")


def dates(column: Column, *, day_first: bool = False) -> NDArray[np.datetime64]:
    """The Madrid day of each row, as `datetime64[D]`. A time beside the date must be midnight.

    Reads `2024-01-31`, `20240131`, `31/01/2024`, `1/31/24`, `31 ene 2024`, `Jan 31, 2024`, spreadsheet serial
    numbers, and `2024-01`, `01/2024`, `2024Q1` or `2024` as their first day. `01/02/2024` is 1 February
    unless other rows show that the month comes first; `day_first` says that the format rules that out.
    """
    clock, offset = clock_times(column, day_first=day_first)
    local = clock
    if (stated := ~np.isnan(offset)).any():
        utc = pd.DatetimeIndex(clock - np.nan_to_num(offset).astype("timedelta64[s]"), tz="UTC")
        in_madrid = utc.tz_convert(MADRID).tz_localize(None).to_numpy()
        local = np.where(stated & (clock != clock.astype("datetime64[D]")), in_madrid, clock)
    days = local.astype("datetime64[D]")
    column.refuse(local != days, "has a time of day, where a date alone is expected")
    return days


def dates_together(*columns: Column) -> list[NDArray[np.datetime64]]:
    """`dates` of several columns of one table, in which day and month have one order throughout."""
    cells = np.concatenate([column.texts.to_numpy()[column.codes] for column in columns])
    name, lines = "' or '".join(column.name for column in columns), np.tile(columns[0].lines, len(columns))
    return np.split(dates(Column.of(columns[0].label, name, cells, lines)), len(columns))


def instants(column: Column, groups: ArrayLike | None = None, *, day_first: bool = False) -> pd.DatetimeIndex:
    """The UTC instant of each row. A time without an offset is Madrid time: see `localise` for `groups`."""
    clock, offset = clock_times(column, day_first=day_first)
    return localise(clock, column, groups, offset)


def clock_times(
    column: Column, *, day_first: bool = False
) -> tuple[NDArray[np.datetime64], NDArray[np.float64]]:
    """Each row's date and time as written (`24:00` ends the day), and its offset (seconds, or NaN)."""
    parts = _split(column)
    codes, spellings = pd.factorize(parts["day"])
    days = _days(column, list(spellings), codes, day_first)[codes]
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
    clock: NDArray[np.datetime64],
    column: Column,
    groups: ArrayLike | None = None,
    offset: NDArray[np.float64] | None = None,
) -> pd.DatetimeIndex:
    """Madrid clock times to UTC; `column` is blamed for faults, and rows with an `offset` keep it.

    The autumn hour that happens twice is told apart by the order of the rows, oldest or newest first,
    within each of `groups` (one label a row, such as the supply point).
    """
    codes, distinct = pd.factorize(clock.astype("datetime64[s]").astype(np.int64))
    naive = pd.to_datetime(distinct, unit="s")
    early, late = (
        epoch_seconds(naive.tz_localize(MADRID, ambiguous=np.full(len(naive), summer), nonexistent="NaT"))
        for summer in (True, False)
    )
    local = np.ones(len(clock), bool) if offset is None else np.isnan(offset)
    column.refuse(
        local & (early == pd.NaT.value)[codes],
        "falls in the hour that Madrid's clocks skip: if the times are UTC, end them with Z",
    )
    seconds = early[codes]
    if offset is not None:
        seconds = np.where(local, seconds, distinct[codes] - np.nan_to_num(offset).astype(np.int64))
    if (twice := local & (early != late)[codes]).any():
        seconds[twice] += 3600 * _second_pass(distinct[codes], twice, column, groups)
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")


def _second_pass(
    clock: NDArray[np.int64], twice: NDArray[np.bool_], column: Column, groups: ArrayLike | None
) -> NDArray[np.bool_]:
    """Which rows of the repeated hour are in winter time."""
    group = np.zeros(len(clock), np.int8) if groups is None else pd.factorize(pd.Series(groups))[0]
    same = pd.Series(clock[twice]).groupby([group[twice], clock[twice]])
    moves = pd.Series(clock).groupby(group).diff()
    forward, backward = (moves > 0).sum(), (moves < 0).sum()
    doubtful = twice.copy()
    if min(forward, backward) <= max(forward, backward) / 3:
        doubtful[twice] = same.transform("size") != 2
    column.refuse(
        doubtful,
        "happens twice in Madrid that day, and the rows do not show which is meant: "
        "list both in order, or add the offset (+02:00, then +01:00)",
    )
    return same.cumcount(ascending=bool(forward >= backward)).to_numpy() == 1


def _split(column: Column) -> pd.DataFrame:
    texts = column.texts.str.lower().str.replace("[\n\u00a0\u202f]", " ", regex=True)
    texts = texts.str.replace(r"^(\d{8})t?(\d\d)(\d\d)(?:00)?(z?)$", r"\1 \2:\3\4", regex=True)
    return pa.table(pc.extract_regex(pa.chunked_array(pa.array(texts)), _STAMP)).to_pandas()


def _seconds(column: Column, parts: pd.DataFrame) -> NDArray[np.int64]:
    hour, minute, second = (
        ("0" + parts[name].str.replace(",", ".")).astype("double[pyarrow]").to_numpy(float)
        for name in ("hour", "minute", "second")
    )
    half = parts["half"].str[:1].to_numpy()
    seconds = np.where(half == "", hour, hour % 12 + 12 * (half == "p")) * 3600 + minute * 60 + second
    column.refuse_texts((seconds > 86400) | ((half != "") & (hour > 12)), "is not a time of day")
    return np.round(seconds).astype(np.int64)


def _offset(zone: str) -> float:
    if not (match := re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)):
        return _ZONES.get(zone, np.nan)
    return int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)


def _days(
    column: Column, texts: list[str], codes: NDArray[np.intp], day_first: bool
) -> NDArray[np.datetime64]:
    """The dates of distinct texts, with one order of day and month for them all."""
    spanish = np.array([_day(text, month_first=False) for text in texts], "datetime64[s]")
    if day_first or not any(map(_DAY_AND_MONTH.fullmatch, texts)):
        return spanish
    american = np.array([_day(text, month_first=True) for text in texts], "datetime64[s]")
    if np.isnat(spanish).any() or np.isnat(american).any():
        only_spanish = (~np.isnat(spanish) & np.isnat(american)).any()
        return spanish if only_spanish else american
    if _more_regular(american, spanish):
        column.refuse_texts(
            (spanish != american)[codes], "could be day/month or month/day: write it as YYYY-MM-DD"
        )
    return spanish


def _more_regular(american: NDArray[np.datetime64], spanish: NDArray[np.datetime64]) -> bool:
    """Whether dates look more like a run of days, quarters or months with the month first."""
    if len(spanish) > 1 and _open_quarters(spanish):
        return False
    days = np.ptp(american) < np.timedelta64(12, "D") < np.ptp(spanish)
    spread = np.ptp(spanish) > np.timedelta64(12, "D")
    months = spread and (american == american.astype("datetime64[M]")).all()
    return bool(days or months or (len(american) > 2 and _open_quarters(american)))


def _open_quarters(days: NDArray[np.datetime64]) -> bool:
    months = days.astype("datetime64[M]")
    return bool(((days == months) & (months.astype(np.int64) % 3 == 0)).all())


def _day(text: str, *, month_first: bool) -> np.datetime64:
    try:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's serial number, to the nearest minute
            minutes = round(float(text.replace(",", ".")) * 1440)
            day, clock = _SPREADSHEET_EPOCH + timedelta(minutes // 1440), minutes % 1440
        else:
            day, clock = date(*_year_month_day(text, month_first)), 0
    except (ValueError, KeyError):
        return np.datetime64("NaT", "s")
    known = FIRST_YEAR <= day.year <= LAST_YEAR
    return np.datetime64(day, "s") + np.timedelta64(clock, "m") if known else np.datetime64("NaT", "s")


def _year_month_day(text: str, month_first: bool) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (*filter(None, match.groups()), "1", "1")[:3]
        return int(year), int(month), int(day)
    if match := _MONTH_AND_YEAR.fullmatch(text):
        return int(match[2]), int(match[1]), 1
    if match := _QUARTER.fullmatch(text):
        return int(match["year"] or match["year2"]), int(match["n"] or match["n2"]) * 3 - 2, 1
    if match := _DAY_AND_MONTH.fullmatch(text):
        day, month = (match[2], match[1]) if month_first else (match[1], match[2])
        return _year(match[3]), int(month), int(day)
    words = [word[:3] for word in re.findall(r"[^\W\d]{3,}", text) if word[:3] in _MONTHS]
    *_, name = words  # the last, since Tuesday is "martes"
    figures = re.findall(r"\d+", text)
    if len(figures) == 1 and len(figures[0]) == 4:
        return int(figures[0]), _MONTHS[name], 1
    day, year = figures[::-1] if figures and len(figures[0]) == 4 else figures
    return _year(year), _MONTHS[name], int(day[:3])


def _year(text: str) -> int:
    return int(text[:5]) + (0 if len(text) != 2 else 2000 if text < "70" else 1900)
