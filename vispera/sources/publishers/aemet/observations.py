"""AEMET's daily values: a JSON list with an object for each station and day, every value a string."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, Field, RootModel

from vispera.core.errors import BadFile
from vispera.market.provinces import place_named
from vispera.sources.json_files import Number, json_head, read_json
from vispera.sources.reader import Parsed, Reader
from vispera.sources.weather.rows import daily_extremes, observed, to_weather
from vispera.tables.document import Document

_STATIONS_IN_NAME = re.compile(r"aemet_diarios_[\d-]+_[\d-]+_([\w+]+)\.json")


def _with_decimal_point(written: object) -> object:
    return (written.replace(",", ".") or None) if isinstance(written, str) else written


_Celsius = Annotated[Number | None, BeforeValidator(_with_decimal_point)]


class _Day(BaseModel):
    fecha: date
    indicativo: str
    provincia: str = Field(min_length=1)
    tmax: _Celsius = None
    tmin: _Celsius = None


class _Days(RootModel[list[_Day]]):
    """In no set order."""


def _recognises(document: Document) -> bool:
    text = json_head(document)
    return all(re.search(rf'"{key}"\s*:', text) for key in ("fecha", "indicativo"))


def file_name(days: Sequence[date], stations: Sequence[str]) -> str:
    """A download's name lists its stations, the preferred first, so that a rebuild chooses the same."""
    return f"aemet_diarios_{days[0]}_{days[-1]}_{'+'.join(stations)}.json"


def _parse(document: Document) -> Parsed:
    """A station stands for its province. Of several, a day's values are those of the first that has both."""
    days = read_json(document, _Days).root
    if listed := _STATIONS_IN_NAME.search(document.name):
        rank = {station: position for position, station in enumerate(listed[1].split("+"))}
        days = [day for day in days if day.indicativo in rank]
        days.sort(key=lambda day: ([day.tmax, day.tmin].count(None), rank[day.indicativo]))
    else:
        _require_one_station_a_province(document, days)
    places = {name: place_named(name) for name in {day.provincia for day in days}}
    rows = daily_extremes((places[day.provincia], day.fecha, day.tmax, day.tmin) for day in days)
    return to_weather(document.label, [observed(rows.drop_duplicates(["place", "date"]))])


def _require_one_station_a_province(document: Document, days: Sequence[_Day]) -> None:
    stations = Counter(province for province, _ in {(day.provincia, day.indicativo) for day in days})
    for province, count in sorted(stations.items()):
        if count > 1:
            cause = f"has {count} stations in {province[:40]!r}: get it for one station of each province"
            raise BadFile(document.label, cause)


READER = Reader("AEMET daily values", _recognises, _parse, has_signature=True)


def _what_else(document: Document) -> str | None:
    """AEMET's other answers, which are easily saved by mistake for the data."""
    text = json_head(document)
    if '"descripcion"' in text and '"estado"' in text:
        return "first step: download its address 'datos'" if '"datos"' in text else "refusal of a request"
    return "inventory of stations" if '"indicativo"' in text and '"latitud"' in text else None


def _refuse(document: Document) -> Parsed:
    raise BadFile(document.label, f"holds no temperatures, as it is AEMET's {_what_else(document)}")


OTHER_ANSWERS = Reader("AEMET answer", lambda file: bool(_what_else(file)), _refuse, has_signature=True)
