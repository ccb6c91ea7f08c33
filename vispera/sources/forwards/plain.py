"""A table with a row for each quote: its trade date, its contract's name or days, and its price.

Or one with a row for each session, and a column for each contract.
"""

import re
from dataclasses import replace

import numpy as np

from vispera.core.errors import BadFile
from vispera.core.wording import counted, some_of
from vispera.market.forwards.contract_names import delivery_of
from vispera.market.periods import calendar_period
from vispera.sources import plain
from vispera.sources.download import NoValues
from vispera.sources.forwards.markets import spanish_baseload
from vispera.sources.forwards.rows import NO_QUOTES, deliveries_named, parsed_quotes
from vispera.sources.reader import Parsed, Reader, file_warning
from vispera.sources.tabular import holds_numbers, written_unit
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.footers import without_footer
from vispera.tables.reading import Wanted, has_columns, only_table, read_tables
from vispera.tables.table import CellTable
from vispera.tables.times import wide
from vispera.tables.times.parsing import dates, dates_together
from vispera.tables.times.period_ends import period_ends
from vispera.tables.units import split_unit, unit_named

# Each column's headings, the most telling first.
TRADE_DATE = (
    *("trade_date", "trading_date", "trading_day", "market_date", "session_date", "session"),
    *("fecha_de_negociacion", "fecha_negociacion", "fecha_de_sesion", "fecha_sesion", "sesion"),
    *("date", "day", "fecha", "dia", "data"),
)
FIRST_DAY = (
    *("first_day", "first_delivery_day", "delivery_start", "start_date"),
    *("primer_dia", "primer_dia_de_entrega", "inicio_de_entrega", "inicio_entrega", "fecha_inicio", "inicio"),
)
LAST_DAY = (
    *("last_day", "last_delivery_day", "delivery_end", "end_date"),
    *("ultimo_dia", "ultimo_dia_de_entrega", "fin_de_entrega", "fin_entrega", "fecha_fin", "fin"),
)
CONTRACT = (
    "contract",
    "contract_name",
    "contrato",
    "nombre_del_contrato",
    "vencimiento",
    "product",
    "producto",
)
_PRICE_WORDS = (
    *("settlement_price", "d_price", "reference_price", "closing_price", "settlement", "d"),
    *("precio_de_liquidacion", "precio_de_referencia", "precio_de_cierre", "precio_cierre"),
    *("price", "precio", "preco"),
)
PRICE = tuple(f"{words}{unit}" for words in _PRICE_WORDS for unit in ("", "_eur_mwh"))
_LAYOUTS: tuple[tuple[Wanted, ...], ...] = ((FIRST_DAY, LAST_DAY, PRICE), (CONTRACT, PRICE))
_HELD_POWER = ("mw", "potencia", "potencia_mw")  # the retailer's own contracts have it, and quotes do not
_MONTH_AND_SHORT_YEAR = r"^([^\W\d]{3,})\W+(\d\d)$"


def _names_a_contract(name: str) -> bool:
    words = split_unit(name)[0].replace("_", " ")
    return bool(re.search("[a-z]", words) and delivery_of(words))


def _layout(document: Document) -> tuple[Wanted, ...] | None:
    if layout := next((layout for layout in _LAYOUTS if has_columns(document, *layout)), None):
        return layout
    wide_layout = (TRADE_DATE, _names_a_contract)
    return wide_layout if has_columns(document, *wide_layout) and not plain.recognises(document) else None


def _parse(document: Document) -> Parsed:
    layout = _layout(document) or _LAYOUTS[0]
    tables = read_tables(document, *layout)
    if not all(calendar_period(table.sheet) for table in tables):  # others may be of countries or exchanges
        tables = [only_table(document, tables)]
    tables = [without_footer(table) for table in tables]
    sheets = [_quotes(table if layout in _LAYOUTS else _by_contract(table)) for table in tables if len(table)]
    if not sheets:
        raise NoValues(document.label, NO_QUOTES)
    readings = [reading for sheet in sheets for reading in sheet.readings]
    return Parsed(readings, tuple(notice for sheet in sheets for notice in sheet.notices))


def _by_contract(table: CellTable) -> CellTable:
    """From a column for each contract. An empty cell is usual there."""
    contracts = [position for position, name in enumerate(table.names) if _names_a_contract(name)]
    others = [
        table.headings[position]
        for position, name in enumerate(table.names)
        if name and name not in TRADE_DATE and position not in contracts and holds_numbers(table[position])
    ]
    notices = table.notices
    if others:
        fault = f"passed over {counted(len(others), 'column')} that name no baseload contract"
        notices += (file_warning(f"{fault}, as Q2-26 or Cal-27 do: {some_of(others)}"),)
    long = wide.stacked(table, contracts, "contract")
    long = long.where(~long[wide.VALUE].blank())
    return replace(long, headings=[*long.headings[:-1], "price"], notices=notices)


def _quotes(table: CellTable) -> Parsed:
    if table.find(*_HELD_POWER):
        cause = "lists contracts held, not quotes: keep it in the home as contracts.csv, and do not import it"
        raise BadFile(table.label, cause, table.header_line)
    table = spanish_baseload(table, CONTRACT)
    if not len(table):
        raise NoValues(table.label, "; ".join([NO_QUOTES, *map(str, table.notices)]))

    traded, first, last = _required(table, TRADE_DATE), table.find(*FIRST_DAY), table.find(*LAST_DAY)
    if first and last:
        first, last = _with_whole_years(first), _with_whole_years(last)
        trade_dates, first_days, last_days = dates_together(traded, first, last)
        last_days = np.array(period_ends(last, last_days.tolist()), last_days.dtype)
    else:
        trade_dates = dates(traded)
        first_days, last_days = deliveries_named(_required(table, CONTRACT))
    parsed = parsed_quotes(trade_dates, first_days, last_days, _prices(table))
    return replace(parsed, notices=(*table.notices, *parsed.notices))


def _with_whole_years(days: Column) -> Column:
    """Among the days of delivery, `ene-26` is a month."""
    return replace(days, texts=days.texts.str.replace(_MONTH_AND_SHORT_YEAR, r"\1 20\2", regex=True))


def _prices(table: CellTable) -> Column:
    prices = _required(table, PRICE)
    unit = unit_named(written_unit(table, table.headings.index(prices.name)))
    if unit is not None and unit.name != "EUR/MWh":
        raise BadFile(
            table.label, f"its prices are in {unit.name}: convert them to EUR/MWh", table.header_line
        )
    return prices


def _required(table: CellTable, headings: tuple[str, ...]) -> Column:
    column = table.find(*headings)
    if column is None:
        cause = f"has forward quotes but no '{headings[0]}' beside {', '.join(table.headings)}: add it"
        raise BadFile(table.label, cause, table.header_line)
    return column


READER = Reader("forward quotes", lambda document: _layout(document) is not None, _parse)
