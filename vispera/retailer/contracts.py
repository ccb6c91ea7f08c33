"""What the retailer has bought and sold forward: the home's contracts.csv."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import DAY, periods
from vispera.market.forwards.contract_names import delivery_of, is_other_product
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import LOAD, STANDARD_PROFILES, calendar_profile
from vispera.market.quarters import QUARTERS, by_auction_period, on_quarters
from vispera.retailer.profiles import DayShape, HourlyShape, profile_files, read_power, read_profile
from vispera.tables.formats.text import normalise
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
MAX_LOAD_DAYS = 1096  # three years, the longest forecast of the load
MAX_PROGRAMME_RATIO = 3  # to the contract's MW: more is kW typed as MW, or another plant's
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


def _profiles(own: Iterable[str] = ()) -> Words:
    """With the load's shape and the user's `own`, which never take a standard word's meaning."""
    words = replace(_PROFILES, spellings={**_PROFILES.spellings, LOAD: "Demanda load_shape curva_carga"})
    unused = {name: "" for name in own if normalise(name) not in words.meanings}
    return replace(words, spellings={**words.spellings, **unused})


CONTRACTS = Schema("contracts", "contracts", keys=("first_day", "last_day", "product"), by_year=True,
                   max_rows=10_000, fields=[
    Field("name", "Nombre", "Any text that tells you which contract it is.",
          headings="nombre contract contrato referencia reference descripcion id ref"),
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
    Field("profile", "Perfil", "The hours of delivery, or a table's name in `profiles/`. Empty is baseload.",
          _profiles(), "shape (tipo_)?carga"),
    Field("programme", "Programa", "A plant's table of power by the hour, which replaces the profile's.",
          Text(str.strip), "program (fichero|archivo)_programa"),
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
        shape: The profile's hours, unless it is a standard one. For the load's, see `with_load_shapes`.
        programme: Rows of the MW that a plant will really deliver. They replace the profile where given.
    """

    name: str
    delivery: Period
    mw: float
    price: float
    profile: str = "baseload"
    physical: bool = False
    trade_date: date | None = None
    line: int = field(default=0, compare=False)
    shape: DayShape | HourlyShape | None = field(default=None, compare=False, repr=False)
    programme: pd.DataFrame | None = field(default=None, compare=False, repr=False)

    def hourly_mwh(self, horizon: Horizon) -> Floats:
        """What it delivers in each hour of the horizon; negative for a sale."""
        if self.programme is None:
            return self._by_profile(horizon)
        return self.quarter_mw(horizon).reshape(-1, QUARTERS).mean(axis=1)

    def quarter_mw(self, horizon: Horizon) -> Floats:
        """Its power in each quarter-hour of the horizon."""
        mw = np.repeat(self._by_profile(horizon), QUARTERS)
        if self.programme is not None:
            hours = horizon.hours(self.delivery)
            quarters = slice(QUARTERS * hours.start, QUARTERS * hours.stop)
            starts = periods(horizon.period.first, horizon.period.last, 15)[quarters]
            programmed = np.sign(self.mw) * on_quarters(self.programme, starts).to_numpy()
            mw[quarters] = np.where(np.isnan(programmed), mw[quarters], programmed)
        return mw

    def lacks_programme(self, day: date) -> bool:
        """Whether it has one, and delivers in a quarter-hour of `day` that it leaves out."""
        if self.programme is None or not self.delivery.covers(Period(day, day)):
            return False
        is_missing = on_quarters(self.programme, periods(day, minutes=15)).isna().to_numpy()
        return bool(self.quarter_mw(Horizon(Period(day, day)))[is_missing].any())

    def _by_profile(self, horizon: Horizon) -> Floats:
        mwh = np.zeros(len(horizon))
        if self.delivery.overlaps(horizon.period):
            hours = horizon.hours(self.delivery)
            per_mw = self.shape.on(horizon) if self.shape else _standard_profile(self.profile, horizon)
            mwh[hours] = self.mw * per_mw[hours]
        return mwh


_standard_profile = lru_cache(len(STANDARD_PROFILES))(calendar_profile)  # a book may have thousands of rows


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
        files = profile_files(path.parent)
        words = {"profile": _profiles(files)}
        fields = [replace(own, cells=words.get(own.name, own.cells)) for own in CONTRACTS.fields]
        table = replace(CONTRACTS, fields=fields).open(path, glossary)
        doubts = RowDoubts(CONTRACTS.subject, path.name)
        _read_products(table, doubts)
        _refuse_impossible(table)
        _doubt_words(table, doubts)
        shapes, programmes = _read_shapes(table, files), _read_programmes(table, path.parent, doubts)
        held = tuple(
            _contract(line, row, shapes.get(row["profile"]), programmes.get(row["programme"]))
            for line, row in table.rows()
        )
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
        horizon, quarters = Horizon(Period(day, day)), periods(day, minutes=15)
        physical = (contract.quarter_mw(horizon) for contract in self.held if contract.physical)
        mw = pd.DataFrame({"physical_mw": sum(physical, np.zeros(len(quarters)))}, quarters)
        return by_auction_period(mw, day)["physical_mw"]


def _contract(
    line: int, row: dict[str, Any], shape: DayShape | HourlyShape | None, programme: pd.DataFrame | None
) -> ForwardContract:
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
        shape=shape,
        programme=programme,
    )


def _read_shapes(table: OwnTable, files: dict[str, Path]) -> dict[str, DayShape | HourlyShape]:
    deliveries = defaultdict(list)
    for _, row in table.rows():
        deliveries[row["profile"]].append(Period(row["first_day"], row["last_day"]))
    own = deliveries.keys() - {None, LOAD, *STANDARD_PROFILES}
    return {name: read_profile(files[name], deliveries[name]) for name in own}


def _read_programmes(table: OwnTable, folder: Path, doubts: RowDoubts) -> dict[str, pd.DataFrame]:
    """A programme is replaced every day, so one that cannot be read must not stop the bid."""
    programmes = {}
    for line, row in table.rows():
        if (name := row["programme"]) and name not in programmes:
            try:
                programmes[name] = read_power(folder / name.replace("\\", "/"), "power")
            except BadFile as fault:
                doubts.degrade(line, f"it goes by its profile, as its programme is not read. {fault}")
        if name in programmes and programmes[name]["value"].max() > MAX_PROGRAMME_RATIO * abs(row["mw"]):
            doubts.degrade(
                line, f"its programme passes {MAX_PROGRAMME_RATIO} times its MW. Check their units"
            )
    return programmes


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
            if is_open and (others := words.mentioned_in(remarks)) and words.default not in others:
                text = f"its name, a note or a title says {min(others)}, and it is taken as {words.default}"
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
    unknown_hours = "gives no hours that a bid could take off: name a table of `profiles/` instead"
    table.refuse(
        "profile", lambda row: row["profile"] == LOAD and row["settlement"] == "physical", unknown_hours
    )
    table.refuse(
        "last_day",
        lambda row: row["profile"] == LOAD and (row["last_day"] - row["first_day"]).days >= MAX_LOAD_DAYS,
        "is over three years after the first day, too long to follow the load: give a row for each year",
    )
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
        if contract.physical and contract.lacks_programme(day + DAY):
            yield contract, f"its programme lacks hours of {day + DAY}, which go by its profile. Update it"
        if traded and traded > delivery.last:
            yield contract, f"it was traded on {traded}, after its delivery ends. Correct one of the dates"
