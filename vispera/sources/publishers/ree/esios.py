"""REE's ESIOS indicators: the API's JSON and the web site's CSV export."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from vispera.core.errors import BadFile
from vispera.market.calendar import MADRID
from vispera.market.catalogue import lookup
from vispera.sources.download import (
    Get,
    NoValues,
    Publisher,
    Request,
    ServerRules,
    Wanted,
    fetch_one_file,
    group_days,
)
from vispera.sources.endpoint import Endpoint
from vispera.sources.json_files import Moment, Number, json_head, read_json
from vispera.sources.publishers.ree import liquicomun, losses, profiles
from vispera.sources.publishers.rows import in_utc, intraday_rows, to_readings
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.tables.cells import numbers, whole_numbers
from vispera.tables.document import Document
from vispera.tables.formats.headerless import ends_cleanly
from vispera.tables.reading import has_columns, read_table
from vispera.tables.times.parsing import instants

# Frozen at 11:00 on the eve, so their history is what a bidder saw.
FORECASTS = {
    "demand_forecast": 1775,
    "wind_forecast": 1777,
    "solar_forecast": 1779,
    "wind_solar_forecast": 10358,
}
INDICATORS = FORECASTS | {
    "demand": 1293,
    "wind_generation": 551,
    "hydro_generation": 546,
    "nuclear_generation": 549,
    "combined_cycle_generation": 550,
    "nuclear_availability": 474,
    "imbalance_price_up": 686,
    "imbalance_price_down": 687,
    "final_price": 10211,
}
_SERIES = {indicator: name for name, indicator in INDICATORS.items()}
_SPOT = 600  # the day-ahead price of several countries
_BY_PROVINCE = INDICATORS["nuclear_availability"]
_ROLLING = (460, 541, 542, 543, 2563, 10034, 10249)  # forecasts that are rewritten after bids close
_UNSTATED, _PORTUGAL, _SPAIN, _PENINSULA = 0, 1, 3, 8741  # ESIOS's geography ids
_MAX_ID = 10**7
_MAX_MW = 70_000  # the record demand is 45,450 MW
_EXPORT_COLUMNS = ("id", "geoid", "value", "datetime")


class _Value(BaseModel):
    value: Number | None
    datetime: Moment  # not `datetime_utc`, which can give both 02:00 of the long day the same instant
    geo_id: int | None = None


class _Indicator(BaseModel):
    id: int
    values: list[_Value]


class _Answer(BaseModel):
    indicator: _Indicator


def _recognises_json(document: Document) -> bool:
    return bool(re.search(r'"indicators?"\s*:|"Status"\s*:\s*40\d', json_head(document)))


def _parse_json(document: Document) -> Parsed:
    if not re.search(r'"indicator"\s*:', text := json_head(document)):
        what = "list of indicators" if '"indicators"' in text else "refusal of a request"
        raise BadFile(document.label, f"is ESIOS's {what}, and holds no values")
    indicator = read_json(document, _Answer).indicator
    if reason := _reason_to_refuse(indicator.id):
        raise BadFile(document.label, reason)
    values = pd.DataFrame(
        {
            "geography": [value.geo_id or _UNSTATED for value in indicator.values],
            "start": in_utc(value.datetime for value in indicator.values),
            "value": np.array([value.value for value in indicator.values], float),
        }
    )
    return to_readings(document.label, _series_of(document.label, indicator.id, values))


def _parse_export(document: Document) -> Parsed:
    table = read_table(document, *_EXPORT_COLUMNS)
    stamps = table["datetime"].strings()[-2:]
    last_is_shorter = len(stamps) == 2 and len(stamps[1]) < len(stamps[0])
    if last_is_shorter and not ends_cleanly(document):
        raise BadFile(document.label, "ends in the middle of a row: it is cut short", int(table.lines[-1]))
    ids = whole_numbers(table["id"], 1, _MAX_ID)
    geographies = np.nan_to_num(numbers(table["geoid"], decimal=".")).astype(np.int64)
    values = pd.DataFrame(
        {
            "geography": geographies,
            "start": instants(table["datetime"], groups=ids * _MAX_ID + geographies),
            "value": numbers(table["value"]),
        }
    )
    series: dict[str, pd.DataFrame] = {}
    left_out = []
    for indicator, part in values.groupby(ids):
        if reason := _reason_to_refuse(indicator):
            left_out.append(reason)
        else:
            series |= _series_of(document.label, indicator, part)
    if left_out and not series:
        raise BadFile(document.label, left_out[0])
    return to_readings(document.label, series, [file_warning(f"left out: {reason}") for reason in left_out])


def _reason_to_refuse(indicator: int) -> str | None:
    if indicator in _ROLLING:
        return (
            f"ESIOS indicator {indicator} is a forecast that REE rewrites after bids close, so it would leak "
            f"the outcome: use the D+1 forecasts ({', '.join(map(str, FORECASTS.values()))})"
        )
    if indicator not in (_SPOT, *_SERIES):
        known = ", ".join(map(str, sorted([_SPOT, *_SERIES])))
        return f"ESIOS indicator {indicator} is not one of Víspera's series, which are {known}"
    return None


def _series_of(label: str, indicator: int, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each series in one indicator's `geography`, `start` and `value`."""
    if values["value"].isna().all():
        raise NoValues(label)
    chosen = _for_the_right_geography(indicator, values)
    if not chosen:
        place = "Spain or Portugal alone" if indicator == _SPOT else "the peninsula"
        raise BadFile(label, f"indicator {indicator} has no values for {place}: get it for that geography")
    for name, part in chosen.items():
        if lookup(name).unit == "MW" and (peak := part["value"].max()) > _MAX_MW:
            raise BadFile(label, f"{name} reaches {peak:,.0f} MW, so it is a sum: get it without grouping")
    return {
        name: intraday_rows(label, pd.DatetimeIndex(part["start"]), part["value"])
        for name, part in chosen.items()
    }


