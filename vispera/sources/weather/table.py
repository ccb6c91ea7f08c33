"""The plain weather table: `date`, `place`, and any of `tmax`, `tmin` and their forecasts.

A column `issued` says when each row's forecast was made.
"""

import re
import unicodedata

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice, Severity
from vispera.core.wording import hint
from vispera.market.calendar import DAY, GATE_CLOSURE, MADRID
from vispera.market.provinces import place_named
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.sources.suggestions import column_option
from vispera.sources.tabular import contradiction_warnings
from vispera.sources.weather.places import province_at
from vispera.sources.weather.rows import EXTREMES, FORECAST_SUFFIX, forecast, observed, to_weather
from vispera.tables.cells import Column, numbers
from vispera.tables.document import Document
from vispera.tables.footers import without_footer
from vispera.tables.formats.text import normalise
from vispera.tables.reading import has_columns, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times.columns import DATES, MONTHS, YEARS, whole_dates
from vispera.tables.times.parsing import dates, instants

MEASURES = (*EXTREMES, *(extreme + FORECAST_SUFFIX for extreme in EXTREMES))
MAX_PLACE_LETTERS = 100

_DATE = (*DATES, "data", "time")
_PLACE = ("place", "lugar", "province", "provincia", "location", "localidad", "city", "ciudad")
_ISSUED = ("issued", "issued_at", "issue_date", "emision", "fecha_emision", "fecha_de_emision", "elaborado")
_HEADING = re.compile(
    r"(ta?|temp|temperature(_2m)?|temperatura)_?(?P<extreme>max|min)(ima|imum)?"
    r"(?P<forecast>_(forecast|prevista|prevision))?(_(o|deg_?)?(?P<unit>[cfk]))?"
)
_POSITION = re.compile(r"latitude,longitude.*\n(-?\d+\.?\d*),(-?\d+\.?\d*),")  # above Open-Meteo's CSV
_NOON = pd.Timedelta(hours=GATE_CLOSURE.hour)


def _parse(document: Document) -> Parsed:
    parts: list[pd.DataFrame] = []
    notices: list[Notice] = []
    arrived = pd.Timestamp(document.arrived).as_unit("s").tz_convert(MADRID)
    for table in filter(len, map(without_footer, read_tables(document, _DATE, _HEADING.fullmatch))):
        days = _days(table, arrived)
        notices += [*table.notices, *_contradictions(table, days), *_unread_columns(table)]
        forecasts = days.assign(**{extreme: days[extreme + FORECAST_SUFFIX] for extreme in EXTREMES})
        is_late = days["issued_at"].dt.tz_localize(None) >= days["date"] + DAY
        notices += _left_out(table, forecasts, is_late, "of forecasts issued after their day")
        is_to_come = days["date"] > arrived.tz_localize(None)
        notices += _observed_ahead(table, days, is_to_come)
        parts += [observed(days[~is_to_come]), forecast(forecasts, days["issued_at"])]
    return to_weather(document.label, parts, notices)


def _days(table: CellTable, arrived: pd.Timestamp) -> pd.DataFrame:
    """`place`, `date`, `issued_at`, `line` and each of `MEASURES`, empty where the table lacks it."""
    day = whole_dates(table, table.names.index(next(name for name in _DATE if name in table)))
    days = pd.DataFrame({"place": _places(table), "date": dates(day), "line": table.lines})
    days["issued_at"] = _issue_times(table, days["date"], arrived)
    columns = _measure_columns(table)
    return days.assign(
        **{name: numbers(columns[name], unit="°C") if name in columns else np.nan for name in MEASURES}
    )


def _issue_times(table: CellTable, days: pd.Series, arrived: pd.Timestamp) -> pd.Series:
    """As stated, where a date alone means by noon; else noon on the eve. None is later than the import."""
    issued = (days - DAY + _NOON).dt.tz_localize(MADRID)
    if (column := table.find(*_ISSUED)) is not None:
        has_time = column.by_row(column.texts.str.removesuffix("T00:00:00").str.contains(":"))
        has_date = ~has_time & ~column.blank()
        if has_time.any():
            issued[has_time] = instants(column.where(has_time))
        if has_date.any():
            issued[has_date] = (pd.DatetimeIndex(dates(column.where(has_date))) + _NOON).tz_localize(MADRID)
    return issued.clip(upper=arrived)


