"""Open-Meteo's daily extremes at each province's capital: its forecast, and its reanalysis of the past.

An answer does not say which of the two it is, or when it was issued. The download's file name does.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from itertools import chain
from typing import Literal, Self

from pydantic import BaseModel, RootModel, model_validator

from vispera.core.errors import BadFile
from vispera.market.calendar import MADRID
from vispera.sources.download import (
    DownloadFailed,
    Get,
    LockedOut,
    NotFound,
    Publisher,
    Request,
    ServerRules,
    Wanted,
    spans,
)
from vispera.sources.json_files import Number, json_head, read_json
from vispera.sources.reader import Parsed, Reader
from vispera.sources.weather.answers import checked_weather, stamped_name
from vispera.sources.weather.places import (
    CAPITALS,
    FORECASTS,
    OBSERVATIONS,
    WeatherEndpoint,
    days_by_province,
    province_at,
    series_at,
)
from vispera.sources.weather.rows import daily_extremes, downloaded_at, forecast, observed, to_weather
from vispera.tables.document import Document

MAX_DAYS = 120  # in one request; each place and fortnight counts against a limit of 600 a minute
FORECAST_DAYS = 8  # today, and the week that a consumption forecast can cover

_FORECAST, _ARCHIVE = "/v1/forecast", "/v1/archive"
_HOSTS = {_FORECAST: "api.open-meteo.com", _ARCHIVE: "archive-api.open-meteo.com"}
_SUBSCRIBERS_PREFIX = "customer-"
_REFUSAL_BYTES = 2000


class _Units(BaseModel):
    temperature_2m_max: Literal["°C"]
    temperature_2m_min: Literal["°C"]


class _Daily(BaseModel):
    time: list[date]
    temperature_2m_max: list[Number | None]
    temperature_2m_min: list[Number | None]

    @model_validator(mode="after")
    def _one_value_a_day(self) -> Self:
        if not len(self.time) == len(self.temperature_2m_max) == len(self.temperature_2m_min):
            raise ValueError("its days and temperatures differ in number")
        return self


class _Place(BaseModel):
    latitude: Number
    longitude: Number
    daily_units: _Units
    daily: _Daily


class _Places(RootModel[list[_Place]]):
    """Several places give a list, and one an object."""


def _recognises(document: Document) -> bool:
    text = json_head(document)
    return '"utc_offset_seconds"' in text or _is_refusal(text)


def _is_refusal(text: str) -> bool:
    return '"reason"' in text and bool(re.search(r'"error"\s*:\s*true', text))


def _parse(document: Document) -> Parsed:
    text = json_head(document)
    if _is_refusal(text):
        raise BadFile(document.label, "is Open-Meteo's refusal of a request, and holds no temperatures")
    if re.search(r'"latitude"\s*:\s*nan', text):
        raise BadFile(document.label, "is about a place that Open-Meteo's model does not cover")
    places = read_json(document, _Places).root if text.startswith("[") else [read_json(document, _Place)]
    rows = daily_extremes(chain.from_iterable(map(_days, places)))
    if "archive" in document.name.lower():
        return to_weather(document.label, [observed(rows)])
    if issued_at := downloaded_at(document):
        return to_weather(document.label, [forecast(rows, issued_at)])
    raise BadFile(
        document.label,
        "Open-Meteo's answer does not say whether it is a forecast, or of when: put 'archive' in the name "
        "of past weather, or import a table of date, place, tmax_forecast and tmin_forecast",
    )


def _days(place: _Place) -> list[tuple[str, date, float | None, float | None]]:
    name = province_at(place.latitude, place.longitude) or f"{place.latitude:.2f} {place.longitude:.2f}"
    daily = place.daily
    days = zip(daily.time, daily.temperature_2m_max, daily.temperature_2m_min, strict=True)
    return [(name, *day) for day in days]


READER = Reader("Open-Meteo answer", _recognises, _parse, has_signature=True)


def _true_status(status: int, body: bytes) -> int:
    reason = body[:_REFUSAL_BYTES].lower()
    if status == 429 and (b"hourly" in reason or b"daily" in reason):
        raise LockedOut("says that the requests of the hour or the day are used up (429); wait, or subscribe")
    return 401 if status == 400 and b"api key" in reason else status


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    requests = []
    if ahead := days_by_province(wanted, FORECASTS):
        days = sorted(set(chain.from_iterable(ahead.values())))
        requests.append(_request(get, FORECASTS, list(ahead), days, {"forecast_days": str(FORECAST_DAYS)}))
    lacking = days_by_province(wanted, OBSERVATIONS)
    for days in spans(chain.from_iterable(lacking.values()), MAX_DAYS):
        provinces = [code for code in lacking if not set(days).isdisjoint(lacking[code])]
        dates = {"start_date": str(days[0]), "end_date": str(days[-1])}
        requests.append(_request(get, OBSERVATIONS, provinces, days, dates))
    return requests


def _request(
    get: Get, kind: str, provinces: Sequence[str], days: Sequence[date], dates: Mapping[str, str]
) -> Request:
    latitudes, longitudes = zip(*(CAPITALS[code] for code in provinces), strict=True)
    query = {
        "latitude": ",".join(map(str, latitudes)),
        "longitude": ",".join(map(str, longitudes)),
        "daily": "temperature_2m_max,temperature_2m_min",
        "timezone": MADRID.key,
        **dates,
    }
    names = tuple(series_at(kind, code) for code in provinces)
    return Request(names, days, partial(_fetch, get, kind, provinces, query))


def _fetch(get: Get, kind: str, provinces: Sequence[str], query: Mapping[str, str]) -> Document | None:
    try:
        body = get(_FORECAST if kind == FORECASTS else _ARCHIVE, query)
    except NotFound:
        raise DownloadFailed("does not know the address (404); check `url`") from None
    if kind == FORECASTS:
        name = stamped_name("open-meteo_forecast", "json")
    else:
        name = f"open-meteo_archive_{query['start_date']}_{query['end_date']}.json"
    return checked_weather(Document(name, body), READER, provinces)


class OpenMeteoEndpoint(WeatherEndpoint):
    url: str = "https://api.open-meteo.com"
    enabled: bool = False

    def address(self, path: str, *, has_token: bool) -> str:
        """The past has a host of its own, and so have subscribers. A `url` of the user's own serves all."""
        if not self.is_the_publishers_own:
            return self.url + path
        return f"https://{_SUBSCRIBERS_PREFIX if has_token else ''}{_HOSTS[path]}{path}"


PUBLISHER = Publisher(
    name="openmeteo",
    title="Open-Meteo",
    endpoint=OpenMeteoEndpoint,
    readers=(READER,),
    revisable_days={OBSERVATIONS: 0, FORECASTS: 0},
    plan=_plan,
    rules=ServerRules(
        accept="application/json",
        token_variables=("OPEN_METEO_API_KEY", "VISPERA_OPEN_METEO_API_KEY"),
        token_advice="It comes with a subscription at open-meteo.com",
        token_parameter="apikey",
        true_status=_true_status,
        throttle_seconds=60,
    ),
    keyless_series=(OBSERVATIONS, FORECASTS),
    terms=(
        "Its free service is for non-commercial use only, so a retailer needs a subscription "
        "(OPEN_METEO_API_KEY) or a server of its own. Its data is CC BY 4.0."
    ),
)
