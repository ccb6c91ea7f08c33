"""The XML of ENTSO-E's API. Its namespace changes with each version, so elements go by their local names."""

import re
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.catalogue.readings import intervals
from vispera.market.periods import FIRST_YEAR, LAST_YEAR
from vispera.sources.publishers.entsoe import rules
from vispera.sources.reader import Parsed, Reader, file_note
from vispera.tables import limits
from vispera.tables.cells import MAX_MAGNITUDE
from vispera.tables.document import Document
from vispera.tables.formats.text import decode, head

MAX_BYTES = 100 * limits.MB
MAX_VALUES = 5_000_000  # a few points can stand for any number of equal values

_ROOT = re.compile(r"<(\w+:)?\w+_MarketDocument\b")
_ZONES = {
    "10YES-REE------0": rules.SPAIN,
    "10YPT-REN------W": rules.PORTUGAL,
    "10YFR-RTE------C": rules.FRANCE,
}
_DOMAINS = ("in_Domain.mRID", "outBiddingZone_Domain.mRID", "inBiddingZone_Domain.mRID")
_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_PRICES, _LOAD, _RENEWABLES_FORECAST, _GENERATION = "A44", "A65", "A69", "A75"  # types of document
_DAY_AHEAD = "A01"  # as a type of contract, and of process
_LOADS = {_DAY_AHEAD: rules.LOAD_FORECAST, "A16": rules.LOAD}
_PLANTS = {"B19": "wind_generation", "B14": "nuclear_generation"}
_OMITS_REPEATS = "A03"  # the curve type that leaves out a point equal to the one before


class _Fault(ValueError):
    """Something wrong in the document, before it has the file's name."""


def _recognises(document: Document) -> bool:
    text = head(document).lstrip()
    return text.startswith("<") and bool(_ROOT.search(text))


def _parse(document: Document) -> Parsed:
    if len(document.content) > MAX_BYTES:
        raise limits.too_large(document.label, MAX_BYTES)
    try:
        return _read(document, ElementTree.fromstring(decode(document).lstrip(), forbid_dtd=True))
    except DefusedXmlException:
        raise BadFile(document.label, "declares a DTD or entities, which are never expanded") from None
    except ElementTree.ParseError as error:
        raise BadFile(document.label, "cut short or not valid XML", error.position[0]) from None
    except _Fault as fault:
        raise BadFile(document.label, str(fault)) from None


def _read(document: Document, root: Element) -> Parsed:
    if root.tag.endswith("Acknowledgement_MarketDocument"):
        raise _Fault(f"is ENTSO-E's refusal of a request: {_text(root, 'Reason', 'text')[:200]!r}")
    parts: dict[tuple[str, str], list[pd.DataFrame]] = {}
    left_out: dict[str, None] = {}
    room = MAX_VALUES
    for series in root.findall("{*}TimeSeries"):
        try:
            key = _zone(series), _quantity(root, series)
        except _Fault as other_thing:
            left_out[str(other_thing)] = None
            continue
        for period in series.findall("{*}Period"):
            rows = _rows(period, _text(series, "curveType"), room)
            room -= len(rows)
            parts.setdefault(key, []).append(rows)
    if not parts and left_out:
        raise _Fault(f"holds only {next(iter(left_out))}")
    notices: list[Notice] = [file_note(f"left out: {what}") for what in left_out]
    return rules.to_series(document, {key: pd.concat(rows) for key, rows in parts.items()}, notices)


def _text(element: Element, *path: str) -> str:
    return element.findtext("/".join(f"{{*}}{name}" for name in path), "").strip()


def _zone(series: Element) -> str:
    """`10YDK-2--------M` is `DK-2`."""
    code = next(filter(None, (_text(series, domain) for domain in _DOMAINS)), "")
    if not code:
        raise _Fault("figures that name no bidding zone")
    short = re.match(r"10Y([A-Z]{2}(-\d)?)", code)
    return _ZONES.get(code) or (f"{short[1]} ({code[:16]})" if short else code[:16])


def _quantity(root: Element, series: Element) -> str:
    kind, process = _text(root, "type"), _text(root, "process.processType")
    unit = [_text(series, name) for name in ("currency_Unit.name", "price_Measure_Unit.name")]
    if kind == _PRICES:
        if _text(series, "contract_MarketAgreement.type") not in ("", _DAY_AHEAD):
            raise _Fault("prices of the intraday auctions, which are not the day-ahead price")
        if unit != ["EUR", "MWH"]:
            raise _Fault(f"prices in {'/'.join(unit)[:20]}, not EUR/MWh")
        return rules.PRICE
    if _text(series, "quantity_Measure_Unit.name") == "MAW":
        plant, is_output = _text(series, "MktPSRType", "psrType"), _text(series, "inBiddingZone_Domain.mRID")
        if kind == _LOAD and process in _LOADS:
            return _LOADS[process]
        if kind == _RENEWABLES_FORECAST:
            return rules.RENEWABLES_FORECAST
        if kind == _GENERATION and is_output and plant in _PLANTS:
            return _PLANTS[plant]
    raise _Fault(
        f"figures of type {kind[:3]} other than the day-ahead price, load, or wind or nuclear output"
    )


def _rows(period: Element, curve_type: str, room: int) -> pd.DataFrame:
    start, end = (_moment(_text(period, "timeInterval", side)) for side in ("start", "end"))
    if not (minutes := _MINUTES.get(resolution := _text(period, "resolution"))):
        raise _Fault(f"has the resolution {resolution[:10]!r}: get it by the hour or the quarter-hour")
    count, remainder = divmod(end - start, pd.Timedelta(minutes=minutes))
    if count < 1 or remainder or start.minute % minutes:
        raise _Fault(f"its period from {start:%Y-%m-%d %H:%M} UTC is not made of whole intervals")
    if count > room:
        raise _Fault(f"holds more than the limit of {MAX_VALUES:,} values: split it")
    values = np.full(count, np.nan)
    for point in period.findall("{*}Point"):
        position, value = _point(point)
        if not 1 <= position <= count or not np.isnan(values[position - 1]):
            raise _Fault(f"point {position} of its period from {start:%Y-%m-%d} is repeated or outside it")
        values[position - 1] = value
    if curve_type == _OMITS_REPEATS:
        values = pd.Series(values).ffill().to_numpy()
    return intervals(pd.date_range(start, periods=count, freq=f"{minutes}min"), minutes, values)


def _point(point: Element) -> tuple[int, float]:
    position, value = _text(point, "position"), _text(point, "price.amount") or _text(point, "quantity")
    if not re.fullmatch(r"[0-9]{1,7}", position) or not re.fullmatch(
        r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", value
    ):
        raise _Fault(f"its point {position[:10]!r} has no position, or {value[:20]!r} is no number")
    if abs(float(value)) > MAX_MAGNITUDE:
        raise _Fault(f"its point {position} is too large to be a measurement")
    return int(position), float(value)


def _moment(text: str) -> pd.Timestamp:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if moment.tzinfo is None or not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise _Fault(f"{text[:30]!r} is not a time in UTC from {FIRST_YEAR} to {LAST_YEAR}")
    return pd.Timestamp(moment).tz_convert("UTC")


READER = Reader("ENTSO-E XML", _recognises, _parse, has_signature=True, takes=("series",))
