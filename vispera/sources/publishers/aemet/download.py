"""Asking AEMET. Its API answers with the address of the data, and may hide a refusal inside a 200."""

import json
import re
from collections.abc import Sequence
from datetime import date
from functools import cached_property, partial
from itertools import chain
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import Field, StringConstraints

from vispera.core.errors import BadFile
from vispera.market.provinces import PROVINCES
from vispera.sources.download import (
    TRY_LATER,
    DownloadFailed,
    Get,
    NotFound,
    Publisher,
    Request,
    ServerRules,
    Unavailable,
    Wanted,
    require_file,
    spans,
    unreadable,
)
from vispera.sources.publishers.aemet import forecasts, observations
from vispera.sources.publishers.aemet.stations import Station, read_inventory, stations_for
from vispera.sources.weather.answers import checked_weather, stamped_name
from vispera.sources.weather.places import (
    FORECASTS,
    OBSERVATIONS,
    WeatherEndpoint,
    days_by_province,
    series_at,
)
from vispera.tables.document import Document

MAX_DAYS = 180  # a range of over six months is refused
MAX_PROVINCES = 10  # in one request; no limit on its stations is stated
KEYLESS_HOST = "https://www.aemet.es"

_API, _DATA, _XML = "/opendata/api/", "/opendata/sh/", "/xml/"
_REFUSAL_BYTES = 2000
_STATUS_IN_BODY = re.compile(rb'"estado"\s*:\s*"?(\d{3})')


def _true_status(status: int, body: bytes) -> int:
    """`estado` stands over the HTTP status. Its 404 is either no data or a range that was refused."""
    opening = body[:_REFUSAL_BYTES]
    if b"El rango de fechas" in opening:
        raise DownloadFailed("refused the range of dates as too long; ask for fewer with --from and --to")
    if stated := _STATUS_IN_BODY.search(opening):
        return int(stated[1])
    return 429 if status == 500 and re.search(rb"\b429\b", opening) else status


def _plan(get: Get, wanted: Wanted, stations: Sequence[str]) -> list[Request]:
    """The forecasts first: tomorrow needs them, and they still come when the key has expired."""
    has_key = any(series_at(OBSERVATIONS, code) in wanted for code in PROVINCES)
    requests = [
        Request((series_at(FORECASTS, code),), days, partial(_fetch_forecast, get, code, has_key=has_key))
        for code, days in days_by_province(wanted, FORECASTS).items()
    ]
    observed = _Observations(get, stations)
    lacking = days_by_province(wanted, OBSERVATIONS)
    for days in spans(chain.from_iterable(lacking.values()), MAX_DAYS):
        provinces = [code for code in lacking if not set(days).isdisjoint(lacking[code])]
        for first in range(0, len(provinces), MAX_PROVINCES):
            group = provinces[first : first + MAX_PROVINCES]
            names = tuple(series_at(OBSERVATIONS, code) for code in group)
            requests.append(Request(names, days, partial(observed.fetch, group, days)))
    return requests


def _fetch_forecast(get: Get, province: str, *, has_key: bool) -> Document:
    """From the web site, or else from the API, which has the same issue."""
    town = PROVINCES[province].capital
    try:
        body = _found(get, f"{_XML}municipios/localidad_{town}.xml", "a town's forecast")
        document = Document(stamped_name(f"localidad_{town}", "xml"), body)
        answer = checked_weather(document, forecasts.XML_READER, [province])
    except DownloadFailed:
        if not has_key:
            raise
        body_or_none = _from_api(get, f"prediccion/especifica/municipio/diaria/{town}")
        if body_or_none is None:
            raise
        document = Document(stamped_name(f"prediccion_{town}", "json"), body_or_none)
        answer = checked_weather(document, forecasts.JSON_READER, [province])
    if answer is None:
        raise DownloadFailed(f"sent a forecast without temperatures; {TRY_LATER}")
    return answer


