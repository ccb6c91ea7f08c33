"""REE's ESIOS indicators: the API's JSON and the web site's CSV export."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, MADRID, day_start, delivery_days
from vispera.market.catalogue import lookup
from vispera.market.catalogue.readings import Reading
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
from vispera.sources.publishers.ree import archives, liquicomun, losses, profiles
from vispera.sources.publishers.rows import in_utc, intraday_rows, to_readings
from vispera.sources.reader import Parsed, Reader, WrongValues, file_warning
from vispera.sources.tabular import contradiction_warnings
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
_SPOT = 600  # the day-ahead price of several countries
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
    "price_fr": _SPOT,
}
_SERIES = {indicator: name for name, indicator in INDICATORS.items()}
_BY_PROVINCE = INDICATORS["nuclear_availability"]
_ROLLING = (460, 541, 542, 543, 2563, 10034, 10249)  # forecasts that are rewritten after bids close
_UNSTATED, _PORTUGAL, _FRANCE, _SPAIN, _PENINSULA = 0, 1, 2, 3, 8741  # ESIOS's geography ids
_COUNTRIES = {"price_es": _SPAIN, "price_pt": _PORTUGAL, "price_fr": _FRANCE}
_MAX_ID = 10**7
MAX_DAYS = 180  # in one request, for indicators with as few geographies as these
_DAYS_A_TIMEOUT = 60  # a request for more days is waited for longer, in proportion
_SETTLEMENT = ("imbalance_price_up", "imbalance_price_down", "final_price")
_MAX_MW = 70_000  # the record demand is 45,450 MW
_MAX_MW_OF_A_TECHNOLOGY = {  # somewhat over what is installed
    "wind_forecast": 40_000,
    "wind_generation": 40_000,
    "hydro_generation": 25_000,
    "nuclear_generation": 10_000,
    "nuclear_availability": 10_000,
    "combined_cycle_generation": 30_000,
}
_QUARTER_HOUR_IMBALANCE_DAY = date(2024, 12, 1)
_UNGROUPED = "get it without grouping, at its own resolution"
_ZEROS_UNTIL_CLOSED = "imbalance_price_down"
_MOST_ZEROS_WHEN_CLOSED = 0.5  # of a day's periods; no day to the end of 2025 had over 17%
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
    return _to_closed_readings(document.label, _series_of(document.label, indicator.id, values), [])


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
    known = values.assign(indicator=ids).dropna(subset="value")
    contradicting = known.index[known.duplicated(["indicator", "geography", "start"]) & ~known.duplicated()]
    # `to_readings` warns of those that pass.
    contradiction_warnings(
        table["value"], values.index.isin(contradicting), keep_last=table.choices.keep_last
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
    notices = [file_warning(f"left out: {reason}") for reason in left_out]
    for name in ("imbalance_price_up", "imbalance_price_down"):
        if name in series and _has_hours_since(series[name], _QUARTER_HOUR_IMBALANCE_DAY):
            doubt = f"{name} is by the hour, and four times too high if ESIOS added up its quarter-hours"
            notices.append(file_warning(f"{doubt}: {_UNGROUPED}"))
    return _to_closed_readings(document.label, series, notices)


def _to_closed_readings(label: str, series: dict[str, pd.DataFrame], notices: list[Notice]) -> Parsed:
    """Until REE closes a day, nearly all its prices of a downward imbalance are 0, and are no prices."""
    if (rows := series.get(_ZEROS_UNTIL_CLOSED)) is not None:
        days = delivery_days(rows["start"])
        zeros = (rows["value"].fillna(0) == 0).groupby(days).transform("mean")
        is_open = (zeros > _MOST_ZEROS_WHEN_CLOSED).to_numpy()
        if is_open.any():
            listed = some_of(np.unique(days[is_open]).astype(str))
            cause = f"{_ZEROS_UNTIL_CLOSED} is mostly zeros for {listed}, as REE had not closed the day"
            if is_open.all() and len(series) == 1:
                raise NoValues(label, f"{cause}: get it again later")
            notices = [*notices, Notice.warning(UNFINISHED_DAYS, f"left out: {cause}")]
            series = series | {_ZEROS_UNTIL_CLOSED: rows[~is_open]}
    return to_readings(label, series, notices)


def _reason_to_refuse(indicator: int) -> str | None:
    if indicator in _ROLLING:
        return (
            f"ESIOS indicator {indicator} is a forecast that REE rewrites after bids close, so it would leak "
            f"the outcome: use the D+1 forecasts ({', '.join(map(str, FORECASTS.values()))})"
        )
    if indicator not in _SERIES:
        known = ", ".join(map(str, sorted(_SERIES)))
        return f"ESIOS indicator {indicator} is not one of Víspera's series, which are {known}"
    return None


def _series_of(label: str, indicator: int, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each series in one indicator's `geography`, `start` and `value`."""
    if values["value"].isna().all():
        raise NoValues(label)
    chosen = _for_the_right_geography(indicator, values)
    if not chosen:
        place = "Spain, Portugal or France alone" if indicator == _SPOT else "the peninsula"
        raise BadFile(label, f"indicator {indicator} has no values for {place}: get it for that geography")
    series = {
        name: intraday_rows(label, pd.DatetimeIndex(part["start"]), part["value"])
        for name, part in chosen.items()
    }
    for name, rows in series.items():
        _refuse_sums(label, name, rows)
    return series


