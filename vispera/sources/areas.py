"""Telling whose price a column holds, in tables that do not use Víspera's names."""

import re

from vispera.tables.units import split_unit

AREA_HEADINGS = ("country", "pais", "area", "zone", "zona", "bidding_zone", "geoname", "mapcode", "iso3_code")

PRICES = ("price_es", "price_pt")
HIGHEST_PRICE = 5000  # EUR/MWh; above every limit that the auction has had

_AREAS = {
    "price_es": {"es", "sp", "esp", "spain", "spanish", "espana", "espanol", "espanha"},
    "price_pt": {"pt", "prt", "portugal", "portuguese", "portugues"},
}
_PRICE_WORDS = {"price", "prices", "precio", "precios", "preco", "spot", "pool", "omie"}
_OF_THE_AUCTION = {
    *("day", "ahead", "dayahead", "da", "market", "wholesale", "electricity", "in", "bzn", "auction"),
    *("marginal", "mercado", "diario", "horario", "sistema", "en", "el", "de", "del"),
}


def price_in(name: str) -> str | None:
    """The series under a normalised heading such as `precio_espana` or `portugal`, or for such a cell."""
    words = words_of(name) - _PRICE_WORDS - _OF_THE_AUCTION
    return next((series for series, names in _AREAS.items() if words and words <= names), None)


def says_price(name: str) -> bool:
    return not words_of(name).isdisjoint(_PRICE_WORDS)


def is_price_of_no_area(name: str) -> bool:
    """Such as `price` or `precio_marginal_eur_mwh`."""
    return says_price(name) and words_of(name) <= _PRICE_WORDS | _OF_THE_AUCTION


def words_of(name: str) -> set[str]:
    """Without its unit. A closing `de` is Germany, and no Spanish word."""
    return set(re.findall(r"[^_]+", re.sub(r"_de$", "_germany", split_unit(name)[0])))
