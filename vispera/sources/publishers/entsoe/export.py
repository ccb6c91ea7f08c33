"""ENTSO-E's web exports. The old layout has the zone in a heading, and the new in a column."""

import re

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.catalogue.readings import intervals, no_intervals
from vispera.sources.publishers.entsoe import rules
from vispera.sources.reader import Parsed, Reader, file_note
from vispera.tables.cells import Column, numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.reading import has_columns, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times.columns import time_columns
from vispera.tables.times.rows import from_columns

_TIME = re.compile(r"mtu(_[a-z_]+)?|time_(cet|cest|utc|wet|eet)[a-z_]*")
_QUANTITIES = {
    r"day_ahead_price(_eur_mwh|_currency_mwh|$)": rules.PRICE,
    r"day_ahead_total_load_forecast_mw": rules.LOAD_FORECAST,
    r"actual_total_load_mw": rules.LOAD,
    r"wind_onshore(_actual_aggregated_mw|$)": "wind_generation",
    r"nuclear(_actual_aggregated_mw|$)": "nuclear_generation",
    r"generation_(solar|wind_onshore)_mw_day_ahead|day_ahead_mw": rules.RENEWABLES_FORECAST,
}
_GENERATION = "generation_mw"  # in the new layout, beside a column of production types
_ZONE = re.compile(r"(?i:BZN|CTA|CTY|MBA)\|(\w[\w+-]{1,15})|\((?!MW)([A-Z]{2})\)$")


def _quantity(name: str) -> str | None:
    return next((quantity for heading, quantity in _QUANTITIES.items() if re.match(heading, name)), None)


def _holds_values(name: str) -> bool:
    return (
        bool(_quantity(name)) or name == _GENERATION or name.startswith(("day_ahead_price", "intraday_price"))
    )


def _recognises(document: Document) -> bool:
    """A column that the user maps is read as in any other table."""
    return not document.choices.columns and has_columns(document, _TIME.fullmatch, _holds_values)


def _parse(document: Document) -> Parsed:
    parts: dict[tuple[str, str], list[pd.DataFrame]] = {}
    notices: list[Notice] = []
    for table in filter(len, read_tables(document, _TIME.fullmatch, _holds_values)):
        _require_euros(table)
        for zone, part in _by_zone(document, table):
            part = _day_ahead_rows(part, zone)
            notices += [notice for notice in part.notices if notice not in notices]
            for quantity, own, position in _columns(part):
                heading_zone = _zone_in(own.headings[position])
                parts.setdefault((heading_zone or zone, quantity), []).append(_rows(own, own[position]))
    if not any(rows["value"].notna().any() for found in parts.values() for rows in found):
        raise BadFile(
            document.label, "is ENTSO-E's, and has no day-ahead price, load, wind or nuclear output"
        )
    if any(quantity.endswith("_generation") for _, quantity in parts):
        notices.append(
            file_note("only its wind and nuclear output are read, as REE groups the others differently")
        )
    return rules.to_series(document, {key: pd.concat(found) for key, found in parts.items()}, notices)


def _require_euros(table: CellTable) -> None:
    if currency := table.find("currency"):
        currency.refuse_texts(~currency.texts.str.upper().isin(["EUR", ""]), "is not the euro")


def _zone_in(text: str) -> str | None:
    match = _ZONE.search(text)
    return (match[1] or match[2]).upper() if match else None


def _by_zone(document: Document, table: CellTable) -> list[tuple[str, CellTable]]:
    if areas := table.find("area"):
        zones = np.array([_zone_in(text) or text[:20] for text in areas.texts])
        return [(zone, table.where(areas.by_row(zones == zone))) for zone in dict.fromkeys(zones.tolist())]
    value_headings = [heading for heading in table.headings if not _TIME.fullmatch(normalise(heading))]
    if zone := next(filter(None, map(_zone_in, [*value_headings, *table.titles])), None):
        return [(zone, table)]
    if not document.choices.series:
        cause = (
            f"is ENTSO-E's, and names no zone in {table.seen}: if it is Spain's, say so with --series NAME"
        )
        raise BadFile(table.label, cause, table.header_line)
    return [(rules.PORTUGAL if document.choices.series == "price_pt" else rules.SPAIN, table)]


def _day_ahead_rows(table: CellTable, zone: str) -> CellTable:
    """The Iberian auction has no sequence; the numbered ones are the intraday auctions."""
    if zone in (rules.SPAIN, rules.PORTUGAL) and (sequence := table.find("sequence")):
        is_day_ahead = ~sequence.by_row(sequence.texts.str.contains(r"\d$"))
        return table.without(~is_day_ahead, "of the intraday auctions") if is_day_ahead.any() else table
    return table


def _columns(table: CellTable) -> list[tuple[str, CellTable, int]]:
    """Each quantity, with the rows and the position of the column that hold it."""
    if _GENERATION in table and (types := table.find("production_type")):
        by_type = [(_quantity(normalise(text)), types.by_row(types.texts == text)) for text in types.texts]
        position = table.names.index(_GENERATION)
        return [(quantity, table.where(rows), position) for quantity, rows in by_type if quantity]
    found = [(_quantity(name), position) for position, name in enumerate(table.names)]
    columns = {
        (quantity, _zone_in(table.headings[position])): position for quantity, position in found if quantity
    }
    return [(quantity, table, position) for (quantity, _), position in columns.items()]


def _rows(table: CellTable, column: Column) -> pd.DataFrame:
    """The old layout has an empty row for the hour that spring skips."""
    values = numbers(column, unit="EUR/MWh" if "price" in normalise(column.name) else "MW")
    empty = np.isnan(values)
    if empty.all():
        return no_intervals()
    when = from_columns(time_columns(table), optional=empty).where(~empty)
    return intervals(when.starts, when.minutes(f"'{column.name}'"), values[~empty])


READER = Reader("ENTSO-E web export", _recognises, _parse, takes=("series",))
