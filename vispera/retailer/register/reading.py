"""Reading the register as people keep it: a table with a row for each supply contract."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from typing import Any

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import DAY
from vispera.market.provinces import PROVINCES, Province, place_named, province_named
from vispera.market.tariffs import TARIFF_CODES, TARIFFS, TARIFFS_SINCE, is_former_tariff, tariff_named
from vispera.retailer.register.codes import is_cups
from vispera.retailer.register.places import RegionText, mentions_islands, province_of_island
from vispera.retailer.register.terms import TERM_FIELDS, PriceTerms, read_terms
from vispera.sources.meters.curves import supply_points
from vispera.tables.cells import Column
from vispera.tables.formats.text import normalise
from vispera.tables.limits import MB
from vispera.tables.schema import (
    FIRST_DAY_HEADINGS,
    LAST_DAY_HEADINGS,
    UNKNOWN_STATE,
    Day,
    Field,
    Number,
    OwnTable,
    RowDoubts,
    Schema,
    State,
    Text,
    WholeColumn,
)
from vispera.tables.schema.fields import has_word

POINT_HEADINGS = "cups punto_de_suministro (codigo|cod)_cups cups_?2[02] punto_suministro"
PERIOD_FIELDS = tuple(f"kwh_p{period}" for period in range(1, 7))
PERIODS_OF_2_0TD = 3
PERIODS_TOLERANCE = 0.05  # a year's total and its periods often come from slightly different twelve months

_CODE_OR_NAME = "20"  # the code of 6.1TD without its leading zero, or 2.0TD without its point
_LEAP_YEAR = 2024  # in which any month and day, 29 February too, is a date
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?")  # a spreadsheet adds it to a lone date
_LIST_ITEM = re.compile(r"[^\s,;|&+]+")
_TWO_OR_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.])(\d\d?)(?:\2(\d{1,4}))?")
_ENERGY = (
    "(consumo|energia|activa|anual|annual|energy|kwh|mwh)"  # a bare `P1` is as often the contracted power
)
_TOWN = "municipio|municipality|poblacion|localidad|ciudad|city|town"
_MAYBE_ISLANDS = "its town or province may be off the peninsula, and it is counted. Give its postcode"
_WRITE_A_REGION = "write one such as ES-MD"


@dataclass(frozen=True)
class SupplyContract:
    """One row of the register: a customer's supply, for as long as its terms stay the same.

    Attributes:
        supply_point: Its code, as its curve has it.
        tariff: Its access tariff, without the VE of those for charging vehicles.
        region: The code of its holidays' calendar.
        local_holidays: Each `YYYY-MM-DD`, or `MM-DD` for every year.
        first_day: The first day of supply.
        last_day: The last day of supply.
        annual_kwh: A year's energy.
        place: Where its weather is: a province's code, or any name.
        period_kwh: The year's energy in P1 to P6, which adds up to `annual_kwh`.
        charges_vehicles: Whether its tariff ends in VE.
        line: Its line in the register.
        name: The customer's. It is as private as the code.
        terms: What its energy is sold at.
        status: One of `active`, `ended`, `never` and `excluded`, or `UNKNOWN_STATE`.
        doubt: What its cells give cause to tell, if it is counted: an unknown status, or an island.
    """

    supply_point: str
    tariff: str | None = None
    region: str | None = None
    local_holidays: frozenset[str] = frozenset()
    first_day: date = date.min
    last_day: date = date.max
    annual_kwh: float | None = None
    place: str | None = None
    period_kwh: tuple[float, ...] | None = None
    charges_vehicles: bool = False
    line: int = field(default=0, compare=False)
    name: str | None = field(default=None, compare=False, repr=False)
    terms: PriceTerms = field(default=PriceTerms(), compare=False, repr=False)
    status: str | None = None
    doubt: str = field(default="", compare=False, repr=False)

    def overlaps(self, other: "SupplyContract") -> bool:
        return self.first_day <= other.last_day and other.first_day <= self.last_day


def supply_contracts(table: OwnTable, file_name: str) -> tuple[list[SupplyContract], list[Notice]]:
    """The contracts, by supply point and date, and notices of doubtful rows, terms and unused columns."""
    for name in ("annual_kwh", *PERIOD_FIELDS):
        table.columns[name].refuse([(kwh or 0) < 0 for kwh in table.values[name]], "is negative")
    doubts = RowDoubts(REGISTER.subject, file_name)
    headed_in_spanish = normalise(table.columns["region"].name) != "region"
    terms, term_notices = read_terms(table, file_name)
    towns = [column for column in table.unused if has_word(_TOWN, column.name)]
    whereabouts = [column for column in (*towns, table.columns["province"]) if not column.blank().all()]
    distinct: dict[SupplyContract, None] = {}
    for row, (line, cells) in enumerate(table.rows()):
        contract = _Row(line, cells, doubts, headed_in_spanish).contract(terms[line])
        if contract.status == UNKNOWN_STATE:
            doubt = table.vocabulary.unknown_word(table.columns["status"], row, "status")
            contract = replace(contract, doubt=doubt)
        elif not contract.region and any(mentions_islands(column.text(row)) for column in whereabouts):
            contract = replace(contract, doubt=_MAYBE_ISLANDS)
        distinct.setdefault(contract)
    contracts = _in_turn(table.columns["supply_point"].label, list(distinct), doubts)
    return contracts, [*doubts.notices(), *table.notices, *term_notices]


@dataclass(frozen=True)
class _Row:
    line: int
    cells: dict[str, Any]
    doubts: RowDoubts
    headed_in_spanish: bool

    def contract(self, terms: PriceTerms) -> SupplyContract:
        cells = self.cells
        tariff, written = cells["tariff"] or (None, "")
        if is_former_tariff(written) and (cells["last_day"] or date.max) >= TARIFFS_SINCE:
            self._warn("the tariff ended in May 2021, and is read as its successor. Write today's")
        annual_kwh, period_kwh = self._energies(tariff)
        place, region = self._place_and_calendar()
        return SupplyContract(
            cells["supply_point"],
            tariff,
            region,
            cells["local_holidays"] or frozenset(),
            cells["first_day"] or date.min,
            cells["last_day"] or date.max,
            annual_kwh,
            place,
            period_kwh,
            written.upper().endswith("VE"),
            self.line,
            cells["name"],
            terms,
            cells["status"],
        )

    def _energies(self, tariff: str | None) -> tuple[float | None, tuple[float, ...] | None]:
        """The year's kWh, and its split by period."""
        by_period = [self.cells[name] or 0.0 for name in PERIOD_FIELDS]
        if not (total := sum(by_period)):
            return self.cells["annual_kwh"], None
        annual = self.cells["annual_kwh"] or total
        if abs(annual / total - 1) > PERIODS_TOLERANCE:
            self._warn(
                "the periods' energies do not add up to the year's, which is used. Correct one of them"
            )
        if tariff == "2.0TD" and any(by_period[PERIODS_OF_2_0TD:]):
            self._warn(
                "2.0TD has no periods after P3, so only the sum is used. Correct the tariff or energies"
            )
            return annual, None
        return annual, tuple(kwh * (annual / total) for kwh in by_period)

    def _place_and_calendar(self) -> tuple[str | None, str | None]:
        """`place` comes first, then the province, then the postcode. A province gives its calendar."""
        place = calendar = None
        for text in filter(None, (self.cells["postcode"], self.cells["province"])):
            if province := _province_named(text):
                place, calendar = province.code, province.calendar
            else:
                self._warn(
                    "the province or postcode is not a Spanish one, and is not used. Correct or clear it"
                )
        place = self.cells["place"] or place
        if place in PROVINCES:
            calendar = calendar or PROVINCES[place].calendar
        region: RegionText | None = self.cells["region"]
        if region is None:
            return place, calendar
        has_cups = is_cups(self.cells["supply_point"])
        if region.spanish and (has_cups or self.headed_in_spanish or not region.foreign):
            if len(region.spanish) == 1:
                (calendar,) = region.spanish
            elif calendar not in region.spanish:
                self._warn("the region could be one of several, and is not used. Write its name in full")
            return place or (region.province.code if region.province else None), calendar
        if has_cups and "-" not in str(region.foreign):  # a country with its region is no accident
            self._warn(
                f"the region is a foreign country's code, and is not used for a CUPS: {_WRITE_A_REGION}"
            )
            return place, calendar
        if has_cups or region.spanish:
            self._warn(f"the region is taken for a foreign calendar. If it is in Spain, {_WRITE_A_REGION}")
        return place, region.foreign

    def _warn(self, text: str) -> None:
        self.doubts.warn(self.line, text)


