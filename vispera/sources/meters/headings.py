"""What distributors, retailers and customers call the columns of a curve. Names come normalised."""

import re

from vispera.sources.meters.curves import POINT_HEADINGS
from vispera.tables.units import ENERGY, split_unit, unit_named

SEASONS = ("inv_ver", "ver_inv", "verano_invierno", "invierno_verano", "estacion", "bandera", "season")

_POINT = re.compile(r"supplypoint|(punto_)?suministro|(cod(igo)?_)?cups(_?2[02])?|meter(_id)?")
_ENERGY = r"(?:(?:energia|energy|activa|active|e|curva|de)_?)*"
_OF_THE_GRID = r"(?:_(?:de|a|la|from|to|red|grid|activa|activo|real|horario|horaria))*"
_CONSUMPTION = re.compile(
    rf"{_ENERGY}(consumos?|consumption|consumida|consumed|ae|a_e|ai|ehcr|entrante|importada|importacion|import(ed)?"
    rf"|(consumo_|consumption_)?(net|neto|neta)|net_consumption){_OF_THE_GRID}"
)
_SURPLUS = re.compile(
    rf"{_ENERGY}(surplus(_?energy)?|excedentes?|excedentaria|as|ehex|saliente|vertid[ao]s?|exportada"
    rf"|exportacion|export(ed)?|inyectada|inyeccion){_OF_THE_GRID}"
)
_NOT_FROM_THE_GRID = re.compile(
    r"gener|produc|solar|fv|autocons|self|lectura|reading|acum|cumul|index|reactiv|anual|annual|total"
)
_GENERATION = "generacion"  # i-DE's name for the surplus: its meters see only what leaves the premises


def is_point(name: str) -> bool:
    return name in POINT_HEADINGS or bool(_POINT.fullmatch(name))


def is_consumption(name: str) -> bool:
    """`consumo`, `AE_kWh`, or a unit of energy alone."""
    words, unit = split_unit(name)
    return bool(_CONSUMPTION.fullmatch(words)) if words else _is_energy(unit)


def is_surplus(name: str) -> bool:
    return bool(_SURPLUS.fullmatch(split_unit(name)[0]))


def is_generation(name: str) -> bool:
    return split_unit(name)[0] == _GENERATION


def may_be_consumption(name: str) -> bool:
    """Energy that the heading does not show to be anything else, such as `Valor (kWh)` or `Energía`."""
    words, unit = split_unit(name)
    is_energy = _is_energy(unit) or bool(words and re.fullmatch(f"{_ENERGY}|valor|value", words))
    return is_energy and not is_surplus(name) and not _NOT_FROM_THE_GRID.search(words)


def _is_energy(unit: str) -> bool:
    known = unit_named(unit)
    return known is not None and known.kind == ENERGY
