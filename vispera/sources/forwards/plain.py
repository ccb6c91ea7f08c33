"""A table with a row for each quote: its trade date, its contract's name or days, and its price."""

import re

import numpy as np

from vispera.core.errors import BadFile
from vispera.sources.download import NoValues
from vispera.sources.forwards.rows import deliveries_named, is_baseload, parsed_quotes
from vispera.sources.reader import Parsed, Reader
from vispera.sources.tabular import written_unit
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.reading import Wanted, has_columns, read_table
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates, dates_together
from vispera.tables.times.period_ends import period_ends
from vispera.tables.units import unit_named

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
PROFILE = ("profile", "perfil", "load_profile", "carga")
ZONE = ("zone", "zona")
KIND = ("type", "tipo", "load", "load_type", "tipo_de_carga", "shape", "product", "producto")

_BASELOAD = re.compile(r"(?i)|b|base ?(load)?|carga base")
_SPAIN = re.compile(r"(?i)|es|spel|spain|espa[nñ]a")
_LAYOUTS: tuple[tuple[Wanted, ...], ...] = ((FIRST_DAY, LAST_DAY, PRICE), (CONTRACT, PRICE))
_HELD_POWER = ("mw", "potencia", "potencia_mw")  # the retailer's own contracts have it, and quotes do not


def _layout(document: Document) -> tuple[Wanted, ...] | None:
    return next((layout for layout in _LAYOUTS if has_columns(document, *layout)), None)


def _parse(document: Document) -> Parsed:
    table = read_table(document, *(_layout(document) or _LAYOUTS[0]))
    if table.find(*_HELD_POWER):
        cause = "lists contracts held, not quotes: keep it in the home as contracts.csv, and do not import it"
        raise BadFile(table.label, cause, table.header_line)
    table = _spanish_baseload(table)
    if not len(table):
        raise NoValues(table.label, "holds no price of Spanish baseload power")

    traded, first, last = _required(table, TRADE_DATE), table.find(*FIRST_DAY), table.find(*LAST_DAY)
    if first and last:
        trade_dates, first_days, last_days = dates_together(traded, first, last)
        last_days = np.array(period_ends(last, last_days.tolist()), last_days.dtype)
    else:
        trade_dates = dates(traded)
        first_days, last_days = deliveries_named(_required(table, CONTRACT))
    return parsed_quotes(trade_dates, first_days, last_days, _prices(table))


def _prices(table: CellTable) -> Column:
    prices = _required(table, PRICE)
    unit = unit_named(written_unit(table, table.headings.index(prices.name)))
    if unit is not None and unit.name != "EUR/MWh":
        raise BadFile(
            table.label, f"its prices are in {unit.name}: convert them to EUR/MWh", table.header_line
        )
    return prices


def _spanish_baseload(table: CellTable) -> CellTable:
    """OMIP's workbooks also hold peak, solar and foreign contracts."""
    for heading in (*CONTRACT, *KIND):
        if names := table.find(heading):
            table = table.where(is_baseload(names))
    for headings, wanted in ((PROFILE, _BASELOAD), (ZONE, _SPAIN)):
        if column := table.find(*headings):
            table = table.where(column.by_row([bool(wanted.fullmatch(text)) for text in column.texts]))
    return table


def _required(table: CellTable, headings: tuple[str, ...]) -> Column:
    column = table.find(*headings)
    if column is None:
        cause = f"has forward quotes but no '{headings[0]}' beside {', '.join(table.headings)}: add it"
        raise BadFile(table.label, cause, table.header_line)
    return column


READER = Reader("forward quotes", lambda document: _layout(document) is not None, _parse)