class _Observations:
    """One run's downloads of observed days. The inventory of stations is asked for once."""

    def __init__(self, get: Get, preferred_stations: Sequence[str]) -> None:
        self._get, self._preferred = get, preferred_stations

    def fetch(self, provinces: Sequence[str], days: Sequence[date]) -> Document | None:
        by_province = (
            stations_for(code, self._inventory.get(code, ()), self._preferred) for code in provinces
        )
        if not (stations := list(chain.from_iterable(by_province))):
            raise DownloadFailed("lists no station near the capital; name one in `stations`")
        dates = f"fechaini/{days[0]}T00:00:00UTC/fechafin/{days[-1]}T23:59:59UTC"
        path = f"valores/climatologicos/diarios/datos/{dates}/estacion/{','.join(stations)}"
        if (body := _from_api(self._get, path)) is None:
            return None
        document = Document(observations.file_name(days, stations), body)
        return checked_weather(document, observations.READER, provinces)

    @cached_property
    def _inventory(self) -> dict[str, list[Station]]:
        body = _from_api(self._get, "valores/climatologicos/inventarioestaciones/todasestaciones")
        if body is None:
            raise DownloadFailed(f"did not have its inventory of stations (404); {TRY_LATER}")
        try:
            inventory = read_inventory(Document("inventory of stations", require_file(body)))
        except BadFile as error:
            raise unreadable(error) from error
        known = {station.indicativo for station in chain.from_iterable(inventory.values())}
        if unknown := [station for station in self._preferred if station not in known]:
            raise Unavailable(f"has no station {unknown[0]}; correct `stations`")
        return inventory


def _from_api(get: Get, path: str) -> bytes | None:
    """Both steps; None if there is no data. Only the path of `datos` is used, so no other host is asked."""
    try:
        first_step = get(_API + path)
    except NotFound:
        return None
    if not first_step.strip():
        raise DownloadFailed("answered with nothing, as it does when no key reaches it; check AEMET_API_KEY")
    try:
        data_path = urlsplit(json.loads(require_file(first_step).decode("latin-1"))["datos"]).path
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        data_path = ""
    if not (isinstance(data_path, str) and data_path.startswith("/")):
        raise DownloadFailed(f"answered without the address of the data; {TRY_LATER}")
    return _found(get, data_path, "the data that it had announced")


def _found(get: Get, path: str, what: str) -> bytes:
    try:
        return get(path)
    except NotFound:
        raise DownloadFailed(f"did not have {what} (404); {TRY_LATER}") from None


class AemetEndpoint(WeatherEndpoint):
    url: str = "https://opendata.aemet.es"
    timeout_seconds: float = Field(default=20, gt=0, le=600)
    pause_seconds: float = Field(default=1.5, ge=0, le=600)  # the limit is about 40 requests a minute
    stations: tuple[Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True)], ...] = ()

    def address(self, path: str, *, has_token: bool) -> str:
        """A `url` of the user's own serves the keyless forecast too."""
        on_the_web_site = path.startswith(_XML) and self.is_the_publishers_own
        return (KEYLESS_HOST if on_the_web_site else self.url) + path


PUBLISHER = Publisher(
    name="aemet",
    title="AEMET",
    endpoint=AemetEndpoint,
    readers=(observations.READER, forecasts.JSON_READER, forecasts.XML_READER, observations.OTHER_ANSWERS),
    revisable_days={OBSERVATIONS: 0, FORECASTS: 0},
    plan=_plan,
    plan_settings=("stations",),
    rules=ServerRules(
        token_variables=("AEMET_API_KEY", "VISPERA_AEMET_API_KEY"),
        token_advice="A key is free at opendata.aemet.es, and expires after three months",
        token_header="api_key",
        keyless_paths=(_XML, _DATA),
        true_status=_true_status,
        throttle_seconds=60,
    ),
    keyless_series=(FORECASTS,),
    terms="Its data may be reused with credit to AEMET.",
)
