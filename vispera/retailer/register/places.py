"""Where a supply point is: the calendar of its holidays, and the place of its weather."""

import re
from dataclasses import dataclass

from vispera.core.errors import VisperaError
from vispera.market.holidays import POPULATION, holidays_of
from vispera.market.provinces import PROVINCES, Province, province_named
from vispera.tables.formats.text import normalise
from vispera.tables.schema.fields import has_word

# For each autonomous community's ISO 3166-2 code: a telling word of its name, and its usual abbreviations.
_REGION_WORDS = {
    "AN": "andalucia", "AR": "aragon", "AS": "asturias", "CB": "cantabria", "CE": "ceuta", "CL": "leon",
    "CM": "mancha", "CN": "canarias", "CT": "cataluna catalunya catalonia", "EX": "extremadura",
    "GA": "galicia", "IB": "baleares balears", "MC": "murcia", "MD": "madrid", "ML": "melilla",
    "NC": "navarra", "PV": "vasco euskadi", "RI": "rioja", "VC": "valenciana valencia",
}  # fmt: skip
_ABBREVIATIONS = {
    "AN": "and", "AR": "ara", "AS": "ast", "CB": "can cant ca", "CE": "ceu", "CL": "cyl cle", "CM": "clm",
    "CN": "can ca ic", "CT": "cat ca", "EX": "ext", "GA": "gal", "IB": "bal ba", "MC": "mur rm",
    "MD": "mad cam ma", "ML": "mel me", "NC": "nav", "PV": "eus pva eu", "RI": "rio lr",
    "VC": "cv val cva va",
}  # fmt: skip
_REGIONS_IN_INE_ORDER = "AN AR AS IB CN CB CL CM CT VC EX GA MD MC NC PV RI CE ML".split()  # noqa: SIM905
_ISLANDS = {
    "07": "mallorca menorca ibiza eivissa formentera",
    "35": "gran_canaria lanzarote fuerteventura",
    "38": "la_palma la_gomera el_hierro",
}
_ANY_YEAR = 2024


@dataclass(frozen=True)
class RegionText:
    """What the text of a `region` cell can mean: `MA` is Madrid, Málaga or Morocco.

    `spanish` are codes of calendars. `province` is set if the text means one province and nothing else.
    """

    spanish: frozenset[str]
    foreign: str | None = None
    province: Province | None = None

    @classmethod
    def read(cls, text: str) -> "RegionText":
        code = text.upper().replace("_", "-")
        if region := _region_named(text):
            provinces = [province for province in PROVINCES.values() if province.region == region]
            return cls(frozenset({f"ES-{region}"}), province=provinces[0] if len(provinces) == 1 else None)
        if normalise(text) in ("es", "esp", "espana", "spain"):
            return cls(frozenset({"ES"}))
        abbreviation = normalise(text).replace("_", "")
        spanish = {
            f"ES-{region}" for region, known in _ABBREVIATIONS.items() if abbreviation in known.split()
        }
        if province := province_named(text):
            spanish.add(province.calendar)
        foreign = code if _is_calendar(code) else None
        return cls(frozenset(spanish), foreign, province if len(spanish) == 1 else None)


def province_of_island(text: str) -> Province | None:
    return next(
        (PROVINCES[code] for code, names in _ISLANDS.items() if normalise(text) in names.split()), None
    )


def mentions_islands(text: str) -> bool:
    """Or Ceuta or Melilla. It is no proof: La Palma del Condado is in Huelva."""
    names = " ".join([*_ISLANDS.values(), "baleare?s canari[ao]s? tenerife palmas? ceuta melilla"])
    return has_word(names.replace(" ", "|"), text)


def is_abroad(calendar: str) -> bool:
    return calendar.strip().upper().partition("-")[0] not in ("ES", "ESP")


def _region_named(text: str) -> str | None:
    """The ISO code of the community that has this name, ISO code or INE number."""
    named = {region for region, words in _REGION_WORDS.items() if set(words.split()) & _words(text)}
    if len(named) == 1:
        return named.pop()
    if re.fullmatch(r"\d\d?", text) and 1 <= int(text) <= len(_REGIONS_IN_INE_ORDER):
        return _REGIONS_IN_INE_ORDER[int(text) - 1]
    code = text.upper().replace("_", "-").removeprefix("ES-")
    return code if code in POPULATION else None


def _words(text: str) -> set[str]:
    return set(normalise(text).split("_"))


def _is_calendar(code: str) -> bool:
    try:
        holidays_of(code, _ANY_YEAR)
    except VisperaError:
        return False
    return True
