"""The plain weather table: `date`, `place`, and any of `tmax`, `tmin` and their forecasts."""

import re
import unicodedata

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.market.calendar import DAY, GATE_CLOSURE, MADRID
from vispera.market.provinces import place_named
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.sources.tabular import contradiction_warnings
from vispera.sources.weather.rows import EXTREMES, FORECAST_SUFFIX, forecast, observed, to_weather
from vispera.tables.cells import Column, numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.reading import has_columns, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates

MEASURES = (*EXTREMES, *(extreme + FORECAST_SUFFIX for extreme in EXTREMES))
MAX_PLACE_LETTERS = 100

_DATE = ("date", "fecha", "day", "dia")
_PLACE = ("place", "lugar", "province", "provincia", "location", "localidad", "city", "ciudad")
_HEADING = re.compile(
    r"(t|temp|temperature|temperatura)_?(?P<extreme>max|min)(ima|imum)?"
    r"(?P<forecast>_(forecast|prevista|prevision))?(_(o|deg_?)?(?P<unit>[cfk]))?"
)


def _parse(document: Document) -> Parsed:
    parts: list[pd.DataFrame] = []
    notices: list[Notice] = []
    for table in filter(len, read_tables(document, _DATE, _HEADING.fullmatch)):
        days = _days(table)
        parts += _observed_and_forecast(days)
        notices += [*_contradictions(table, days), *_unread_columns(table)]
    return to_weather(document.label, parts, notices)


def _days(table: CellTable) -> pd.DataFrame:
    """`place`, `date`, `line` and each of `MEASURES`, empty where the table lacks it."""
    places = table.find(*_PLACE)
    if places is None:
        cure = "add one with a province's code or any name, or give --column HEADING=place"
        cause = f"a weather table needs a column 'place' among {table.seen}: {cure}"
        raise BadFile(table.label, cause, table.header_line)
    day = table[next(name for name in _DATE if name in table)]
    days = pd.DataFrame({"place": _places(places), "date": dates(day), "line": table.lines})
    columns = _measure_columns(table)
    return days.assign(
        **{name: numbers(columns[name], unit="°C") if name in columns else np.nan for name in MEASURES}
    )


def _places(column: Column) -> pd.Series:
    """A province by its code, however it is written; any other name as it stands."""
    column.refuse(column.blank(), "names no place: give a province's code or any name")
    column.refuse_texts(column.texts.str.len() > MAX_PLACE_LETTERS, "is too long to be a place's name")
    names = [place_named(unicodedata.normalize("NFC", text)) for text in column.texts]
    return pd.Series(np.array(names, object)[column.codes], dtype="str")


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


def _observed_and_forecast(days: pd.DataFrame) -> list[pd.DataFrame]:
    """A table's forecast is the one that was public at noon on the eve."""
    forecasts = days.assign(**{extreme: days[extreme + FORECAST_SUFFIX] for extreme in EXTREMES})
    noon_on_the_eve = days["date"] - DAY + pd.Timedelta(hours=GATE_CLOSURE.hour)
    return [observed(days), forecast(forecasts, noon_on_the_eve.dt.tz_localize(MADRID))]


def _contradictions(table: CellTable, days: pd.DataFrame) -> tuple[Notice, ...]:
    """Rows with another temperature for a place and day, as when two postcodes are of one province."""
    values = days.melt(["place", "date"], MEASURES, "measure", ignore_index=False).dropna(subset="value")
    key = ["place", "date", "measure"]
    contradicting = values.index[values.duplicated(key) & ~values.duplicated([*key, "value"])]
    return contradiction_warnings(table[0], days.index.isin(contradicting), keep_last=table.choices.keep_last)


def _unread_columns(table: CellTable) -> list[Notice]:
    return [
        file_warning(f"column '{heading}' was left out{hint(name, MEASURES, list_all=False)}")
        for name, heading in zip(table.names, table.headings, strict=True)
        if name and name not in (*_DATE, *_PLACE) and not _HEADING.fullmatch(name)
    ]


READER = Reader("weather table", lambda file: has_columns(file, _DATE, _HEADING.fullmatch), _parse)
