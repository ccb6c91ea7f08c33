"""AEMET's seven-day forecast for a town: the API's JSON, and the XML that needs no key."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated
from xml.etree.ElementTree import Element

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree
from pydantic import BaseModel, Field, RootModel

from vispera.core.errors import BadFile
from vispera.market.provinces import PROVINCES, place_named
from vispera.sources.json_files import Number, json_head, read_json, validated
from vispera.sources.reader import Parsed, Reader
from vispera.sources.weather.rows import daily_extremes, downloaded_at, forecast, to_weather
from vispera.tables.document import Document
from vispera.tables.formats.text import decode, head

MAX_XML_BYTES = 1_000_000  # a forecast is about 12 kB

_PROVINCE_OF = {int(province.capital): code for code, province in PROVINCES.items()}
_Stamp = Annotated[datetime, Field(gt=datetime(2000, 1, 1), lt=datetime(2101, 1, 1))]


class _Extremes(BaseModel):
    maxima: Number | None = None
    minima: Number | None = None


class _Day(BaseModel):
    fecha: date
    temperatura: _Extremes = _Extremes()


class _Days(BaseModel):
    dia: list[_Day]


class _Forecast(BaseModel):
    id: int  # the town's INE code, without its leading zero
    nombre: str = Field(min_length=1)
    elaborado: _Stamp
    prediccion: _Days


class _Forecasts(RootModel[list[_Forecast]]):
    """The API wraps one forecast in a list."""


def _recognises_json(document: Document) -> bool:
    text = json_head(document)
    return all(re.search(rf'"{key}"\s*:', text) for key in ("elaborado", "prediccion"))


def _parse_json(document: Document) -> Parsed:
    return _readings(document, read_json(document, _Forecasts).root)


def _recognises_xml(document: Document) -> bool:
    text = head(document).lstrip()
    return text.startswith("<") and "<elaborado>" in text and "<prediccion>" in text


def _parse_xml(document: Document) -> Parsed:
    root = _xml_root(document)
    days = [
        {
            "fecha": day.get("fecha"),
            "temperatura": {name: _text(day, f"temperatura/{name}") for name in ("maxima", "minima")},
        }
        for day in root.iterfind("prediccion/dia")
    ]
    facts = {name: _text(root, name) for name in ("nombre", "elaborado")}
    town = validated(document, _Forecast, {"id": root.get("id"), **facts, "prediccion": {"dia": days}})
    return _readings(document, [town])


def _xml_root(document: Document) -> Element:
    if len(document.content) > MAX_XML_BYTES:
        raise BadFile(document.label, f"larger than the limit of {MAX_XML_BYTES / 1e6:g} MB for a forecast")
    try:
        return ElementTree.fromstring(decode(document).lstrip())
    except ElementTree.ParseError as error:
        raise BadFile(document.label, "cut short or not valid XML", error.position[0]) from None
    except DefusedXmlException:
        raise BadFile(document.label, "declares XML entities, which AEMET's files do not") from None


def _text(element: Element, path: str) -> str | None:
    return element.findtext(path, "").strip() or None


def _readings(document: Document, towns: Sequence[_Forecast]) -> Parsed:
    """A capital stands for its province."""
    parts = []
    for town in towns:
        place = _PROVINCE_OF.get(town.id) or place_named(town.nombre)
        rows = daily_extremes(
            (place, day.fecha, day.temperatura.maxima, day.temperatura.minima) for day in town.prediccion.dia
        )
        parts.append(forecast(rows, _issued_at(document, town.elaborado)))
    return to_weather(document.label, parts)


def _issued_at(document: Document, stamp: datetime) -> pd.Timestamp:
    """The stamp has no zone. UTC is the later reading, but a forecast was out when it was downloaded."""
    as_utc = pd.Timestamp(stamp, tz="UTC")
    return min(as_utc, downloaded_at(document) or as_utc)


JSON_READER = Reader("AEMET forecast", _recognises_json, _parse_json, has_signature=True)
XML_READER = Reader("AEMET forecast (XML)", _recognises_xml, _parse_xml, has_signature=True)
