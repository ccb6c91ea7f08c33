"""Reading contracts.csv as people keep it: its headings, its words, and the slips that it may hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.market.periods import Period
from vispera.tables.cells import Column, numbers
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.reading import candidate_headers, has_columns, read_table
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates_together
from vispera.tables.times.period_ends import period_ends

MAX_CONTRACTS = 10_000
MAX_MW = 50_000  # above Spain's highest demand
MAX_PRICE = 10_000  # EUR/MWh, as in a plan
MAX_DELIVERY_YEARS = 30  # a long power purchase agreement runs for 20

HEADINGS = {
    "name": "name nombre contract contrato referencia reference descripcion id",
    "first_day": "first_day start from start_date inicio desde fecha_inicio fecha_de_inicio primer_dia "
    "inicio_entrega inicio_de_entrega fecha_desde",
    "last_day": "last_day end to end_date fin hasta fecha_fin fecha_de_fin ultimo_dia fin_entrega "
    "fin_de_entrega fecha_hasta",
    "mw": "mw power_mw volume_mw potencia_mw volumen_mw cantidad_mw potencia kw potencia_kw",
    "price": "price price_eur_mwh precio precio_eur_mwh precio_mwh price_mwh eur_mwh precio_fijo",
    "profile": "profile perfil shape carga tipo_de_carga",
    "settlement": "settlement liquidacion tipo_de_liquidacion tipo_liquidacion",
    "trade_date": "trade_date traded fecha_operacion fecha_de_operacion fecha_contratacion "
    "fecha_de_contratacion fecha_negociacion fecha_de_negociacion fecha_cierre fecha_de_cierre "
    "fecha_firma fecha_de_firma fecha_compra fecha_de_compra",
    "side": "side sentido compra_venta buy_sell c_v",
}
REQUIRED = ("first_day", "last_day", "mw", "price")
WORDS: dict[str, dict[str, str]] = {
    "profile": {
        "baseload": "baseload base base_load carga_base plano plana flat",
        "peak": "peak peakload peak_load punta pico carga_punta carga_pico",
        "solar": "solar fotovoltaico fotovoltaica fv pv perfil_solar",
    },
    "settlement": {
        "financial": "financial financiero financiera swap futuro future cfd por_diferencias",
        "physical": "physical fisico fisica bilateral bilateral_fisico entrega_fisica",
    },
    "side": {"buy": "buy bought purchase compra comprar c", "sell": "sell sold sale venta vender v"},
}
"""For each column of words, the spellings of each meaning. The first meaning is that of an empty cell."""


@dataclass(frozen=True)
class Contract:
    """Power bought at a fixed `price` in EUR/MWh, or sold if `mw` is negative.

    A physical contract delivers energy, which is then not bought in the auction. A financial one pays the
    difference from the spot price. `line` is its line in the file.
    """

    name: str
    delivery: Period
    mw: float
    price: float
    profile: str = "baseload"
    physical: bool = False
    trade_date: date | None = None
    line: int = field(default=0, compare=False)


def read_contracts(document: Document) -> tuple[list[Contract], list[Notice]]:
    """Every contract of the file, in its order, and a notice of the columns that were not used."""
    table = _open(document)
    columns, unused = _columns(table)
    if not len(table):
        return [], []
    deliveries, trade_dates = _days(columns)
    mw, prices = _signed_mw(columns), _prices(columns["price"])
    profiles, settlements = (_meanings(columns, role) for role in ("profile", "settlement"))
    names = list(columns["name"].strings()) if "name" in columns else [""] * len(table)
    contracts = [
        Contract(
            name=names[row] or f"{profiles[row]} {deliveries[row]}",
            delivery=deliveries[row],
            mw=float(mw[row]),
            price=float(prices[row]),
            profile=profiles[row],
            physical=settlements[row] == "physical",
            trade_date=trade_dates[row],
            line=int(line),
        )
        for row, line in enumerate(table.lines)
    ]
    text = f"These columns of {document.name} are not used: {', '.join(unused)}."
    return contracts, [Notice.info("contracts", text)] if unused else []


def _open(document: Document) -> CellTable:
    wanted = {role: tuple(HEADINGS[role].split()) for role in REQUIRED}
    if not has_columns(document, *wanted.values()):
        _refuse_incomplete_header(document, wanted)
    table = read_table(document, *wanted.values())
    if len(table) > MAX_CONTRACTS:
        raise BadFile(table.label, f"has more than the limit of {MAX_CONTRACTS:,} contracts")
    return table


def _refuse_incomplete_header(document: Document, wanted: Mapping[str, tuple[str, ...]]) -> None:
    for names in candidate_headers(document):
        absent = [role for role, headings in wanted.items() if set(headings).isdisjoint(names)]
        if len(absent) == 1:
            cause = f"has no column '{absent[0]}': a contract needs {', '.join(REQUIRED)}"
            raise BadFile(document.label, cause)


def _columns(table: CellTable) -> tuple[dict[str, Column], list[str]]:
    """The columns by their role, and the headings of those that have none."""
    role_of = {heading: role for role, headings in HEADINGS.items() for heading in headings.split()}
    columns: dict[str, Column] = {}
    others = []
    for position, name in enumerate(table.names):
        column, role = table[position], role_of.get(name)
        if role is None or (role == "name" and role in columns):
            others.append(column)
        elif role in columns:
            cause = f"'{columns[role].name}' and '{column.name}' both give the {role}: keep one"
            raise BadFile(table.label, cause, table.header_line)
        else:
            columns[role] = column
    unused = []
    for column in others:
        if column.blank().all():
            continue
        if role := _role_by_words(column, columns):
            columns[role] = column
        else:
            _refuse_mistyped_heading(table, column, columns)
            unused.append(column.name or "one without a heading")
    return columns, unused


def _role_by_words(column: Column, taken: Mapping[str, Column]) -> str | None:
    """A heading such as `Tipo` says nothing, but cells that say `Venta` or `Físico` must count."""
    words = [normalise(text) for text in column.texts if text]
    for role in [role for role in WORDS if role not in taken]:
        spellings = _meaning_by_spelling(role)
        telling = sum(word in spellings and len(word) > 1 for word in words)
        if 2 * telling >= len(words):
            return role
    return None


def _refuse_mistyped_heading(table: CellTable, column: Column, taken: Mapping[str, Column]) -> None:
    name = normalise(column.name)
    absent = [role for role in HEADINGS if role not in taken and role != "name"]
    for heading in (heading for role in absent for heading in HEADINGS[role].split()):
        differs_by_a_letter = len(set(name) ^ set(heading)) <= 1 and abs(len(name) - len(heading)) <= 1
        if differs_by_a_letter and len(heading) >= len("profile") and name[0] == heading[0]:
            cause = f"there is no column '{column.name}'{hint(name, [heading], list_all=False)}"
            raise BadFile(table.label, cause, table.header_line)


def _meaning_by_spelling(role: str) -> dict[str, str]:
    return {spelling: meaning for meaning, spellings in WORDS[role].items() for spelling in spellings.split()}


def _meanings(columns: Mapping[str, Column], role: str) -> list[str]:
    default = next(iter(WORDS[role]))
    if role not in columns:
        return [default] * len(columns["mw"])
    column, meaning_of = columns[role], _meaning_by_spelling(role) | {"": default}
    words = [normalise(text) for text in column.texts]
    unknown = [word not in meaning_of for word in words]
    column.refuse_texts(unknown, f"is not a {role}: write {' or '.join(WORDS[role])}")
    return [meaning_of[words[code]] for code in column.codes]


def _signed_mw(columns: Mapping[str, Column]) -> Floats:
    column = columns["mw"]
    in_kw = normalise(column.name).endswith("kw")
    mw = numbers(column, unit="kW") / 1000 if in_kw else numbers(column, unit="MW")
    column.refuse(np.isnan(mw), "should give the power, negative for a sale")
    column.refuse(np.abs(mw) > MAX_MW, "is more than all Spain draws: give the power in MW, not the energy")
    if "side" not in columns:
        return mw
    is_sale = np.array(_meanings(columns, "side")) == "sell"
    says_purchase = ~is_sale & ~columns["side"].blank()
    column.refuse(says_purchase & (mw < 0), f"is a sale, but '{columns['side'].name}' says it is a purchase")
    return np.where(is_sale, -np.abs(mw), mw)


def _prices(column: Column) -> Floats:
    prices = numbers(column, unit="EUR/MWh")
    column.refuse(~(np.abs(prices) <= MAX_PRICE), "is not a price: give the fixed price, in EUR/MWh")
    return prices


def _days(columns: Mapping[str, Column]) -> tuple[list[Period], list[date | None]]:
    """Each row's delivery and trade date. All dates are read together, for one order of day and month."""
    first, last, traded = columns["first_day"], columns["last_day"], columns.get("trade_date")
    for column in (first, last):
        column.refuse(column.blank(), "should give a day of delivery")
    if traded is None:
        first_days, last_days = dates_together(first, last)
        trade_dates: list[date | None] = [None] * len(first)
    else:
        # A row without a trade date borrows its first day's text, only so that the columns are of one length.
        texts = np.where(traded.blank(), first.strings(), traded.strings())
        filled = Column.of(traded.label, traded.name, texts, traded.lines)
        first_days, last_days, trade_days = dates_together(first, last, filled)
        trade_dates = np.where(traded.blank(), np.datetime64("NaT", "D"), trade_days).tolist()
    deliveries = list(map(Period, first_days.tolist(), period_ends(last, last_days.tolist())))
    last.refuse([period.last < period.first for period in deliveries], "is before the first day of delivery")
    too_long = [period.last.year - period.first.year > MAX_DELIVERY_YEARS for period in deliveries]
    last.refuse(too_long, f"is over {MAX_DELIVERY_YEARS} years after the first day: correct one of them")
    return deliveries, trade_dates
