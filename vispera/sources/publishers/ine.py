"""INE's Tempus series: resident population, and quarterly GDP at current prices, seasonally adjusted."""

import re
from datetime import timedelta

import numpy as np
from pydantic import BaseModel, RootModel

from vispera.core.errors import BadFile
from vispera.market.catalogue.readings import intervals
from vispera.sources.download import Get, Publisher, Request, ServerRules, Wanted, fetch_one_file
from vispera.sources.endpoint import Endpoint
from vispera.sources.json_files import Moment, Number, json_head, read_json
from vispera.sources.publishers.rows import daily_rows, to_readings
from vispera.sources.reader import Parsed, Reader
from vispera.tables.document import Document
from vispera.tables.times.steps import midnights, minutes_between

CODES = {"population": "ECP320", "gdp": "CNTR6597"}
_SERIES = {code: name for name, code in CODES.items()}
# A series, its values, or the refusal of a request.
_SIGNATURE = re.compile(r'"COD"\s*:|"Fecha"\s*:.*"Valor"|^\{\s*"status"\s*:\s*"', re.DOTALL)
_WHOLE_HISTORY = "300"  # periods; revisions reach back years, and the answer is small


class _Value(BaseModel):
    Fecha: Moment  # Madrid midnight at the start of the period: ISO 8601, or epoch milliseconds
    Valor: Number | None = None


class _Series(BaseModel):
    COD: str
    Nombre: str = ""
    Data: list[_Value | None] = []


class _Table(RootModel[list[_Series]]):
    """`DATOS_TABLA` answers with several series."""


def _recognises(document: Document) -> bool:
    return bool(_SIGNATURE.search(json_head(document)))


def _parse(document: Document) -> Parsed:
    text = json_head(document)
    if status := re.match(r'\{\s*"status"\s*:\s*"([^"]{0,100})', text):
        raise BadFile(document.label, f"is INE's refusal of a request: {status[1]!r}")
    found = read_json(document, _Table).root if text.startswith("[") else [read_json(document, _Series)]
    known = [series for series in found if series.COD in _SERIES]
    if not known:
        wanted = " and ".join(f"{code} ({name})" for name, code in CODES.items())
        first = f"{found[0].COD[:20]} ({found[0].Nombre[:160].strip(' .')})"
        raise BadFile(document.label, f"INE series {first} is not one of Víspera's, which are {wanted}")
    rows = {}
    for series in known:
        values = [value for value in series.Data if value]
        if not values:
            continue
        # Noon is on the same day in UTC and in Madrid, so both spellings of `Fecha` agree.
        days = np.array([(value.Fecha + timedelta(hours=12)).date() for value in values], "datetime64[D]")
        amounts = np.array([value.Valor for value in values], float)
        if _SERIES[series.COD] == "gdp":
            minutes = minutes_between(days, days.astype("datetime64[M]") + 3)
            rows["gdp"] = intervals(midnights(days), minutes, amounts)
        else:
            rows["population"] = daily_rows(days, amounts)
    return to_readings(document.label, rows)


READER = Reader("INE series", _recognises, _parse, has_signature=True)


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    requests = []
    for series in wanted:
        code, query = CODES[series], {"nult": _WHOLE_HISTORY, "tip": "A"}
        path = f"/wstempus/js/ES/DATOS_SERIE/{code}"
        requests.append(
            Request((series,), (), fetch_one_file(get, READER, series, f"{code}.json", path, query))
        )
    return requests


class IneEndpoint(Endpoint):
    url: str = "https://servicios.ine.es"


PUBLISHER = Publisher(
    name="ine",
    title="INE",
    endpoint=IneEndpoint,
    readers=(READER,),
    revisable_days=dict.fromkeys(CODES, 0),
    plan=_plan,
    rules=ServerRules(accept="application/json"),
    publishes_daily=False,
)