def _refuse_sums(label: str, name: str, rows: pd.DataFrame) -> None:
    """Asked for hours, ESIOS adds up the values within each, be they megawatts or prices."""
    peak = rows["value"].max()
    if lookup(name).unit == "MW" and peak > _MAX_MW_OF_A_TECHNOLOGY.get(name, _MAX_MW):
        cause = f"{name} reaches {peak:,.0f} MW, so it is a sum"
        raise WrongValues(label, f"{cause}: {_UNGROUPED}", [Reading(name, rows)])
    if name in _COUNTRIES and _has_hours_since(rows, FIRST_QUARTER_HOUR_DAY):
        cause = f"{name} is by the hour on days of quarter-hours, whose prices ESIOS adds up"
        raise WrongValues(label, f"{cause}: {_UNGROUPED}", [Reading(name, rows)])


def _has_hours_since(rows: pd.DataFrame, day: date) -> bool:
    """A lone value's length is only a guess, so it proves nothing."""
    return bool(((rows["minutes"] == 60) & (rows["start"] >= day_start(day))).sum() > 1)


def _for_the_right_geography(indicator: int, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each country's spot price; of any other indicator, the peninsula's values or the nearest to them."""
    places = dict(iter(values.groupby("geography")))
    if indicator == _SPOT:
        return {name: places[place] for name, place in _COUNTRIES.items() if place in places}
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
    requests = []
    for name, days in wanted.items():
        if name in archives.SERIES:
            requests += archives.requests(get, name, days)
        else:
            requests += [_request(get, name, span) for span in spans(days, MAX_DAYS)]
    return sorted(requests, key=_priority, reverse=True)


def _priority(request: Request) -> tuple[bool, bool, bool, date]:
    """The forecasts, what else the price models read, the settlement, the archives; the newest first."""
    [series] = request.series
    return series in FORECASTS, series in INDICATORS, series not in _SETTLEMENT, request.days[-1]


def _request(get: Get, series: str, days: Sequence[date]) -> Request:
    """At the native resolution: with `time_trunc`, ESIOS would add up megawatts and prices."""
    indicator = INDICATORS[series]
    query = {
        "start_date": datetime.combine(days[0], time(0), MADRID).isoformat(),
        "end_date": datetime.combine(days[-1], time(23, 59, 59), MADRID).isoformat(),
    }
    if series in _COUNTRIES:
        query["geo_ids[]"] = str(_COUNTRIES[series])
    name = f"indicator_{indicator}_{days[0]}_{days[-1]}.json"
    patience = max((days[-1] - days[0]).days / _DAYS_A_TIMEOUT, 1)
    fetch = fetch_one_file(get, JSON_READER, series, name, f"/indicators/{indicator}", query, patience)
    return Request((series,), days, fetch)


class EsiosEndpoint(Endpoint):
    url: str = "https://api.esios.ree.es"
    timeout_seconds: float = Field(default=20, gt=0, le=600)
    pause_seconds: float = Field(default=0.5, ge=0, le=600)


PUBLISHER = Publisher(
    name="esios",
    title="ESIOS",
    endpoint=EsiosEndpoint,
    readers=(JSON_READER, EXPORT_READER, liquicomun.READER, losses.READER, *profiles.READERS),
    revisable_days=dict.fromkeys(INDICATORS, 3)
    | dict.fromkeys([*FORECASTS, "final_price", "price_fr", *archives.SERIES], 0),
    reissued_series=archives.SERIES,
    # The final price is an advance until the month's settlement, about ten days after the month ends.
    restated_by={"final_price": 15},
    plan=_plan,
    rules=ServerRules(
        accept="application/json; application/vnd.esios-api-v1+json",
        token_variables=("ESIOS_TOKEN", "VISPERA_ESIOS_TOKEN"),
        token_advice="Ask for one at esios.ree.es/es/token",
        passing_statuses=(404,),  # days without data are a 200 with no values
        burst_requests=40,  # about 100 requests in a few minutes make its firewall block the address
    ),
)
