"""The register, laid out by supply point and day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.holidays import holidays_of
from vispera.market.tariffs import TARIFFS
from vispera.retailer.register.reading import SupplyContract
from vispera.retailer.settings import ConsumptionSettings

NO_TARIFF = -1
NO_PLACE = ""
MAX_PERIODS = 6


@dataclass(frozen=True)
class RegisterLayout:
    """Each has shape (points,) unless said. What does not go by day is from the latest contract with it.

    Attributes:
        registered: Whether the point has a contract.
        annual_kwh: A year's energy, or NaN.
        contracted: Shape (points, days). It is true throughout for a point outside the register.
        tariff: Shape (points, days): an index of `TARIFFS`, or `NO_TARIFF`.
        holidays: Shape (points, days).
        place: A province's code, any other name, or `NO_PLACE`.
        period_kwh: Shape (points, 6): a year's energy in each tariff period, or NaN.
        charges_vehicles: Whether its tariff ends in VE.
    """

    registered: Flags
    annual_kwh: Floats
    contracted: Flags
    tariff: NDArray[np.signedinteger]
    holidays: Flags
    place: NDArray[np.object_]
    period_kwh: Floats
    charges_vehicles: Flags

    @classmethod
    def lay_out(
        cls,
        points: pd.Index,
        days: Sequence[date],
        contracts: Sequence[SupplyContract],
        settings: ConsumptionSettings,
    ) -> "RegisterLayout":
        """`days` follow one another. `points` may be a block: the contracts of others are passed over."""
        dates = np.array(days, dtype="datetime64[D]").astype(str)
        month_days = np.array([text[5:] for text in dates])

        @cache
        def holidays(region: str, local_holidays: frozenset[str] = frozenset()) -> Flags:
            if not local_holidays:
                return np.array([day in holidays_of(region, day.year) for day in days])
            local = np.isin(month_days, list(local_holidays)) | np.isin(dates, list(local_holidays))
            return holidays(region) | local

        row_of = {point: row for row, point in enumerate(points)}
        own_contracts = [contract for contract in contracts if contract.supply_point in row_of]
        registered = points.isin([contract.supply_point for contract in own_contracts])
        layout = cls(
            registered,
            annual_kwh=np.full(len(points), np.nan),
            contracted=np.repeat(~registered[:, None], len(days), axis=1),
            tariff=np.full((len(points), len(days)), NO_TARIFF, dtype=np.int8),
            holidays=np.tile(holidays(settings.holidays), (len(points), 1)),
            place=np.full(len(points), NO_PLACE, dtype=object),
            period_kwh=np.full((len(points), MAX_PERIODS), np.nan),
            charges_vehicles=np.zeros(len(points), dtype=bool),
        )
        for contract in own_contracts:
            row = row_of[contract.supply_point]
            layout._enter(row, contract, days[0])
            if contract.region or contract.local_holidays:
                layout.holidays[row] = holidays(contract.region or settings.holidays, contract.local_holidays)
        return layout

    def tariff_or(self, default: str) -> NDArray[np.signedinteger]:
        """`tariff`, with the index of `default` where the register gives none."""
        return np.where(self.tariff == NO_TARIFF, np.int8(TARIFFS.index(default)), self.tariff)

    def latest_tariff(self, default: str) -> Integers:
        """Shape (points,): the tariff of the last day that has one, or else the index of `default`."""
        days_back = (self.tariff[:, ::-1] != NO_TARIFF).argmax(axis=1)
        return self.tariff_or(default)[np.arange(len(days_back)), -1 - days_back].astype(np.int64)

    def _enter(self, row: int, contract: SupplyContract, first_day: date) -> None:
        start, stop = (contract.first_day - first_day).days, (contract.last_day - first_day).days + 1
        in_force = slice(max(start, 0), max(stop, 0))
        self.contracted[row, in_force] = True
        if contract.tariff:
            self.tariff[row, in_force] = TARIFFS.index(contract.tariff)
            self.charges_vehicles[row] = contract.charges_vehicles
        if contract.place:
            self.place[row] = contract.place
        if contract.annual_kwh is not None:
            self.annual_kwh[row] = contract.annual_kwh
            self.period_kwh[row] = contract.period_kwh or np.nan
