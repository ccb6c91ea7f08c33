"""Forecasts on the real hours, by supply point and in total."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.consumption.bidding.settlement import Settlement
from vispera.consumption.forecasting.quantiles import QUANTILES, first_error_day, quantile_factors
from vispera.consumption.forecasting.rolling import Rolled, roll
from vispera.consumption.models.base import ConsumptionModel
from vispera.consumption.portfolio import Portfolio
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.files import atomic_writer
from vispera.core.home import Home
from vispera.core.parallel import Mapper
from vispera.market.calendar import clock_hours, days_between, delivery_days, periods
from vispera.sources.meters.curves import PORTFOLIO
from vispera.store.series import SeriesStore
from vispera.tables.writing import to_csv

_ROWS_A_WRITE = 500_000


@dataclass(frozen=True)
class Forecasts:
    """Each model's forecasts of `first` to `last`, and of the weeks before, whose errors give quantiles."""

    first: date
    last: date
    portfolio: Portfolio
    settlement: Settlement
    rolled: dict[str, Rolled]

    @classmethod
    def make(
        cls,
        home: Home,
        settings: ConsumptionSettings,
        models: Sequence[ConsumptionModel],
        first: date,
        last: date,
        mapper: Mapper,
    ) -> "Forecasts":
        start = first_error_day(first, settings.lag_days)
        portfolio = Portfolio.load(home, settings, start, last)
        rolled = {each.model.name: each for each in roll(portfolio, models, start, last, mapper)}
        return cls(first, last, portfolio, Settlement.load(SeriesStore(home), first, last), rolled)

    @property
    def hours(self) -> pd.DatetimeIndex:
        return periods(self.first, self.last, 60)

    def by_point(self, model: str) -> pd.DataFrame:
        """kWh by hour and supply point, NaN where it is not supplied."""
        rolled = self.rolled[model]
        kwh = rolled.kwh[:, self._days_from(rolled.first_day), clock_hours(self.hours)]
        return pd.DataFrame(kwh.T, self.hours, self.portfolio.points)

    def metered(self) -> pd.DataFrame:
        """The readings in the shape of `by_point`, without those from outside a contract."""
        contracted = self.portfolio.supply.contracted[:, self._days_from(self.portfolio.first_day)]
        return self.portfolio.metered.reindex(self.hours).where(contracted.T)

    def factors(self, model: str) -> pd.DataFrame:
        """By hour, what turns the total into each of `QUANTILES` and into the `least_cost` one, or NaN."""
        by_day = []
        for day in days_between(self.first, self.last):
            level = self.settlement.least_cost_level(day)
            factors = quantile_factors(
                self.portfolio, self.rolled[model], day, [*QUANTILES.values(), level or 0]
            )
            by_day.append(factors * [*[1] * len(QUANTILES), 1 if level else np.nan])
        by_hour = np.array(by_day)[self._days_from(self.first), clock_hours(self.hours)]
        return pd.DataFrame(by_hour, self.hours, [*QUANTILES, "least_cost"])

    def tables(self, *, with_actual: bool = False) -> Iterator[pd.DataFrame]:
        """`timestamp`, `supply_point`, `model`, `forecast` and perhaps `actual`, by model, in parts."""
        metered = self.metered() if with_actual else None
        step = max(_ROWS_A_WRITE // len(self.portfolio.points), 1)
        for model in self.rolled:
            forecast = self.by_point(model).dropna(how="all")
            for start in range(0, len(forecast), step):
                yield _long(model, forecast.iloc[start : start + step], metered)

    def write(self, path: Path, *, with_actual: bool = False) -> Path:
        with atomic_writer(path) as file:
            for index, text in enumerate(map(to_csv, self.tables(with_actual=with_actual))):
                file.write((text.partition("\n")[2] if index else text).encode())
        return path

    def _days_from(self, origin: date) -> np.ndarray:
        return (delivery_days(self.hours) - np.datetime64(origin)).astype(np.int64)


def _long(model: str, forecast: pd.DataFrame, metered: pd.DataFrame | None) -> pd.DataFrame:
    """A point that was read before anybody knew of it has a forecast of 0."""
    wide = (
        {"forecast": forecast}
        if metered is None
        else {"forecast": forecast, "actual": metered.loc[forecast.index]}
    )
    values = pd.DataFrame(
        {name: np.column_stack([kwh, kwh.sum(axis=1, min_count=1)]).ravel() for name, kwh in wide.items()}
    )
    names = [*forecast.columns, PORTFOLIO]
    keys = {
        "timestamp": forecast.index.repeat(len(names)),
        "supply_point": names * len(forecast),
        "model": model,
    }
    table = pd.concat([pd.DataFrame(keys), values], axis=1)
    return table.dropna(subset=list(wide), how="all").fillna({"forecast": 0})