@cache
def _province_named(text: str) -> Province | None:
    return province_named(text) or province_of_island(text)


def _in_turn(label: str, contracts: Sequence[SupplyContract], doubts: RowDoubts) -> list[SupplyContract]:
    """By supply point and date, so that no point has two contracts for a day.

    The day of a change belongs to the new contract. An attempt that never began gives way to any other row.
    """
    with_others = {each.supply_point for each in contracts if each.status != "never"}
    in_turn: list[SupplyContract] = []
    for contract in sorted(contracts, key=lambda each: (each.supply_point, each.first_day, each.last_day)):
        if contract.last_day < contract.first_day and contract.status != "never":
            raise BadFile(label, "last_day is before first_day: correct one of them", contract.line)
        earlier = in_turn[-1] if in_turn and in_turn[-1].supply_point == contract.supply_point else None
        if contract.status == "never":
            doubts.note(contract.line, "the supply never began, so the row is left out")
            if earlier or contract.supply_point in with_others:
                continue
        if earlier and earlier.first_day < earlier.last_day == contract.first_day:
            in_turn[-1] = replace(earlier, last_day=earlier.last_day - DAY)
        elif earlier and earlier.overlaps(contract):
            cause = f"its supply point is also on line {earlier.line}"
            raise BadFile(label, f"{cause}: end one contract before the other starts", contract.line)
        in_turn.append(contract)
    return in_turn


