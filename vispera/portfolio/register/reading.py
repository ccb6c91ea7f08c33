"""Reading the register as people keep it: a table with a row for each supply contract."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from vispera.core.errors import BadFile
from vispera.core.notices import Notice, Severity
from vispera.market.provinces import PROVINCES, place_named, province_named
from vispera.portfolio.register import cells
from vispera.portfolio.register.codes import is_cups
from vispera.portfolio.register.contract import SupplyContract
from vispera.portfolio.register.findings import Finding, Findings
from vispera.portfolio.register.headings import PERIOD_ROLES, POINT_COLUMN, RegisterColumns
from vispera.portfolio.register.places import RegionText
from vispera.sources.meters.curves import supply_points
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.reading import read_table

PERIODS_OF_2_0TD = 3
PERIODS_TOLERANCE = 0.05  # a year's total and its periods often come from slightly different twelve months

_NOT_ABROAD = Finding(
    Severity.WARNING,
    "the region is a foreign country's code, which is not used for a Spanish CUPS. Write one such as ES-MD",
)
_ABROAD = Finding(
    Severity.WARNING,
    "the region is taken for a foreign calendar. If the customer is in Spain, write one such as ES-MD",
)
_UNCLEAR_REGION = Finding(
    Severity.WARNING, "the region could be one of several, and is not used. Write its name in full"
)
_UNKNOWN_PROVINCE = Finding(
    Severity.WARNING, "the province or postcode is not a Spanish one, and is not used. Correct or clear it"
)
_PERIODS_DIFFER = Finding(
    Severity.WARNING, "the periods' energies do not add up to the year's, which is used. Correct one of them"
)
_TOO_MANY_PERIODS = Finding(
    Severity.WARNING, "2.0TD has no periods after P3, so only the sum is used. Correct the tariff or energies"
)
_ENDED = Finding(
    Severity.DEGRADED,
    "the status says that the supply has ended, but with no last day it is still counted. Give that day",
)


def read_register(document: Document) -> tuple[list[SupplyContract], list[Notice]]:
    """The contracts, by supply point and date, and notices of doubtful rows and of unused columns."""
    table = read_table(document, POINT_COLUMN)
    columns = RegisterColumns.of(table)
    if not len(table):
        return [], []
    points = supply_points(columns.by_role["supply_point"])
    fields = [
        {"supply_point": point, "line": int(line)} for point, line in zip(points, table.lines, strict=True)
    ]
    rows = _Rows(columns.by_role, fields, Findings(document.name))
    rows.read_tariffs()
    rows.read_days()
    rows.read_energies()
    rows.read_places()
    rows.read_calendars()
    distinct = dict.fromkeys(SupplyContract(**row) for row in fields)
    contracts = sorted(distinct, key=lambda contract: (contract.supply_point, contract.first_day))
    _refuse_impossible_dates(table.label, contracts)
    return contracts, [*rows.findings.notices(), *columns.notices(document.name)]


@dataclass(frozen=True)
class _Rows:
    """`fields` has the arguments of each row's `SupplyContract`. Each step adds some."""

    columns: Mapping[str, Column]
    fields: list[dict[str, Any]]
    findings: Findings

    def read_tariffs(self) -> None:
        if "tariff" not in self.columns:
            return
        for row, tariff in zip(self.fields, cells.tariffs(self.columns["tariff"]), strict=True):
            if tariff:
                row["tariff"], row["charges_vehicles"] = tariff

    def read_days(self) -> None:
        if roles := [role for role in ("first_day", "last_day") if role in self.columns]:
            for role, days in zip(roles, cells.days([self.columns[role] for role in roles]), strict=True):
                self._fill(role, days)
        if "status" in self.columns:
            for row, ended in zip(self.fields, cells.says_ended(self.columns["status"]), strict=True):
                if ended and "last_day" not in row:
                    self.findings.add(_ENDED, row["line"])

    def read_energies(self) -> None:
        if "annual_kwh" in self.columns:
            (annual,) = cells.yearly_kwh([self.columns["annual_kwh"]])
            self._fill("annual_kwh", [None if np.isnan(kwh) else kwh for kwh in annual.tolist()])
        given = [period for period, role in enumerate(PERIOD_ROLES) if role in self.columns]
        if not given:
            return
        by_period = np.zeros((len(PERIOD_ROLES), len(self.fields)))
        by_period[given] = cells.yearly_kwh([self.columns[PERIOD_ROLES[period]] for period in given])
        for row, period_kwh in zip(self.fields, np.nan_to_num(by_period).T.tolist(), strict=True):
            if any(period_kwh):
                self._split_by_period(row, period_kwh)

    def read_places(self) -> None:
        """`place` comes first, then the province, then the postcode. A province gives its calendar."""
        for role in [role for role in ("postcode", "province") if role in self.columns]:
            texts = cells.cell_by_cell(self.columns[role], str, "")
            provinces = {text: province_named(text) for text in set(texts) if text}
            for row, text in zip(self.fields, texts, strict=True):
                if text and (province := provinces[text]):
                    row["place"], row["region"] = province.code, province.calendar
                elif text:
                    self.findings.add(_UNKNOWN_PROVINCE, row["line"])
        if "place" in self.columns:
            self._fill("place", cells.cell_by_cell(self.columns["place"], place_named, ""))
            for row in self.fields:
                if row.get("place") in PROVINCES:
                    row.setdefault("region", PROVINCES[row["place"]].calendar)

    def read_calendars(self) -> None:
        if "local_holidays" in self.columns:
            self._fill("local_holidays", cells.local_holidays(self.columns["local_holidays"]))
        if "region" not in self.columns:
            return
        column = self.columns["region"]
        cause = "is not a region: give a community's or a province's name, or an ISO 3166 code such as ES-MD"
        headed_in_spanish = normalise(column.name) != "region"
        for row, region in zip(self.fields, cells.cell_by_cell(column, _known_region, cause), strict=True):
            if region:
                self._choose_calendar(row, region, headed_in_spanish)

    def _choose_calendar(self, row: dict[str, Any], region: RegionText, headed_in_spanish: bool) -> None:
        has_cups = is_cups(row["supply_point"])
        if region.spanish and (has_cups or headed_in_spanish or not region.foreign):
            self._choose_spanish_calendar(row, region)
        elif has_cups and "-" not in str(region.foreign):  # a country with its region is no accident
            self.findings.add(_NOT_ABROAD, row["line"])
        else:
            row["region"] = region.foreign
            if has_cups or region.spanish:
                self.findings.add(_ABROAD, row["line"])

    def _choose_spanish_calendar(self, row: dict[str, Any], region: RegionText) -> None:
        if len(region.spanish) == 1:
            (row["region"],) = region.spanish
        elif row.get("region") not in region.spanish:
            self.findings.add(_UNCLEAR_REGION, row["line"])
        if region.province:
            row.setdefault("place", region.province.code)

    def _split_by_period(self, row: dict[str, Any], period_kwh: list[float]) -> None:
        total = sum(period_kwh)
        annual = row["annual_kwh"] = row.get("annual_kwh") or total
        if abs(annual / total - 1) > PERIODS_TOLERANCE:
            self.findings.add(_PERIODS_DIFFER, row["line"])
        if row.get("tariff") == "2.0TD" and any(period_kwh[PERIODS_OF_2_0TD:]):
            self.findings.add(_TOO_MANY_PERIODS, row["line"])
        else:
            row["period_kwh"] = tuple(kwh * (annual / total) for kwh in period_kwh)

    def _fill(self, field: str, values: list[Any]) -> None:
        for row, value in zip(self.fields, values, strict=True):
            if value is not None:
                row[field] = value


def _known_region(text: str) -> RegionText:
    region = RegionText.read(text)
    if not region.spanish and not region.foreign:
        raise ValueError(text)
    return region


def _refuse_impossible_dates(label: str, contracts: list[SupplyContract]) -> None:
    for contract in contracts:
        if contract.last_day < contract.first_day:
            raise BadFile(label, "last_day is before first_day: correct one of them", contract.line)
    for earlier, later in pairwise(contracts):
        if earlier.supply_point == later.supply_point and earlier.overlaps(later):
            cause = f"its supply point is also on line {earlier.line}"
            raise BadFile(label, f"{cause}: end one contract before the other starts", later.line)
