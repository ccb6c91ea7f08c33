"""What the consumption models read, and the as-of view that makes a `LoadHistory` of it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.core.arrays import Floats
from vispera.core.home import Home
from vispera.market.catalogue import lookup
from vispera.market.grid import day_grid
from vispera.portfolio.curves import HISTORY_DAYS
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.settings import PortfolioSettings
from vispera.store.series import SeriesStore

NATIONAL_SERIES = ("demand", "demand_forecast")


@dataclass(frozen=True)
class LoadInputs:
    """Everything on record, the future included. `national` series have shape (days, 24).

    Their day numbers are the portfolio's.
    """

    portfolio: Portfolio
    national: dict[str, Floats]

    @classmethod
    def load(cls, home: Home, settings: PortfolioSettings, first: date, last: date) -> "LoadInputs":
        """What forecasts of `first` to `last` need."""
        portfolio, store = Portfolio.load(home, settings, first, last), SeriesStore(home)
        national = {name: day_grid(store.read(name), portfolio.first_day, last) for name in NATIONAL_SERIES}
        return cls(portfolio, national)

    def as_of(self, day: date) -> LoadHistory:
        """What is known at the gate closure of `day`."""
        known = self.portfolio.as_of(day)
        start = self.portfolio.day_number(day) - HISTORY_DAYS
        return LoadHistory(
            day,
            known.lag_days,
            known.kwh,
            holidays=self.portfolio.register.holidays[:, start : start + HISTORY_DAYS + 2],
            demand=self._published("demand", start)[:HISTORY_DAYS],
            demand_forecast=self._published("demand_forecast", start),
        )

    def _published(self, name: str, start: int) -> Floats:
        """From day number `start` to the target day; NaN where not yet published, or not above zero."""
        values = self.national[name][start : start + TARGET_DAY + 1].copy()
        last_public_day = TARGET_DAY - lookup(name).publication.lag_days
        values[last_public_day + 1 :] = np.nan
        return np.where(values > 0, values, np.nan)