def _known_region(text: str) -> RegionText:
    region = RegionText.read(text)
    if not region.spanish and not region.foreign:
        raise ValueError(text)
    return region


def read_tariffs(column: Column) -> list[tuple[str, str] | None]:
    """Each row's tariff, and its full name."""
    has_codes = any(_tariff_of_code(text) and text != _CODE_OR_NAME for text in column.texts)

    def parse(text: str) -> tuple[str, str]:
        if has_codes or text != _CODE_OR_NAME:
            text = _tariff_of_code(text) or text
        name = f"{text}.0" if text in ("2", "3") else text  # a spreadsheet makes a number of 2.0
        return tariff_named(name, or_former=True), name

    cause = "is not an access tariff: use 2.0TD, 3.0TD, 6.1TD to 6.4TD, or a code from 018 to 029"
    return Text(parse, cause).read(column)


def _tariff_of_code(text: str) -> str | None:
    """Of `018`, `18` or `018 - 2.0TD`."""
    found = re.fullmatch(r"0?(\d\d)|0(\d\d)\W.*", text)
    return TARIFF_CODES.get(int(found[1] or found[2])) if found else None


def _local_holidays(text: str) -> frozenset[str]:
    items = _LIST_ITEM.findall(_MIDNIGHT.sub("", text))
    return frozenset(_local_holiday(item) for item in items if item.lower() not in ("y", "e", "i", "and"))


def _local_holiday(text: str) -> str:
    """`2025-05-15` or `15/05/2025`; for every year, `05-15` or `15/05`."""
    parts = _TWO_OR_THREE_NUMBERS.fullmatch(text)
    if not parts:
        raise ValueError(text)
    first, separator, second, third = parts.groups()
    if third is None:
        month, day = (first, second) if separator == "-" else (second, first)
        return f"{date(_LEAP_YEAR, int(month), int(day)):%m-%d}"
    year, day = (first, third) if len(first) == 4 else (third, first)
    century = 2000 if len(year) == 2 else 0
    return date(century + int(year), int(second), int(day)).isoformat()


