"""What distributors, retailers and customers call the columns of a curve. Names come normalised."""

import re

from vispera.sources.meters.curves import CUPS_IN_TEXT, POINT_HEADINGS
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
_ABOUT_SURPLUS = re.compile(r"su?r?pl[ua]s|exc?eden|vertid|inyec")
_REACTIVE = re.compile(r"r[1-4]|.*reactiv.*")
_MONEY = ("eur", "euro", "euros", "eur_kwh", "eur_mwh")
_GENERATION = "generacion"  # i-DE's name for the surplus: its meters see only what leaves the premises


def is_point(name: str) -> bool:
    return name in POINT_HEADINGS or bool(_POINT.fullmatch(name))


def is_cups(name: str) -> bool:
    """The heading of a table with a column for each supply point."""
    return bool(re.fullmatch(rf"{CUPS_IN_TEXT.pattern}(\d[a-z])?", split_unit(name)[0]))


def is_consumption(name: str) -> bool:
    """`consumo`, `AE_kWh`, or a unit of energy alone."""
    words, unit = split_unit(name)
    return bool(_CONSUMPTION.fullmatch(words) and unit not in _MONEY) if words else _is_energy(unit)


def is_surplus(name: str) -> bool:
    words, unit = split_unit(name)
    return bool(_SURPLUS.fullmatch(words)) and unit not in _MONEY


def direction_named(text: str) -> str:
    """What a cell such as `AE`, `Excedentes` or `R1` says of its row; empty if it is none such."""
    if _REACTIVE.fullmatch(text):
        return "reactive"
    if is_surplus(text):
        return "surplus"
    return "consumption" if _CONSUMPTION.fullmatch(text) else ""


def is_net(name: str) -> bool:
    return not {"net", "neto", "neta"}.isdisjoint(name.split("_"))


def is_other_energy(name: str) -> bool:
    """Such as what a roof generates, or a meter's running total."""
    return bool(_NOT_FROM_THE_GRID.search(split_unit(name)[0]))


def speaks_of_surplus(name: str) -> bool:
    return bool(_ABOUT_SURPLUS.search(name))


def is_generation(name: str) -> bool:
    return split_unit(name)[0] == _GENERATION


def may_be_consumption(name: str) -> bool:
    """Energy that the heading does not show to be anything else, such as `Valor (kWh)` or `Energía`."""
    words, unit = split_unit(name)
    if is_cups(name):
        return False
    is_energy = _is_energy(unit) or bool(words and re.fullmatch(f"{_ENERGY}|valor|value", words))
    return is_energy and not is_surplus(name) and not is_other_energy(name)


def _is_energy(unit: str) -> bool:
    known = unit_named(unit)
    return known is not None and known.kind == ENERGY