def _for_the_right_geography(indicator: int, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each country's spot price; of any other indicator, the peninsula's values or the nearest to them."""
    places = dict(iter(values.groupby("geography")))
    if indicator == _SPOT:
        countries = {"price_es": _SPAIN, "price_pt": _PORTUGAL}
        return {name: places[place] for name, place in countries.items() if place in places}
    for place in (_PENINSULA, _SPAIN, _UNSTATED):
        if place in places:
            return {_SERIES[indicator]: places[place]}
    if indicator == _BY_PROVINCE:
        provinces = values.drop_duplicates(["geography", "start"], keep="last")
        return {_SERIES[indicator]: provinces.groupby("start", as_index=False)["value"].sum(skipna=False)}
    return {}


JSON_READER = Reader("ESIOS indicator", _recognises_json, _parse_json, has_signature=True)
EXPORT_READER = Reader("ESIOS web export", lambda file: has_columns(file, *_EXPORT_COLUMNS), _parse_export)


def _plan(get: Get, wanted: Wanted) -> list[Request]:
    """A request for each series and month: the forecasts first, and the newest months first."""
    requests = [
        _request(get, name, days)
        for name, all_days in wanted.items()
        for days in group_days(all_days, _half_month if INDICATORS[name] == _BY_PROVINCE else _month)
    ]
    return sorted(requests, key=_priority, reverse=True)


def _priority(request: Request) -> tuple[bool, tuple[int, ...]]:
    return request.series[0] in FORECASTS, _month(request.days[0])


def _month(day: date) -> tuple[int, ...]:
    return day.year, day.month


def _half_month(day: date) -> tuple[int, ...]:
    """An indicator with many geographies times out beyond about three weeks."""
    return day.year, day.month, day.day > 15


def _request(get: Get, series: str, days: Sequence[date]) -> Request:
    """At the native resolution: with `time_trunc`, ESIOS would add up megawatts and prices."""
    indicator = INDICATORS[series]
    query = {
        "start_date": datetime.combine(days[0], time(0), MADRID).isoformat(),
        "end_date": datetime.combine(days[-1], time(23, 59, 59), MADRID).isoformat(),
    }
    name = f"indicator_{indicator}_{days[0]}_{days[-1]}.json"
    return Request(
        (series,), days, fetch_one_file(get, JSON_READER, series, name, f"/indicators/{indicator}", query)
    )


class EsiosEndpoint(Endpoint):
    url: str = "https://api.esios.ree.es"
    timeout_seconds: float = Field(default=20, gt=0, le=600)
    pause_seconds: float = Field(default=0.5, ge=0, le=600)


PUBLISHER = Publisher(
    name="esios",
    title="ESIOS",
    endpoint=EsiosEndpoint,
    readers=(JSON_READER, EXPORT_READER, liquicomun.READER, losses.READER, *profiles.READERS),
    # The final price is an advance until the month's settlement, about ten days after the month ends.
    revisable_days=dict.fromkeys(INDICATORS, 3) | dict.fromkeys(FORECASTS, 0) | {"final_price": 45},
    plan=_plan,
    rules=ServerRules(
        accept="application/json; application/vnd.esios-api-v1+json",
        token_variables=("ESIOS_TOKEN", "VISPERA_ESIOS_TOKEN"),
        token_advice="To get one, write to consultasios@ree.es",
        burst_requests=40,  # about 100 requests in a few minutes make its firewall block the address
    ),
)