_NO_REGION = "is not a region: give a community's or a province's name, or an ISO 3166 code such as ES-MD"
_NO_HOLIDAYS = "is not a list of dates: write 2026-05-15, or 05-15 for every year"
_STATES = State("status", {
    "active": "Activo activa activado activada alta de_alta vigente en_vigor renovado renovada "
              "suministrado ok supplied live",
    "ended": "Baja de_baja inactivo inactiva inactive cancelado cancelada cancelled canceled finalizado "
             "finalizada terminado terminada rescindido rescindida terminated left",
    "never": "Rechazado rechazada rejected anulado anulada void desistido desistida denegado denegada "
             "borrador draft oferta presupuesto prospecto prospect potencial",
    "excluded": "Excluido excluida",
})  # fmt: skip
_YEARS_KWH = Number("kWh", is_large=True)

REGISTER = Schema("supply_points", "register", keys=("supply_point",), max_bytes=20 * MB, fields=[
    Field("supply_point", "CUPS", "Its code, as in the meter files.",
          WholeColumn(lambda column: list(supply_points(column))), POINT_HEADINGS, required=True),
    Field("tariff", "Tarifa ATR", "The access tariff, by name or by CNMC's code.", WholeColumn(read_tariffs),
          "tarifa_atr tarifa_acceso codigo_tarifa_atr peaje_acceso access_tariff atr tarifa peaje "
          "(codigo|cod|tipo)_tarifa", telling="tarifa|tariff|peaje",
          offered=(*TARIFFS, "3.0TDVE", "6.1TDVE")),
    Field("first_day", "Fecha de alta", "The first day of supply.", Day(),
          f"((fecha|f)_)?alta (fecha_)?activacion {FIRST_DAY_HEADINGS}",
          telling="alta|inicio|activacion|start"),
    Field("last_day", "Fecha de baja", "The last day of supply. Empty is no end.", Day(is_end=True),
          f"((fecha|f)_)?baja {LAST_DAY_HEADINGS}",
          telling="baja|fin|final|vencimiento|vto|cese|end|until|hasta|expiry"),
    Field("status", "Estado", "Empty is active. One that never began, or is excluded, is not bid.", _STATES,
          "situacion estatus estado_(actual|cups|punto|cliente)", telling="estado|status|situacion"),
    Field("annual_kwh", "Consumo anual (kWh)", "A year's energy, for a customer without a curve.", _YEARS_KWH,
          "consumo_anual(_estimado)?(_[km]wh)?(_ano)? annual_mwh [km]wh_(anuales|anual|ano) "
          "consumo_[km]wh_ano energia_anual(_[km]wh)? annual_consumption(_kwh)?",
          telling="consumo|energia|consumption|kwh|mwh"),
    *(
        Field(f"kwh_p{period}", f"Consumo P{period} (kWh)", f"The year's energy in P{period}.", _YEARS_KWH,
              f"({_ENERGY}_)+p{period}(_{_ENERGY})* p{period}(_{_ENERGY})+")
        for period in range(1, 7)
    ),
    Field("province", "Provincia", "It gives the weather and the holidays.",
          headings="(codigo|cod)_provincia prov", offered=sorted(each.name for each in PROVINCES.values())),
    Field("postcode", "Código postal", "Instead of the province.",
          headings="post_code postal_?code zip cod_postal cp c_p"),
    Field("place", "Lugar", "A place of your own weather table, instead of the province.", Text(place_named)),
    Field("region", "Comunidad autónoma", "The calendar of its holidays, if not its province's.",
          Text(_known_region, _NO_REGION), "comunidad ccaa cc_aa c_a autonomia codigo_ccaa",
          telling="comunidad|region"),
    Field("local_holidays", "Festivos locales", "Dates such as 2026-05-15, or 05-15 for every year.",
          Text(_local_holidays, _NO_HOLIDAYS), "fiestas_locales festivos festivo_local"),
    *TERM_FIELDS,
])  # fmt: skip
