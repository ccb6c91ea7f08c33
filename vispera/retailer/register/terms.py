"""What each customer pays: the register's price terms, and the share of its energy that is at a fixed price.

The bid needs none of this. So a slip in these columns never refuses the register: the cell is passed over,
and the jobs that read the terms are told.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.notices import Notice, Severity
from vispera.market.periods import Period
from vispera.market.tariffs import STANDARD_LOSSES
from vispera.tables.schema import Day, Field, Number, OwnTable, RowDoubts, Words

SUBJECT = "terms"
PRICE_FIELDS = tuple(f"price_p{period}" for period in range(1, 7))
NO_PRICES = (np.nan,) * len(PRICE_FIELDS)
KWH_PER_MWH = 1000
LOWEST_PRICE, HIGHEST_PRICE = 0.01, 1.5  # EUR/kWh; the dearest offers of 2022 were near 0.6
LOWEST_FEE, HIGHEST_FEE = 0.1, 200  # EUR/MWh

_PRICINGS = Words("pricing", {
    "fixed": "Fijo fija precio_fijo tarifa_fija",
    "indexed": "Indexado index indexada precio_indexado tarifa_indexada variable pool omie pass_through",
    "mixed": "Mixto mixta precio_mixto tarifa_mixta",
})  # fmt: skip
_PRICE = "(price|precio)(_fijo|_energia)*"
_PER_ENERGY = "(_(eur|euros?|c|cts?|cents?|centimos))*(_(por|per))?(_[km]wh)?"

TERM_FIELDS = [
    Field("name", "Nombre", "The customer's name. It is shown on local pages and workbooks alone.",
          headings="nombre_cliente cliente titular razon_social customer(_name)?"),
    *(replace(own, lenient=True) for own in [
        Field("pricing", "Tipo de precio", "Fixed, indexed or mixed. Empty is taken as fixed.", _PRICINGS,
              "modalidad_precio price_type fijo_(o_)?indexado"),
        Field("price", "Precio (€/kWh)", "A fixed price in EUR/kWh, with tolls and charges, as on a bill.",
              Number("EUR/kWh"), _PRICE + _PER_ENERGY),
        *(
            Field(name, f"Precio P{period} (€/kWh)", f"The fixed price of P{period}, instead of one price.",
                  Number("EUR/kWh"), f"{_PRICE}_p{period}{_PER_ENERGY} p{period}_{_PRICE}{_PER_ENERGY}")
            for period, name in enumerate(PRICE_FIELDS, 1)
        ),
        Field("fee", "Margen (€/MWh)", "The margin on indexed energy, in EUR/MWh.", Number("EUR/MWh"),
              f"(fee|margen|margin)(_indexado|_comercial)?{_PER_ENERGY}"),
        Field("fixed_until", "Precio fijo hasta", "The last day of the fixed price. After it, it is indexed.",
              Day(is_end=True), "fijo_hasta (fecha_)?(fin|vencimiento)_precio(_fijo)?"),
        Field("fixed_kwh", "Energía fija (kWh)", "If mixed, each month's energy that is at the fixed price.",
              Number("kWh", is_large=True),
              "fixed_mwh [km]wh_(a_precio_)?fijos?(_mes)? "
              "(energia|volumen|consumo)_fij[oa](_[km]wh)?(_mes)?"),
    ]),
]  # fmt: skip


@dataclass(frozen=True)
class PriceTerms:
    """What one contract's energy is sold at. The default is that of a customer of whom nothing is said.

    Attributes:
        pricing: None where the register does not say, which counts as fixed.
        prices: The fixed price of P1 to P6 in EUR/MWh, tolls and charges included; NaN where not given.
        fee: The margin on the energy that is not at the fixed price, in EUR/MWh; NaN if not given.
        fixed_until: The last day of the fixed price.
        fixed_kwh: Each month's energy that is at the fixed price: none if indexed, and all if fixed.
    """

    pricing: Literal["fixed", "indexed", "mixed"] | None = None
    prices: tuple[float, ...] = NO_PRICES
    fee: float = np.nan
    fixed_until: date = date.max
    fixed_kwh: float = np.inf


class _Contract(Protocol):
    @property
    def supply_point(self) -> str: ...
    @property
    def first_day(self) -> date: ...
    @property
    def last_day(self) -> date: ...
    @property
    def terms(self) -> PriceTerms: ...


@dataclass(frozen=True)
class TermsByDay:
    """The terms in force, by supply point and day.

    Attributes:
        days: The columns of every array.
        terms: Those of the points' contracts. The first is the default, for a day without a contract.
        in_force: Shape (points, days): an index of `terms`.
    """

    days: Period
    terms: list[PriceTerms]
    in_force: NDArray[np.int32]

    @classmethod
    def lay_out(cls, points: pd.Index, days: Period, contracts: Iterable[_Contract]) -> "TermsByDay":
        """`points` may be a block: the contracts of others are passed over."""
        row_of = {point: row for row, point in enumerate(points)}
        terms, in_force = [PriceTerms()], np.zeros((len(points), len(days)), np.int32)
        for contract in contracts:
            if (row := row_of.get(contract.supply_point)) is not None:
                in_force[row, Period(contract.first_day, contract.last_day).rows(days.first)] = len(terms)
                terms.append(contract.terms)
        return cls(days, terms, in_force)

    def of_points(self, rows: Integers) -> "TermsByDay":
        return replace(self, in_force=self.in_force[rows])

    def fixed_share(self, daily_kwh: Floats) -> Floats:
        """Shape (points, days), as `daily_kwh`: the share of the use that is at a fixed price, from 0 to 1.

        A mixed customer's is its fixed energy over its month's use. Of a month that `days` cut short, the
        fixed energy is cut in proportion.
        """
        fixed_kwh, share = self.of(lambda terms: terms.fixed_kwh), np.zeros(self.in_force.shape)
        for month in self.days.split("month"):
            days = month.rows(self.days.first)
            allowed = fixed_kwh[:, days] * len(month) / len(month.whole_months())
            used = np.nansum(daily_kwh[:, days], axis=1, keepdims=True)
            share[:, days] = np.divide(allowed, used, out=np.sign(allowed), where=used > allowed)
        ordinals = self.days.first.toordinal() + np.arange(len(self.days))
        return share * (ordinals <= self.of(lambda terms: terms.fixed_until.toordinal()))

    @property
    def unstated(self) -> Flags:
        """Shape (points, days): where the register does not say whether the price is fixed."""
        return self.of(lambda terms: terms.pricing is None)

    @property
    def fee(self) -> Floats:
        """Shape (points, days), in EUR/MWh; NaN where not given."""
        return self.of(lambda terms: terms.fee)

    @property
    def prices(self) -> Floats:
        """Shape (points, days, 6): the fixed price of P1 to P6 in EUR/MWh; NaN where not given."""
        return self.of(lambda terms: terms.prices)

    def of(self, value: Callable[[PriceTerms], Any]) -> NDArray[Any]:
        """That value of the terms in force, by point and day."""
        return np.array([value(terms) for terms in self.terms])[self.in_force]


def read_terms(table: OwnTable, file_name: str) -> tuple[dict[int, PriceTerms], list[Notice]]:
    """The terms of each line of the register, and what is doubtful in them."""
    doubts = RowDoubts(SUBJECT, file_name)
    first_terms: dict[tuple[str, date | None], PriceTerms] = {}
    by_line = {}
    for line, cells in table.rows():
        by_line[line] = terms = _TermsRow(line, cells, doubts).terms()
        contract = cells["supply_point"], cells["first_day"]
        if first_terms.setdefault(contract, terms) != terms:
            doubts.degrade(line, "it repeats an earlier row with other terms, which are used. Remove one")
    of_cells = [replace(notice, subject=SUBJECT) for notice in table.lenient_notices]
    return by_line, [*_unread_cells(table, file_name), *of_cells, *doubts.notices()]


def _unread_cells(table: OwnTable, file_name: str) -> Iterator[Notice]:
    """A price that is passed over leaves a margin unknown. Any other term changes what is at risk."""
    for name, (first, *others) in table.slips.items():
        severity = Severity.WARNING if name in ("price", *PRICE_FIELDS, "fee") else Severity.DEGRADED
        passed_over = "It and others of that column are" if others else "It is"
        text = f"{file_name}, line {first.line}: {first.cause}. {passed_over} taken as empty."
        yield Notice(severity, SUBJECT, text)


@dataclass(frozen=True)
class _TermsRow:
    line: int
    cells: dict[str, Any]
    doubts: RowDoubts

    def terms(self) -> PriceTerms:
        cells = self.cells
        pricing, until, fixed_kwh = cells["pricing"], cells["fixed_until"], cells["fixed_kwh"]
        prices, fee = self._prices(), self._fee()
        if pricing == "indexed":
            if prices != NO_PRICES or until or fixed_kwh:
                self._warn("it is indexed, so its fixed terms are not used. Correct the pricing or them")
            return PriceTerms(pricing, fee=fee, fixed_kwh=0.0)
        if until and until < (cells["first_day"] or date.min):
            self._warn("the fixed price ends before the supply starts, so it is indexed. Correct a date")
        if pricing is None and cells["fee"] and prices == NO_PRICES:
            self._warn("it has a fee and no price, yet is taken as fixed. Give its pricing")
        if pricing != "mixed":
            if fixed_kwh:
                self._warn("only a mixed customer has a fixed_kwh, so all is fixed. Correct the pricing")
            fixed_kwh = np.inf
        elif fixed_kwh is None or fixed_kwh < 0:
            self.doubts.degrade(self.line, "it is mixed but has no fixed_kwh, so all is fixed. Give it")
            fixed_kwh = np.inf
        return PriceTerms(pricing, prices, fee, until or date.max, fixed_kwh)

    def _prices(self) -> tuple[float, ...]:
        """Billing systems write 0 for no price."""
        single, by_period = self.cells["price"], [self.cells[name] for name in PRICE_FIELDS]
        if single and any(price and price != single for price in by_period):
            self._warn("it has one price and others by period, which come first. Keep one kind")
        prices = [price or single for price in by_period]
        if not any(prices):
            return NO_PRICES
        if not all(LOWEST_PRICE <= price <= HIGHEST_PRICE for price in filter(None, prices)):
            self._warn(
                "the price cannot be in EUR/kWh, and is not used. Write 0.145 for 145 EUR/MWh, or give the "
                "unit in the heading"
            )
            return NO_PRICES
        if self.cells["tariff"] and not all(prices[: len(STANDARD_LOSSES[self.cells["tariff"][0]])]):
            self._warn("a period of its tariff has no price, so its margin is not known. Give each one")
        return tuple(price * KWH_PER_MWH if price else np.nan for price in prices)

    def _fee(self) -> float:
        fee = self.cells["fee"]
        if fee and not LOWEST_FEE <= abs(fee) <= HIGHEST_FEE:
            self._warn(
                "the fee cannot be in EUR/MWh, and is not used. Write 5 for 0.005 EUR/kWh, or give the unit "
                "in the heading"
            )
            return np.nan
        return np.nan if fee is None else fee

    def _warn(self, text: str) -> None:
        self.doubts.warn(self.line, text)
