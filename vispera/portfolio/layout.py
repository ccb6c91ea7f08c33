"""The register, laid out by supply point and day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.holidays import holidays_of
from vispera.market.tariffs import STANDARD_LOSSES
from vispera.portfolio.register import SupplyContract
from vispera.portfolio.settings import PortfolioSettings

TARIFFS = tuple(STANDARD_LOSSES)
NO_TARIFF = -1


@dataclass(frozen=True)
class RegisterLayout:
    """`registered` and `annual_kwh` (NaN if not given) have shape (points,); the others (points, days).

    `contracted` is true throughout for a point outside the register. `tariff` indexes `TARIFFS`.
    """

    registered: Flags
    annual_kwh: Floats
    contracted: Flags
    tariff: Integers
    holidays: Flags

    @classmethod
    def lay_out(
        cls,
        points: pd.Index,
        days: Sequence[date],
        contracts: Sequence[SupplyContract],
        settings: PortfolioSettings,
    ) -> "RegisterLayout":
        dates = np.array(days, dtype="datetime64[D]")
        month_days = np.array([f"{day:%m-%d}" for day in days])

        @cache
        def holidays(region: str, local_holidays: frozenset[str] = frozenset()) -> Flags:
            public = np.array([day in holidays_of(region, day.year) for day in days])
            local_every_year = np.isin(month_days, list(local_holidays))
            local_once = np.isin(dates.astype(str), list(local_holidays))
            return public | local_every_year | local_once

        registered = points.isin([contract.supply_point for contract in contracts])
        layout = cls(
            registered,
            annual_kwh=np.full(len(points), np.nan),
            contracted=np.repeat(~registered[:, None], len(days), axis=1),
            tariff=np.full((len(points), len(days)), NO_TARIFF),
            holidays=np.tile(holidays(settings.holidays), (len(points), 1)),
        )
        for contract in contracts:
            row = points.get_loc(contract.supply_point)
            first, last = np.datetime64(contract.first_day), np.datetime64(contract.last_day)
            in_force = (dates >= first) & (dates <= last)
            layout.contracted[row, in_force] = True
            if contract.tariff:
                layout.tariff[row, in_force] = TARIFFS.index(contract.tariff)
            if contract.region or contract.local_holidays:
                layout.holidays[row] = holidays(contract.region or settings.holidays, contract.local_holidays)
            if contract.annual_kwh is not None:
                layout.annual_kwh[row] = contract.annual_kwh
        return layout
