"""Units of energy, power and price: finding them in headings and titles, and converting between them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vispera.tables.formats.text import normalise

ENERGY, POWER, PRICE = "energy", "power", "price"


class Unit(NamedTuple):
    """`size` is in Wh, W or EUR/MWh."""

    name: str
    kind: str
    size: float


_LONGEST_LINE = 500  # of a heading or a title; searching a longer one would take too long
_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
_SPELLINGS = {
    **{f"{prefix.lower()}_?w_?h": Unit(f"{prefix}Wh", ENERGY, size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix.lower()}w": Unit(f"{prefix}W", POWER, size) for prefix, size in _PREFIXES.items()},
    r"eur(os?)?_(per_|por_)?mw(_?he?)?": Unit("EUR/MWh", PRICE, 1),
    r"eur(os?)?_(per_|por_)?kw_?h": Unit("EUR/kWh", PRICE, 1000),
    r"(eur_)?(c|cts?|cents?|centimos?)(_eur)?_kwh": Unit("cent/kWh", PRICE, 10),
}
_WORD = (
    r"([kmgt]?w(_?h)?|mwhe|k|eur|euros?|cents?|centimos?|cts?|c|t|usd|gbp|millions?|thousands?|persons|pct)"
)
_AT_THE_END = re.compile(rf"(?P<name>.*?)(?:(?:^|_(?:en_|in_)?|(?=kwh$))(?P<unit>{_WORD}(_{_WORD})*))?")
_IN_A_TITLE = re.compile(
    r"""(?ix)
    (?P<amount>\b(?!20\d\d\b)\d[\d.,]*[\ ;,\t"]*)?
    (?P<unit>(?:(?:\b(?:c|cts?|cents?|c[eé]ntimos)\ ?€?|€|\$|£|\b(?:euros?|eur|usd|gbp))\ ?/\ ?)?
        (?<![a-z])[kmgt]?(?:whe?|(?<=[kmg])w)\b)
    (?P<value>[)\]]?\ ?[:=;,\t][\s;,"]*\d)?"""
)


def unit_named(text: str) -> Unit | None:
    key = normalise(text)
    return next((unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, key)), None)


def split_unit(name: str) -> tuple[str, str]:
    """A normalised heading without its unit, and the unit: `precio_eur_mwh` is `precio` and `eur_mwh`."""
    match = _AT_THE_END.fullmatch(name) if len(name) <= _LONGEST_LINE else None
    return (match["name"], match["unit"] or "") if match else (name, "")


def without_unit_words(name: str) -> Iterator[str]:
    """A normalised heading, and then what is left as each word of its unit goes: a name may end like one."""
    shortest = split_unit(name)[0]
    while len(name) > len(shortest):
        yield name
        name = name.rpartition("_")[0]
    yield shortest


def units_in_titles(titles: Iterable[str]) -> list[str]:
    """The units that stand above a table, but not those of a figure, such as `Potencia: 4,6 kW`."""
    mentions = (match for title in titles for match in _IN_A_TITLE.finditer(title[:_LONGEST_LINE]))
    stated = [normalise(match["unit"]) for match in mentions if not (match["amount"] or match["value"])]
    return list(dict.fromkeys(stated))
