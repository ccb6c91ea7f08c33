"""REE's open data (REData): daily generation of the peninsula, from the API's JSON or the site's export."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from vispera.core.arrays import Flags
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.sources.download import (
    UNFINISHED_DAYS,
    Get,
    NoValues,
    Publisher,
    Request,
    ServerRules,
    Wanted,
    fetch_one_file,
    spans,
)
from vispera.sources.endpoint import Endpoint
from vispera.sources.json_files import Moment, Number, json_head, read_json
from vispera.sources.publishers.rows import daily_rows, in_utc, intraday_rows, to_readings
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.tables.cells import numbers
from vispera.tables.document import Document
from vispera.tables.formats import headerless
from vispera.tables.formats.text import normalise
from vispera.tables.times.parsing import dates

RENEWABLE, NONRENEWABLE = SERIES = ("renewable_generation", "nonrenewable_generation")
_SPOT = "600"  # the id of the day-ahead price
_PENINSULA = "8741"
_TOTALS = {
    RENEWABLE: re.compile(r"(generacion_)?renovables?|renewable(_generation)?"),
    NONRENEWABLE: re.compile(r"(generacion_)?no_renovables?|non_renewable(_generation)?"),
}
_TECHNOLOGIES = {
    RENEWABLE: re.compile(r"hidraulica|hidroeolica|eolica|solar_\w+|(otras|residuos)_renovables"),
    NONRENEWABLE: re.compile(
        r"nuclear|carbon|fuel_gas|motores_diesel|turbina_de_\w+|ciclo_combinado|cogeneracion"
        r"|residuos_no_renovables"
    ),
}
_NOT_GENERATION = re.compile(
    r"total|bombeo|pumped|bater|batter|almacenamiento|saldo|demanda|enlace|importacion|exportacion"
)
_ISLANDS_ONLY = re.compile(r"diesel|hidroeolica|hydroeolian")
_OTHER_QUANTITY = re.compile(r"emision|emission|co2|potencia|capacity|maxim")
_MAX_MWH_A_DAY = 2_500_000  # over twice the peninsula's demand on any day
_TO_MWH = {"mwh": 1, "gwh": 1000}
MAX_DAYS = 92  # in one request; a year can take over a minute
_DAYS_A_TIMEOUT = 20  # a request for more days is waited for longer, in proportion
_DAYS_IN_NAME = re.compile(r"estructura-generacion_(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)\.json")
_WRONG_AREA = "Víspera's generation is the peninsula's: get it for the peninsular system"


class _Value(BaseModel):
    value: Number | None
    datetime: Moment


class _Attributes(BaseModel):
    title: str = ""
    type: str | None = None
    values: list[_Value] = []
    content: list["_Series"] = []  # the balance nests its series in groups


class _Series(BaseModel):
    id: str | int = ""
    type: str | None = None
    attributes: _Attributes = Field(default_factory=_Attributes)

    @property
    def title(self) -> str:
        return self.attributes.title or self.type or ""

    def flattened(self) -> Iterator["_Series"]:
        if not self.attributes.content:
            yield self
        for inner in self.attributes.content:
            yield from inner.flattened()


class _Answer(BaseModel):
    data: _Series = Field(default_factory=_Series)
    included: list[_Series]


def _recognises_json(document: Document) -> bool:
    return bool(re.search(r'"included"\s*:|^\{\s*"errors"\s*:', json_head(document)))


def _parse_json(document: Document) -> Parsed:
    if '"included"' not in json_head(document):
        raise BadFile(document.label, "is REData's refusal of a request, and holds no values")
    answer = read_json(document, _Answer)
    found = [series for group in answer.included for series in group.flattened() if series.attributes.values]
    if not found:
        raise NoValues(document.label)
    if spot := next((series for series in found if str(series.id) == _SPOT), None):
        values = spot.attributes.values
        prices = np.array([value.value for value in values], float)
        rows = intraday_rows(document.label, in_utc(value.datetime for value in values), prices)
        notices = [file_warning(f"left out: {series.title[:40]!r}") for series in found if series is not spot]
        return to_readings(document.label, {"price_es": rows}, notices)
    kinds = {normalise(series.title): _series_of(series.title, series.attributes.type) for series in found}
    if _OTHER_QUANTITY.search(normalise(answer.data.title)) or not set(SERIES) <= set(kinds.values()):
        raise BadFile(
            document.label,
            f"REData's {found[0].title[:40]!r} is not one of Víspera's series, which are the spot price "
            "and renewable and non-renewable generation",
        )
    by_title = {normalise(series.title): _by_day(document, series.attributes.values) for series in found}
    mwh = pd.DataFrame(by_title)
    is_part = _part_days(document, mwh)
    parsed = _generation(document, mwh[~is_part], kinds)
    if not is_part.any():
        return parsed
    left_out = f"left out, as REData gave only part of the day: {some_of(map(str, mwh.index[is_part]))}"
    return Parsed(parsed.readings, (*parsed.notices, Notice.warning(UNFINISHED_DAYS, left_out)))


def _part_days(document: Document, mwh: pd.DataFrame) -> Flags:
    """An answer may run on into the day after those asked for, with a few of the technologies."""
    technologies = mwh.notna().sum(axis=1).to_numpy()
    is_part = technologies <= technologies.max() / 2
    if asked := _DAYS_IN_NAME.fullmatch(document.name):
        is_part |= np.array([str(day) > asked[2] for day in mwh.index])
    if is_part.all():
        raise NoValues(document.label)
    return is_part


def _by_day(document: Document, values: Sequence[_Value]) -> pd.Series:
    by_day = pd.Series([v.value for v in values], [v.datetime.date() for v in values], dtype=float)
    if by_day.index.has_duplicates:
        raise BadFile(document.label, "has several values a day: get it by day")
    return by_day


def _recognises_export(document: Document) -> bool:
    return {"titulo", "magnitudes"} <= {row.key for row in headerless.top_rows(document)}


def _parse_export(document: Document) -> Parsed:
    """Facts about the export stand above a row of dates; then come a row a technology, and notes."""
    rows = headerless.all_rows(document)
    facts = {row.key: " ".join(row.cells[1:])[:80] for row in rows[: headerless.TOP_ROWS]}
    keys = [row.key for row in rows]
    # The balance leaves the first cell of its row of dates empty.
    top = next((n for n, key in enumerate(keys) if key in ("fecha", "") and len(rows[n].cells) > 1), None)
    if top is None or normalise(facts["magnitudes"]) not in _TO_MWH:
        raise BadFile(document.label, f"REData's {facts['titulo']!r} is not energy by day, in MWh or GWh")
    if not normalise(area := facts.get("sistema_electrico", "unstated")).startswith("peninsul"):
        raise BadFile(document.label, f"its electric system is {area!r}, and {_WRONG_AREA}")
    end = next((n for n in range(top, len(rows)) if keys[n] in ("notas", "estados", "fuente")), None)
    if end is None:
        raise BadFile(document.label, "is cut short: its notes are missing", rows[-1].line)
    header, body = rows[top], [row for row in rows[top + 1 : end] if row.key and len(row.cells) > 1]
    kinds = {row.key: _series_of(row.key, None) for row in body}
    if not set(SERIES) <= set(kinds.values()):
        raise BadFile(document.label, f"REData's {facts['titulo']!r} is not the generation by technology")
    for row in body:
        if not kinds[row.key] and not _NOT_GENERATION.search(row.key):
            raise BadFile(document.label, f"{row.cells[0][:40]!r} is not a known technology", row.line)
        if len(row.cells) > len(header.cells):
            raise BadFile(document.label, "has more values than dates", row.line)
    width = len(header.cells) - 1
    days = dates(headerless.column(document, "Fecha", [header], 1, width), day_first=True)
    energy = numbers(headerless.column(document, "energy", body, 1, width), decimal=",").reshape(-1, width)
    mwh = energy * _TO_MWH[normalise(facts["magnitudes"])]
    by_technology = {row.key: values for row, values in zip(body, mwh, strict=True)}
    return _generation(document, pd.DataFrame(by_technology, index=days), kinds)


def _series_of(title: str, declared: str | None) -> str | None:
    """The series that a technology or a subtotal belongs to. Storage, pumping included, belongs to none."""
    key = normalise(title)
    if _NOT_GENERATION.search(key):
        return None
    for name in SERIES:
        if _TECHNOLOGIES[name].fullmatch(key) or _TOTALS[name].fullmatch(key):
            return name
    return next((name for name in SERIES if _TOTALS[name].fullmatch(normalise(declared or ""))), None)


def _generation(document: Document, mwh: pd.DataFrame, kinds: dict[str, str | None]) -> Parsed:
    """From MWh with a row a day and a column a technology. REE's own subtotal is used where there is one."""
    island_technologies = [key for key in mwh if _ISLANDS_ONLY.search(key)]
    if mwh[island_technologies].fillna(0).to_numpy().any():
        raise BadFile(document.label, f"includes the islands' plants, and {_WRONG_AREA}")
    days = np.array(mwh.index, "datetime64[D]")
    totals = {}
    for name in SERIES:
        parts = [key for key, kind in kinds.items() if kind == name]
        subtotal = [key for key in parts if _TOTALS[name].fullmatch(key)]
        columns = subtotal[:1] or parts
        totals[name] = mwh[columns].sum(axis=1, min_count=1).round(3)
    monthly = len(days) > 1 and (days == days.astype("datetime64[M]")).all()
    if monthly or max(total.max() for total in totals.values()) > _MAX_MWH_A_DAY:
        raise BadFile(document.label, "holds months or years: get it by day")
    return to_readings(document.label, {name: daily_rows(days, total) for name, total in totals.items()})


