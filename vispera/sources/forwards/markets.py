"""Telling Spanish baseload power from the other countries, commodities and shapes in a table of quotes."""

import re
from collections.abc import Collection
from dataclasses import replace

from vispera.core.notices import Severity
from vispera.core.wording import some_of
from vispera.market.forwards.contract_names import is_other_product
from vispera.sources.areas import AREA_HEADINGS
from vispera.sources.reader import file_warning
from vispera.tables.formats.text import normalise
from vispera.tables.table import CellTable

_SPAIN = r"es|esp?|sp|spel|spain|spanish|espanh?a|espanola?|mibel"
_POWER = r"el|power|electricity|electricidad|electrica|energia|luz"
_BASELOAD = r"b|bl|base|baseload|load|carga|plan[oa]|flat"
_VENUES = r"omip|meff|eex|ice|otc|bzn"
_OURS = re.compile(rf"(({_SPAIN}|{_POWER}|{_BASELOAD}|{_VENUES})(_|$))*")
_NAMES_SPAIN = re.compile(rf"(^|_)({_SPAIN})(_|$)")
_OTHER_MARKETS = (
    r"france|francia|franca|french|germany|german|alemania|alemanha|portugal|ptel|italy|italia|italian"
    r"|netherlands|holanda|belgium|belgica|nordic|gas|ttf|pvb|nbp|mibgas|lng|gnl|co2|euas?|carbon|coal|api2"
    r"|brent|oil|petroleo|gdos?"
)
_NAMES_ANOTHER = re.compile(rf"(^|_)({_OTHER_MARKETS})(_|$)")
_IS_ANOTHER = re.compile(
    rf"(({_VENUES})_)?(({_OTHER_MARKETS}|fr|de|pt|it|nl|be|uk|gb|usd|gbp|eur_t|peak|peakload"
    rf"|punta|pico|valle|solar|op[ct]ion(es|s)?|call|put)(_(natural|base|{_POWER}))?(_|$))+"
)
_MARKET_HEADINGS = (
    *AREA_HEADINGS,
    *("commodity", "materia_prima", "subyacente", "underlying", "profile", "perfil", "load_profile", "carga"),
)
_KIND_HEADINGS = ("type", "tipo", "load", "load_type", "tipo_de_carga", "shape")
_OMIPS_SHAPES = ("k", "s")  # peak and solar


def spanish_baseload(table: CellTable, contract_headings: Collection[str]) -> CellTable:
    """Without the rows that any column shows to be something else. The table's notices count them.

    Under a heading such as `País` or `Perfil`, or in a column where a cell says Spain, a word that is not
    known counts as something else, and warns.
    """
    for position, name in enumerate(table.names):
        if table.is_left_out(position):
            continue
        texts = table[position].texts
        texts = texts[texts.str.contains(r"[^\W\d_]")]
        others = [text for text in texts if _IS_ANOTHER.fullmatch(normalise(text))]
        if name in (*contract_headings, *_KIND_HEADINGS, *_MARKET_HEADINGS):
            others += filter(_names_another, texts)
        table = _without(table, position, list(dict.fromkeys(others)), "not Spanish baseload power")
        says_spain = any(_NAMES_SPAIN.search(key) and _OURS.fullmatch(key) for key in map(normalise, texts))
        if name in _MARKET_HEADINGS or says_spain:
            unknown = [text for text in table[position].texts if not _OURS.fullmatch(normalise(text))]
            doubt = "not known as Spanish baseload power; to store them, leave the cell empty"
            table = _without(table, position, unknown, doubt, Severity.WARNING)
    return _with_doubt_of_titles(table)


def _names_another(text: str) -> bool:
    key = normalise(text)
    return key in _OMIPS_SHAPES or bool(_NAMES_ANOTHER.search(key)) or is_other_product(text)


def _without(
    table: CellTable, position: int, texts: list[str], why: str, severity: Severity = Severity.INFO
) -> CellTable:
    column = table[position]
    named = some_of(repr(text[:40]) for text in texts)
    return table.without(
        column.by_row(column.texts.isin(texts)), f"with {named} under '{column.name}': {why}", severity
    )


def _with_doubt_of_titles(table: CellTable) -> CellTable:
    """A title may name the whole table's market, or only the firm that sent it."""
    title = normalise(" ".join([table.sheet, *table.titles]))
    other = _NAMES_ANOTHER.search(title)
    if not other or _NAMES_SPAIN.search(title):
        return table
    doubt = f"its title or sheet speaks of '{other[2]}', and its quotes are stored as Spanish baseload power"
    return replace(table, notices=(*table.notices, file_warning(f"{doubt}: if they are not, --undo it")))