def _places(table: CellTable) -> pd.Series:
    """A province by its code, however it is written; any other name as it stands."""
    column, chosen = table.find(*_PLACE), table.choices.place
    if chosen and column is not None and len(column.texts) > 1:
        raise BadFile(table.label, "names several places itself: leave out --place")
    if chosen or column is None:
        column = Column.of(table.label, "place", [chosen or _place_above(table)] * len(table), table.lines)
    column.refuse(column.blank(), "names no place: give a province's code or any name")
    column.refuse_texts(column.texts.str.len() > MAX_PLACE_LETTERS, "is too long to be a place's name")
    names = [place_named(unicodedata.normalize("NFC", text)) for text in column.texts]
    return pd.Series(np.array(names, object)[column.codes], dtype="str")


def _place_above(table: CellTable) -> str:
    position = _POSITION.match("\n".join(table.titles))
    if position and (province := province_at(*map(float, position.groups()))):
        return province
    cure = "give its province with --place CODE, or name its column with --column HEADING=place"
    cause = f"a weather table needs a column 'place' among {table.seen}: {cure}"
    raise BadFile(table.label, cause, table.header_line)


def _measure_columns(table: CellTable) -> dict[str, Column]:
    columns = {}
    for position, name in enumerate(table.names):
        if not (heading := _HEADING.fullmatch(name)):
            continue
        measure = f"t{heading['extreme']}{FORECAST_SUFFIX if heading['forecast'] else ''}"
        unit = heading["unit"] or (normalise(table.units[position])[-1:] if table.units else "")
        if unit in ("f", "k"):
            raise BadFile(table.label, f"{measure} must be in °C: convert the column", table.header_line)
        if measure in columns:
            raise BadFile(table.label, f"has two columns for {measure}: keep one", table.header_line)
        columns[measure] = table[position]
    return columns


def _observed_ahead(table: CellTable, days: pd.DataFrame, is_to_come: pd.Series) -> tuple[Notice, ...]:
    """Temperatures of days to come are left out. A table that has no others is refused."""
    if is_to_come.all() and days[list(MEASURES[len(EXTREMES) :])].isna().all(axis=None):
        headings = {measure: column.name for measure, column in _measure_columns(table).items()}
        options = (
            column_option(headings[name], name + FORECAST_SUFFIX) for name in EXTREMES if name in headings
        )
        cause = f"has observed temperatures of days to come: if they are forecasts, give {' '.join(options)}"
        raise BadFile(table.label, cause, int(table.lines[0]))
    what = "observed on days to come: forecasts go under tmax_forecast and tmin_forecast"
    return _left_out(table, days, is_to_come, what)


def _left_out(table: CellTable, days: pd.DataFrame, rows: pd.Series, what: str) -> tuple[Notice, ...]:
    has_values = days[list(EXTREMES)].notna().any(axis=1)
    return table.without(rows & has_values, what, Severity.WARNING).notices


def _contradictions(table: CellTable, days: pd.DataFrame) -> tuple[Notice, ...]:
    """Rows with another temperature for a place and day, as when two postcodes are of one province."""
    key = ["place", "date", "issued_at", "measure"]
    values = days.melt(key[:-1], MEASURES, "measure", ignore_index=False).dropna(subset="value")
    values["issued_at"] = values["issued_at"].where(~values["measure"].isin(EXTREMES))
    contradicting = values.index[values.duplicated(key) & ~values.duplicated([*key, "value"])]
    return contradiction_warnings(table[0], days.index.isin(contradicting), keep_last=table.choices.keep_last)


def _unread_columns(table: CellTable) -> list[Notice]:
    return [
        file_warning(f"column '{heading}' was left out{hint(name, MEASURES, list_all=False)}")
        for name, heading in zip(table.names, table.headings, strict=True)
        if name and name not in (*_DATE, *YEARS, *MONTHS, *_PLACE, *_ISSUED) and not _HEADING.fullmatch(name)
    ]


READER = Reader(
    "weather table", lambda file: has_columns(file, _DATE, _HEADING.fullmatch), _parse, takes=("place",)
)
