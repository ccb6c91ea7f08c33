"""What the retailer has bought and sold forward: the home's contracts.csv."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import periods
from vispera.market.forwards.contract_names import delivery_of, is_other_product
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.tables.schema import (
    FIRST_DAY_HEADINGS,
    LAST_DAY_HEADINGS,
    NO_GLOSSARY,
    SAYS_CANCELLED,
    STATUS,
    Day,
    Field,
    Glossary,
    Number,
    OwnTable,
    RowDoubts,
    Schema,
    Text,
    Words,
)

MAX_MW = 50_000  # above Spain's highest demand
MAX_PRICE = 10_000  # EUR/MWh, as in a plan
MAX_DELIVERY_YEARS = 30  # a long power purchase agreement runs for 20

_NO_PRODUCT = "is not one of Spanish power: write it as jul-26, Q3-26, Punta Q3-26 or Cal-27"
_PROFILES = Words("profile", {
    "baseload": "Base base_load carga_base plano plana flat ftb",
    "peak": "Punta peakload peak_load pico carga_punta carga_pico ftk",
    "solar": "Solar fotovoltaico fotovoltaica fv pv perfil_solar fts",
})  # fmt: skip
_SETTLEMENTS = Words("settlement", {
    "financial": "Financiera financiero swap futuro futuros future futures cfd por_diferencias cash",
    "physical": "Física fisico bilateral bilateral_fisico entrega_fisica",
})  # fmt: skip
_SIDES = Words("side", {
    "buy": "Compra bought purchase buyer long compras comprar comprado comprada comprador compradora "
           "larga largo c b",
    "sell": "Venta sold sale seller short ventas vender vendido vendida vendedor vendedora corta corto v s",
})  # fmt: skip

CONTRACTS = Schema("contracts", "contracts", keys=("first_day", "last_day", "product"), by_year=True,
                   max_rows=10_000, fields=[
    Field("name", "Nombre", "Any text that tells you which contract it is.",
          headings="contract contrato referencia reference descripcion id ref"),
    Field("side", "Sentido", "Whether you buy or sell. Empty goes by the sign of the power.", _SIDES,
          "compra_venta buy_sell c_v", telling="operacion|sentido|side|direction|lado"),
    Field("product", "Producto", "Instead of the two days, such as `jul-26`, `Q3-26` or `Cal-27`.",
          Text(str.strip), "(periodo|period)(_entrega)? delivery(_period)? entrega tenor mes", shape=r"\d"),
    Field("first_day", "Desde", "The first day of delivery.", Day(), f"inicio_entrega {FIRST_DAY_HEADINGS}"),
    Field("last_day", "Hasta", "The last day of delivery.", Day(is_end=True),
          f"fin_entrega {LAST_DAY_HEADINGS}"),
    Field("mw", "Potencia (MW)", "The power in MW. Without a side, it is negative for a sale.", Number("MW"),
          "(power|volume|potencia|volumen|cantidad)_[km]w potencia (potencia_)?kw power", required=True),
    Field("price", "Precio (€/MWh)", "The fixed price in EUR/MWh.", Number("EUR/MWh"),
          "(price|precio)(_eur)?_mwh precio(_fijo)? eur_mwh", required=True),
    Field("profile", "Perfil", "The hours of delivery. Empty is baseload.", _PROFILES, "shape (tipo_)?carga"),
    Field("settlement", "Liquidación", "A physical contract is taken off the bid. Empty is financial.",
          _SETTLEMENTS, "tipo_liquidacion"),
    Field("trade_date", "Fecha de operación", "The day from which it is held. Empty is always.", Day(),
          "traded fecha_(operacion|contratacion|negociacion|cierre|firma|compra)"),
    STATUS,
])  # fmt: skip


@dataclass(frozen=True)
class ForwardContract:
    """Power bought or sold ahead at a fixed price.

    Attributes:
        name: The user's, or else its profile and days.
        delivery: The days on which it delivers.
        mw: The power, negative for a sale.
        price: In EUR/MWh.
        profile: What one MW delivers in each hour.
        physical: Whether it delivers energy, which is then not bought in the auction. If not, it pays the
            difference from the spot price.
        trade_date: The day from which it is held, or None for always.
        line: Its line in the file.
    """

    name: str
    delivery: Period
    mw: float
    price: float
    profile: str = "baseload"
    physical: bool = False
    trade_date: date | None = None
    line: int = field(default=0, compare=False)

    def hourly_mwh(self, horizon: Horizon) -> Floats:
        """What it delivers in each hour of the horizon; negative for a sale."""
        mwh = np.zeros(len(horizon))
        if self.delivery.overlaps(horizon.period):
            hours = horizon.hours(self.delivery)
            mwh[hours] = self.mw * calendar_profile(self.profile, horizon)[hours]
        return mwh


@dataclass(frozen=True)
class Contracts:
    """`file` is None in a home that keeps no contracts."""

    held: tuple[ForwardContract, ...] = ()
    notices: tuple[Notice, ...] = ()
    file: Path | None = None

    @classmethod
    def read(cls, path: Path | None, glossary: Glossary = NO_GLOSSARY) -> "Contracts":
        if path is None:
            return cls()
        table, doubts = CONTRACTS.open(path, glossary), RowDoubts(CONTRACTS.subject, path.name)
        _read_products(table, doubts)
        _refuse_impossible(table)
        _doubt_words(table, doubts)
        held = tuple(_contract(line, row) for line, row in table.rows())
        return cls(held, (*doubts.notices(), *table.notices), path)

    def known_on(self, day: date) -> "Contracts":
        """Without those traded after `day`, and with a warning of each likely slip."""
        if self.file is None:
            return self
        held = tuple(contract for contract in self.held if (contract.trade_date or day) <= day)
        notices, doubts = list(self.notices), RowDoubts(CONTRACTS.subject, self.file.name)
        if later := len(self.held) - len(held):
            text = f"Left out of {self.file.name}: {counted(later, 'contract')} traded after {day}."
            notices.append(Notice.info(CONTRACTS.subject, text))
        for contract, doubt in _likely_slips(self.held, day):
            doubts.warn(contract.line, doubt)
        return Contracts(held, (*notices, *doubts.notices()), self.file)

    def physical_mw(self, day: date) -> pd.Series:
        """The net MW that physical contracts deliver in each auction period of `day`, by its UTC start."""
        horizon, starts = Horizon(Period(day, day)), periods(day)
        physical = (contract.hourly_mwh(horizon) for contract in self.held if contract.physical)
        hourly = sum(physical, np.zeros(len(horizon)))
        return pd.Series(np.repeat(hourly, len(starts) // len(horizon)), index=starts, name="physical_mw")


def _contract(line: int, row: dict[str, Any]) -> ForwardContract:
    delivery, profile = Period(row["first_day"], row["last_day"]), row["profile"] or "baseload"
    return ForwardContract(
        name=row["name"] or row["product"] or f"{profile} {delivery}",
        delivery=delivery,
        mw=-abs(row["mw"]) if row["side"] == "sell" else row["mw"],
        price=row["price"],
        profile=profile,
        physical=row["settlement"] == "physical",
        trade_date=row["trade_date"],
        line=line,
    )


def _read_products(table: OwnTable, doubts: RowDoubts) -> None:
    """Fill in the cells that a product such as `Punta Q3-26` gives. Without days, a name may be one."""
    for row, (line, cells) in enumerate(table.rows()):
        days = cells["first_day"], cells["last_day"]
        if not (product := cells["product"] or (not any(days) and cells["name"])):
            continue
        said, others = table.vocabulary.split(product)
        rests = ["-".join(others), " ".join(others)] if said else [product]
        delivery = None if is_other_product(rests[-1]) else next(filter(None, map(delivery_of, rests)), None)
        if delivery:
            said |= {"first_day": delivery.first, "last_day": delivery.last}
        elif not any(days) and cells["product"]:
            table.columns["product"].refuse(np.arange(len(table.lines)) == row, _NO_PRODUCT)
        elif others and all(days):
            doubts.degrade(line, f"the product {_NO_PRODUCT}, or clear it. The row goes by its days")
        for name, value in said.items():
            table.values[name][row] = cells[name] or value
            if cells[name] not in (None, value):
                doubts.degrade(line, "its product differs from its other cells, which are taken. Correct one")


def _doubt_words(table: OwnTable, doubts: RowDoubts) -> None:
    """Where an empty cell is taken for the usual, and something else on the row says otherwise."""
    sides = table.values["side"]
    for row, (line, cells) in enumerate(table.rows()):
        remarks = " ".join([cells["name"] or "", *table.notes(row)])
        is_sale = cells["mw"] < 0
        for name, words in (("side", _SIDES), ("settlement", _SETTLEMENTS), ("profile", _PROFILES)):
            is_open = cells[name] is None and not (name == "side" and is_sale)
            if is_open and (others := words.mentioned_in(remarks) - {words.default}):
                text = f"its name or note says {min(others)}, and it is taken as {words.default}"
                doubts.degrade(line, f"{text}. Give its {name}")
        if not cells["status"] and SAYS_CANCELLED.search(cells["name"] or ""):
            doubts.degrade(line, "its name calls it cancelled, and it still counts. Give its status")
        if sides[row] == "buy" and is_sale:
            doubts.degrade(line, "it is a purchase of a negative power, and is taken as a sale. Correct one")
        if sides[row] is None and not is_sale and row and sides[row - 1] == "sell":
            doubts.degrade(line, "it has no side, below a sale, and is taken as a purchase. Give its side")


def _refuse_impossible(table: OwnTable) -> None:
    table.refuse_unless_span("should give a day of delivery, unless the row has a product such as Q3-26")
    too_long = f"is over {MAX_DELIVERY_YEARS} years after the first day: correct one of them"
    table.refuse(
        "last_day", lambda row: row["last_day"].year - row["first_day"].year > MAX_DELIVERY_YEARS, too_long
    )
    table.refuse("mw", lambda row: row["mw"] is None, "should give the power, negative for a sale")
    too_large = "is more than all Spain draws: give the power in MW, not the energy"
    table.refuse("mw", lambda row: abs(row["mw"]) > MAX_MW, too_large)
    if not (side := table.columns["side"]).blank().all():
        contradicted = f"is a sale, but '{side.name}' says it is a purchase"
        table.refuse("mw", lambda row: row["side"] == "buy" and row["mw"] < 0, contradicted)
    no_price = "is not a price: give the fixed price, in EUR/MWh"
    table.refuse("price", lambda row: row["price"] is None or abs(row["price"]) > MAX_PRICE, no_price)


def _likely_slips(contracts: Sequence[ForwardContract], day: date) -> Iterator[tuple[ForwardContract, str]]:
    """Rows that read well and are probably not what was meant. Those delivered before `day` are let be."""
    first_line: dict[ForwardContract, int] = {}
    for contract in contracts:
        delivery, traded = contract.delivery, contract.trade_date
        if delivery.last < day:
            continue
        twin = first_line.setdefault(replace(contract, line=0), contract.line)
        if twin != contract.line:
            yield contract, f"it repeats line {twin}, and both are counted. Remove one, or name them apart"
        if delivery.first.day == delivery.last.day == 1 and len(delivery) > 1:
            yield contract, f"it delivers on {delivery.last} too. If not, end it on the day before"
        if delivery.first.day == 1 and len(delivery) == 1:
            yield contract, "it delivers for one day. If it is for the month, give the month's last day"
        if traded and traded > delivery.last:
            yield contract, f"it was traded on {traded}, after its delivery ends. Correct one of the dates"
