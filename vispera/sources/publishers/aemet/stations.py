"""Choosing the stations that stand for a province, from AEMET's inventory."""

import math
from collections.abc import Sequence

from pydantic import BaseModel, Field, RootModel

from vispera.market.provinces import place_named
from vispera.sources.json_files import read_json
from vispera.sources.weather.places import CAPITALS
from vispera.tables.document import Document

STATIONS_A_PROVINCE = 3  # the inventory does not say which have closed, and any may miss a day
NEAR_DEGREES = 0.25  # about 25 km
SAME_LEVEL_METRES = 150  # from the nearest station; about 1 °C


class Station(BaseModel):
    indicativo: str = Field(pattern=r"^\w+$")
    provincia: str
    altitud: float
    indsinop: str = ""  # only main stations have an international number
    latitud: str = Field(pattern=r"^\d{6}[NS]$")
    longitud: str = Field(pattern=r"^\d{6}[EW]$")

    @property
    def position(self) -> tuple[float, float]:
        return _degrees(self.latitud), _degrees(self.longitud)


class _Inventory(RootModel[list[Station]]):
    """Over 900 stations."""


def read_inventory(document: Document) -> dict[str, list[Station]]:
    """The stations of each province, by its code."""
    by_province: dict[str, list[Station]] = {}
    for station in read_json(document, _Inventory).root:
        by_province.setdefault(place_named(station.provincia), []).append(station)
    return by_province


def stations_for(province: str, stations: Sequence[Station], preferred: Sequence[str]) -> list[str]:
    """Of a province's `stations`, those `preferred`; else those near its capital, the main first."""
    known = {station.indicativo for station in stations}
    if chosen := [station for station in preferred if station in known]:
        return chosen
    distance = {station.indicativo: math.dist(station.position, CAPITALS[province]) for station in stations}
    near = [station for station in stations if distance[station.indicativo] <= NEAR_DEGREES]
    near.sort(key=lambda station: distance[station.indicativo])
    level = [station for station in near if abs(station.altitud - near[0].altitud) <= SAME_LEVEL_METRES]
    level.sort(key=lambda station: not station.indsinop.strip())
    return [station.indicativo for station in level[:STATIONS_A_PROVINCE]]


def _degrees(written: str) -> float:
    """From degrees, minutes and seconds run together, as in `034327W`."""
    degrees, minutes, seconds = int(written[:2]), int(written[2:4]), int(written[4:6])
    sign = -1 if written[-1] in "SW" else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)
