"""Open-Meteo's daily extremes at each province's capital: its forecasts, and its reanalysis of the past.

An answer by the day does not say which it is, or when it was issued. The download's file name does.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from itertools import chain
from typing import Literal, Self

import pandas as pd
from pydantic import BaseModel, NaiveDatetime, RootModel, model_validator

from vispera.core.errors import BadFile
from vispera.market.calendar import DAY, MADRID, hours_in, today
from vispera.sources.download import (
    DownloadFailed,
    Get,
    LockedOut,
    NotFound,
    NotInPlan,
    Publisher,
    Request,
    ServerRules,
    Wanted,
    spans,
)
from vispera.sources.json_files import Model, Number, json_head, read_json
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
_PREVIOUS_RUNS = "previous runs"  # the path of forecasts, on another host
_HOSTS = {_FORECAST: "api", _ARCHIVE: "archive-api", _PREVIOUS_RUNS: "previous-runs-api"}
_TWO_DAYS_BEFORE = "temperature_2m_previous_day2"  # of one day before, the evening's runs come after the bid
_RUN_PUBLIC_BY = pd.Timedelta(hours=8)  # on the eve; the last run that is used started before that midnight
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


class _HourlyUnits(BaseModel):
    temperature_2m_previous_day2: Literal["°C"]


class _Hourly(BaseModel):
    time: list[NaiveDatetime]
    temperature_2m_previous_day2: list[Number | None]


class _PreviousRuns(BaseModel):
    latitude: Number
    longitude: Number
    utc_offset_seconds: Literal[0]  # one offset serves a whole answer, so only UTC is right all year
    hourly_units: _HourlyUnits
    hourly: _Hourly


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
    if _TWO_DAYS_BEFORE in text:
        rows = daily_extremes(chain.from_iterable(map(_whole_days, _places(document, _PreviousRuns))))
        public_at = (rows["date"] - DAY + _RUN_PUBLIC_BY).dt.tz_localize(MADRID)
        return to_weather(document.label, [forecast(rows, public_at)])
    rows = daily_extremes(chain.from_iterable(map(_days, _places(document, _Place))))
    if "archive" in document.name.lower():
        return to_weather(document.label, [observed(rows)])
    if issued_at := downloaded_at(document):
        return to_weather(document.label, [forecast(rows, issued_at)])
    raise BadFile(
        document.label,
        "Open-Meteo's answer does not say whether it is a forecast, or of when: put 'archive' in the name "
        "of past weather, or import a table of date, place, tmax_forecast and tmin_forecast",
    )


def _places(document: Document, model: type[Model]) -> list[Model]:
    """Several places give a list, and one an object."""
    if json_head(document).startswith("["):
        return read_json(document, RootModel[list[model]]).root  # type: ignore[valid-type]
    return [read_json(document, model)]


def _name(place: _Place | _PreviousRuns) -> str:
    return province_at(place.latitude, place.longitude) or f"{place.latitude:.2f} {place.longitude:.2f}"


def _whole_days(place: _PreviousRuns) -> list[tuple[str, date, float, float]]:
    """The extremes of each Madrid day that has all its hours."""
    hours = pd.DatetimeIndex(place.hourly.time, tz="UTC").tz_convert(MADRID)
    degrees = pd.Series(place.hourly.temperature_2m_previous_day2, dtype=float)
    days = degrees.groupby(hours.date).agg(["count", "max", "min"]).itertuples()
    return [(_name(place), day, high, low) for day, count, high, low in days if count == hours_in(day)]


def _days(place: _Place) -> list[tuple[str, date, float | None, float | None]]:
    daily = place.daily
    days = zip(daily.time, daily.temperature_2m_max, daily.temperature_2m_min, strict=True)
    return [(_name(place), *day) for day in days]


READER = Reader("Open-Meteo answer", _recognises, _parse, has_signature=True)


def _true_status(status: int, body: bytes) -> int:
    reason = body[:_REFUSAL_BYTES].lower()
    if status == 429 and (b"hourly" in reason or b"daily" in reason):
        raise LockedOut("says that the requests of the hour or the day are used up (429); wait, or subscribe")
    if status == 403 and b"plan" in reason:
        raise NotInPlan(
            "gives past weather and past forecasts only on its Professional plan: "
            "change the plan, or import the past and set `past` to false"
        )
    return 401 if status == 400 and b"api key" in reason else status


def _plan(get: Get, wanted: Wanted, past: bool) -> list[Request]:
    """The forecast comes first, as every plan has it."""
    forecasts, first_ahead = days_by_province(wanted, FORECASTS), today()
    ahead = {code: [day for day in days if day >= first_ahead] for code, days in forecasts.items()}
    earlier = {code: [day for day in days if day < first_ahead] for code, days in forecasts.items()}
    requests = _requests(get, _FORECAST, ahead)
    if past:
        requests += _requests(get, _ARCHIVE, days_by_province(wanted, OBSERVATIONS))
        requests += _requests(get, _PREVIOUS_RUNS, earlier)
    return requests


def _requests(get: Get, path: str, lacking: Mapping[str, Sequence[date]]) -> list[Request]:
    requests = []
    for days in spans(chain.from_iterable(lacking.values()), MAX_DAYS):
        provinces = [code for code in lacking if not set(days).isdisjoint(lacking[code])]
        names = tuple(series_at(OBSERVATIONS if path == _ARCHIVE else FORECASTS, code) for code in provinces)
        requests.append(Request(names, days, partial(_fetch, get, path, provinces, days[0], days[-1])))
    return requests


def _fetch(get: Get, path: str, provinces: Sequence[str], first: date, last: date) -> Document | None:
    latitudes, longitudes = zip(*(CAPITALS[code] for code in provinces), strict=True)
    query = {"latitude": ",".join(map(str, latitudes)), "longitude": ",".join(map(str, longitudes))}
    by_day = {"daily": "temperature_2m_max,temperature_2m_min", "timezone": MADRID.key}
    if path == _FORECAST:
        query |= {**by_day, "forecast_days": str(FORECAST_DAYS)}
    elif path == _ARCHIVE:
        query |= {**by_day, "start_date": str(first), "end_date": str(last)}
    else:  # a Madrid day starts on the day before, in UTC
        query |= {"hourly": _TWO_DAYS_BEFORE, "start_date": str(first - DAY), "end_date": str(last)}
    try:
        body = get(path, query)
    except NotFound:
        raise DownloadFailed("does not know the address (404); check `url`") from None
    if path == _FORECAST:
        name = stamped_name("open-meteo_forecast", "json")
    else:
        name = f"open-meteo_{_HOSTS[path].removesuffix('-api')}_{first}_{last}.json"
    return checked_weather(Document(name, body), READER, provinces)


class OpenMeteoEndpoint(WeatherEndpoint):
    url: str = "https://api.open-meteo.com"
    enabled: bool = False
    past: bool = True  # whether past weather and past forecasts are asked for

    def address(self, path: str, *, has_token: bool) -> str:
        """The past has a host of its own, and so have subscribers. A `url` of the user's own serves all."""
        host = f"https://{_SUBSCRIBERS_PREFIX if has_token else ''}{_HOSTS[path]}.open-meteo.com"
        return (host if self.is_the_publishers_own else self.url) + (
            _FORECAST if path == _PREVIOUS_RUNS else path
        )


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
    plan_settings=("past",),
    forecasts_since=date(2024, 1, 1),
    keyless_series=(OBSERVATIONS, FORECASTS),
    terms=(
        "Its free service is for non-commercial use only, so a retailer needs a subscription "
        "(OPEN_METEO_API_KEY) or a server of its own. Its data is CC BY 4.0."
    ),
)