JSON_READER = Reader("REData answer", _recognises_json, _parse_json, has_signature=True)
EXPORT_READER = Reader("REData web export", _recognises_export, _parse_export)


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    return [_request(get, days) for days in spans(chain.from_iterable(wanted.values()), MAX_DAYS)]


def _request(get: Get, days: Sequence[date]) -> Request:
    query = {
        "start_date": f"{days[0]}T00:00",
        "end_date": f"{days[-1]}T23:59",
        "time_trunc": "day",
        "geo_trunc": "electric_system",
        "geo_limit": "peninsular",
        "geo_ids": _PENINSULA,
    }
    name = f"estructura-generacion_{days[0]}_{days[-1]}.json"
    path = "/es/datos/generacion/estructura-generacion"
    patience = max((days[-1] - days[0]).days / _DAYS_A_TIMEOUT, 1)
    return Request(SERIES, days, fetch_one_file(get, JSON_READER, RENEWABLE, name, path, query, patience))


class RedataEndpoint(Endpoint):
    url: str = "https://apidatos.ree.es"


PUBLISHER = Publisher(
    name="redata",
    title="REData",
    endpoint=RedataEndpoint,
    readers=(JSON_READER, EXPORT_READER),
    revisable_days=dict.fromkeys(SERIES, 35),
    plan=_plan,
    rules=ServerRules(accept="application/json", passing_statuses=(400,), firewall_retries=10),
)
