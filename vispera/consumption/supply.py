"""The register, laid out by supply point and day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import Flags, Indices
from vispera.consumption.register import Contract
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.arrays import Floats
from vispera.market.holidays import holidays_of
from vispera.market.tariffs import STANDARD_LOSSES

TARIFFS = tuple(STANDARD_LOSSES)
NO_TARIFF = -1


@dataclass(frozen=True)
class Supply:
    """`registered` and `annual_kwh` (NaN if not given) have shape (points,); the others (points, days).

    `contracted` is true throughout for a point outside the register. `tariff` indexes `TARIFFS`.
    """

    registered: Flags
    annual_kwh: Floats
    contracted: Flags
    tariff: Indices
    holidays: Flags

    @classmethod
    def lay_out(
        cls,
        points: pd.Index,
        days: Sequence[date],
        contracts: Sequence[Contract],
        settings: ConsumptionSettings,
    ) -> "Supply":
        dates = np.array(days, dtype="datetime64[D]")
        month_days = np.array([f"{day:%m-%d}" for day in days])

        @cache
        def holidays(region: str, local: frozenset[str] = frozenset()) -> Flags:
            public = np.array([day in holidays_of(region, day.year) for day in days])
            return public | np.isin(month_days, list(local)) | np.isin(dates.astype(str), list(local))

        registered = points.isin([contract.supply_point for contract in contracts])
        supply = cls(
            registered,
            annual_kwh=np.full(len(points), np.nan),
            contracted=np.repeat(~registered[:, None], len(days), axis=1),
            tariff=np.full((len(points), len(days)), NO_TARIFF),
            holidays=np.tile(holidays(settings.holidays), (len(points), 1)),
        )
        for contract in contracts:
            row = points.get_loc(contract.supply_point)
            during = (dates >= np.datetime64(contract.first_day)) & (
                dates <= np.datetime64(contract.last_day)
            )
            supply.contracted[row, during] = True
            if contract.tariff:
                supply.tariff[row, during] = TARIFFS.index(contract.tariff)
            if contract.region or contract.local_holidays:
                supply.holidays[row] = holidays(contract.region or settings.holidays, contract.local_holidays)
            if contract.annual_kwh is not None:
                supply.annual_kwh[row] = contract.annual_kwh
        return supply
