"""Why no reader knows a file, and the option that would read it."""

import difflib
import re
import shlex
from collections.abc import Iterable, Sequence
from itertools import chain, starmap

from vispera.sources import areas
from vispera.sources.meters import headings
from vispera.tables.document import Document
from vispera.tables.formats.parquet import is_parquet
from vispera.tables.formats.text import head, normalise
from vispera.tables.formats.workbook import OLD_OFFICE_SIGNATURE, is_workbook
from vispera.tables.reading import likely_header, starts_with_values
from vispera.tables.table import columns_seen
from vispera.tables.times import wide
from vispera.tables.times.columns import is_time_heading

UNKNOWN = "not a publisher's file, a meter curve, or a table with a 'timestamp' or 'date' and a series"

_TYPO = 0.8  # how alike two words are, from 0 to 1, when one is a slip for the other
_SHORTEST_TYPO = 5  # letters; `sp` is no slip for `pt`
_COLUMNS_GUESSED_AT = 20
_TEMPERATURE = re.compile(r"^temp|^(maxima|minima)(_c)?$")
_SYNONYMS = {  # the words of the series' names, and others for them
    "": "es spain espana peninsular de del la real actual generation generacion",
    "price": "prices precio precios quotation cotizacion",
    "forecast": "fc fcst fcast prev prevista previsto prevision",
    "demand": "demanda load",
    "wind": "eolica",
    "solar": "fotovoltaica",
    "hydro": "hidraulica",
    "gas price": "mibgas pvb",
    "co2 price": "eua",
    "co2": "carbon",
    "gdp": "pib",
    "population": "poblacion",
}
_MEANINGS = {word: meaning.split() for meaning, words in _SYNONYMS.items() for word in words.split()}


def similar_series(name: str, known: Iterable[str]) -> str | None:
    """The series that a normalised heading names in other words. Each word must fit: no guess is made."""
    if areas.is_price_of_no_area(name):
        return "price_es"
    if areas.says_price(name) and (price := areas.price_in(name)):
        return price
    words_of = {series: series.split("_") for series in known}
    vocabulary = {*_MEANINGS, *chain.from_iterable(words_of.values())}
    meant = _meaning(_respelled(word, vocabulary) for word in areas.words_of(name))
    return next((series for series, words in words_of.items() if meant and _meaning(words) == meant), None)


def column_option(heading: str, series: str) -> str:
    return f"--column {shlex.quote(f'{heading}={series}')}"


def _respelled(word: str, vocabulary: set[str]) -> str:
    nearest = difflib.get_close_matches(word, vocabulary, 1, _TYPO) if len(word) >= _SHORTEST_TYPO else []
    return nearest[0] if nearest else word


def _meaning(words: Iterable[str]) -> set[str]:
    return {meant for word in words for meant in _MEANINGS.get(word, [word])}


def why_unknown(document: Document, known: Iterable[str]) -> str:
    text = head(document).strip().lower()
    if not document.content.strip():
        return "the file is empty"
    if document.content.startswith(OLD_OFFICE_SIGNATURE) and not is_workbook(document):
        return "an old or password-protected Office file: save it as XLSX or CSV"
    if text.startswith(("<!doctype html", "<html")):
        return "a web page, not data: download the file itself"
    if not (text or is_workbook(document) or is_parquet(document)):
        return "not text, XLSX, Parquet, zip, gz or bz2"
    if document.name.lower().endswith(".md"):
        return "documentation, not data"
    if text.startswith(("{", "[", "<")):
        return f"{'XML' if text[0] == '<' else 'JSON'} of no known format: save its values as a table"
    if starts_with_values(document):
        return "has no header: name its columns by number, as in --column 1=timestamp --column 2=price_es"
    header = likely_header(document)
    return _why_no_table(header, document, list(known)) if header else UNKNOWN


def _why_no_table(header: Sequence[str], document: Document, known: list[str]) -> str:
    seen = columns_seen(header)
    names = document.choices.renamed([normalise(heading) for heading in header])
    others = {
        name: heading
        for name, heading in zip(names, header, strict=True)
        if name and not is_time_heading(name)
    }
    has_point = any(map(headings.is_point, names))
    if wide.period_positions(names):
        return (
            f"{seen} do not say what it holds: give --series NAME, or --supply-point CODE for a meter curve"
        )
    if has_point:
        return f"none of {seen} is known as energy: give --column HEADING=consumption, and --unit"
    if any(headings.is_consumption(name) or headings.is_surplus(name) for name in others):
        cure = "give it with --supply-point CODE, or name its column with --column HEADING=supply_point"
        return f"a meter curve with no supply point in {seen}: {cure}"
    guessed_at = list(others.items())[:_COLUMNS_GUESSED_AT]
    meant = {heading: series for name, heading in guessed_at if (series := similar_series(name, known))}
    if meant and len(set(meant.values())) == len(meant):
        series = ", ".join(map(repr, meant.values()))
        options = " ".join(starmap(column_option, meant.items()))
        return f"none of {seen} is named after a series (did you mean {series}?): if so, give {options}"
    if any(map(_TEMPERATURE.search, others)):
        cure = "name them with --column HEADING=tmax, --column HEADING=tmin and --column HEADING=place"
        return f"none of {seen} is known as a day's highest or lowest temperature: if they are, {cure}"
    if not any(map(is_time_heading, names)):
        return (
            f"{UNKNOWN}: none of {seen} is known; if it has times and values, "
            "give --column HEADING=timestamp and --column HEADING=SERIES"
        )
    return (
        f"none of {seen} is named after a series: give --series NAME or --column HEADING=NAME, "
        "with a name such as price_es or one declared as [series.NAME] in vispera.toml; "
        "or --supply-point CODE for a meter curve"
    )
