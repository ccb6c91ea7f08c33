"""Which of ENTSO-E's figures may stand in for Víspera's series."""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import day_start, iso_local
from vispera.market.catalogue import CATALOGUE
from vispera.sources.publishers.rows import to_readings
from vispera.sources.reader import Parsed, file_warning
from vispera.tables.document import Document

PRICE, LOAD, LOAD_FORECAST = "price", "demand", "demand_forecast"
RENEWABLES_FORECAST = "wind and solar forecast"
SPAIN, PORTUGAL, FRANCE = "ES", "PT", "FR"
SELF_CONSUMPTION_SINCE = date(2025, 12, 11)  # REE's demand counts it from this day, and ENTSO-E's does not

_PRICES = {SPAIN: "price_es", PORTUGAL: "price_pt"}
_FRENCH_PRICE = "price_fr"  # only when asked for, as a French file is more often a slip
_OWN_SERIES = "to keep it, declare a series of your own and name it with --series"

Tables = Mapping[tuple[str, str], pd.DataFrame]
"""Rows of intervals, by zone and by quantity: one of the names above, or a series of generation."""


def to_series(document: Document, tables: Tables, notices: Sequence[Notice] = ()) -> Parsed:
    """Spain's figures and Portugal's prices; or the file's one figure, as the user's own series."""
    label, chosen = document.label, document.choices.series
    tables = {key: rows.dropna(subset="value") for key, rows in tables.items() if rows["value"].notna().any()}
    if not tables:
        raise BadFile(label, "is ENTSO-E's, and holds no values")
    notices = list(notices)
    if chosen and chosen not in CATALOGUE:
        series = {chosen: _only_table(document, tables, chosen)}
    elif chosen == _FRENCH_PRICE and (FRANCE, PRICE) in tables:
        series = {chosen: tables[FRANCE, PRICE]}
    else:
        series = _before_the_break(label, _built_in(label, tables, notices), notices)
    if chosen and chosen not in series:
        raise BadFile(label, f"holds {' and '.join(series)}, not {chosen}: leave out --series")
    series = {name: rows for name, rows in series.items() if chosen in (None, name)}
    if not document.choices.keep_last:
        _refuse_contradictions(label, series)
    return to_readings(label, series, notices)


def _refuse_contradictions(label: str, series: Mapping[str, pd.DataFrame]) -> None:
    for name, rows in series.items():
        distinct = rows.drop_duplicates()
        if len(twice := distinct["start"][distinct.duplicated(["start", "minutes"])]):
            cause = f"has two values of {name} for {iso_local(twice)[0]}"
            raise BadFile(label, f"{cause}: export one figure at a time, or import it with --keep-last")


def _only_table(document: Document, tables: Tables, series: str) -> pd.DataFrame:
    if series not in {own.name for own in document.own_series}:
        raise BadFile(document.label, f"is ENTSO-E's, and cannot be read as {series}")
    if len(tables) > 1:
        held = ", ".join(f"{quantity} of {zone}" for zone, quantity in tables)
        raise BadFile(document.label, f"holds several things ({held}): choose with --column HEADING={series}")
    return next(iter(tables.values()))


def _built_in(label: str, tables: Tables, notices: list[Notice]) -> dict[str, pd.DataFrame]:
    series, left_out = {}, []
    for (zone, quantity), rows in tables.items():
        if quantity == PRICE and zone in _PRICES:
            series[_PRICES[zone]] = rows
        elif zone != SPAIN:
            left_out.append(f"is ENTSO-E's {quantity.replace('_', ' ')} for the zone {zone}, not Spain's")
        elif quantity == RENEWABLES_FORECAST:
            left_out.append(f"is ENTSO-E's {quantity}, which comes out at about 18:00, too late for a bid")
        else:
            series[quantity] = rows
    if not series:
        cure = f"to keep it, give --series {_FRENCH_PRICE}" if (FRANCE, PRICE) in tables else _OWN_SERIES
        raise BadFile(label, f"{left_out[0]}: {cure}")
    notices += [file_warning(f"part of it {cause}, and was left out") for cause in left_out]
    return series


def _before_the_break(
    label: str, series: dict[str, pd.DataFrame], notices: list[Notice]
) -> dict[str, pd.DataFrame]:
    kept = dict(series)
    for name in series.keys() & {LOAD, LOAD_FORECAST}:
        kept[name] = series[name][series[name]["start"] < day_start(SELF_CONSUMPTION_SINCE)]
    late = sum(len(series[name]) - len(rows) for name, rows in kept.items())
    cause = f"from {SELF_CONSUMPTION_SINCE} REE's demand counts self-consumption, and ENTSO-E's load does not"
    if not any(map(len, kept.values())):
        raise BadFile(label, f"{cause}, so the two cannot share a series: {_OWN_SERIES}")
    if late:
        notices.append(
            file_warning(f"{cause}, so its {late:,} later values were left out: get them from ESIOS")
        )
    return kept
