"""Forecasts on the real hours of their days, by supply point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.inputs import LoadInputs
from vispera.consumption.forecasting.quantiles import first_error_day, quantile_factors
from vispera.consumption.forecasting.rolling import RollingForecast, forecast_rolling
from vispera.consumption.models.base import ConsumptionModel
from vispera.core.arrays import Floats
from vispera.core.files import atomic_writer
from vispera.core.home import Home
from vispera.core.parallel import Mapper
from vispera.evaluation.quantiles import QUANTILE_COLUMNS, QUANTILE_LEVELS
from vispera.market.calendar import clock_hours, days_between, periods
from vispera.portfolio.curves import day_numbers
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.settings import PortfolioSettings
from vispera.sources.meters.curves import PORTFOLIO
from vispera.tables.writing import to_csv

_ROWS_PER_TABLE = 500_000  # bounds the memory that writing takes


@dataclass(frozen=True)
class LoadForecasts:
    """Each model's forecasts of `first` to `last`, and of the weeks before, whose errors give quantiles."""

    first: date
    last: date
    inputs: LoadInputs
    by_model: dict[str, RollingForecast]

    @classmethod
    def make(
        cls,
        home: Home,
        settings: PortfolioSettings,
        models: Sequence[ConsumptionModel],
        first: date,
        last: date,
        mapper: Mapper,
    ) -> "LoadForecasts":
        start = first_error_day(first, settings.lag_days)
        inputs = LoadInputs.load(home, settings, start, last)
        forecasts = forecast_rolling(inputs, models, start, last, mapper)
        return cls(first, last, inputs, {rolling.model.name: rolling for rolling in forecasts})

    @property
    def portfolio(self) -> Portfolio:
        return self.inputs.portfolio

    @property
    def days(self) -> list[date]:
        return days_between(self.first, self.last)

    @property
    def hours(self) -> pd.DatetimeIndex:
        return periods(self.first, self.last, 60)

    def by_point(self, model: str) -> pd.DataFrame:
        """kWh by hour and supply point, NaN where it is not supplied."""
        rolling = self.by_model[model]
        kwh = rolling.kwh[:, day_numbers(self.hours, rolling.first_day), clock_hours(self.hours)]
        return pd.DataFrame(kwh.T, self.hours, self.portfolio.points)

    def metered(self) -> pd.DataFrame:
        """The readings in the shape of `by_point`, without those from outside a contract."""
        return self.portfolio.contracted_readings(self.hours)

    def quantile_factors(self, model: str) -> pd.DataFrame:
        """By hour, what turns the total into each of `QUANTILE_COLUMNS`; NaN with too few known errors."""
        rolling = self.by_model[model]
        by_day = [quantile_factors(self.portfolio, rolling, day, QUANTILE_LEVELS) for day in self.days]
        return pd.DataFrame(self._on_real_hours(by_day), self.hours, list(QUANTILE_COLUMNS))

    def factor_at(self, model: str, levels: Sequence[float | None]) -> pd.Series:
        """As `quantile_factors`, for one level on each of `days`. A day whose level is None is NaN."""
        rolling, unknown = self.by_model[model], np.full(24, np.nan)
        by_day = [
            unknown if level is None else quantile_factors(self.portfolio, rolling, day, [level])[:, 0]
            for day, level in zip(self.days, levels, strict=True)
        ]
        return pd.Series(self._on_real_hours(by_day), self.hours)

    def tables(self, *, with_actual: bool = False) -> Iterator[pd.DataFrame]:
        """`timestamp`, `supply_point`, `model`, `forecast` and perhaps `actual`, by model, in parts."""
        metered = self.metered() if with_actual else None
        hours_per_table = max(_ROWS_PER_TABLE // len(self.portfolio.points), 1)
        for model in self.by_model:
            forecast = self.by_point(model).dropna(how="all")
            for start in range(0, len(forecast), hours_per_table):
                yield _long_table(model, forecast.iloc[start : start + hours_per_table], metered)

    def write(self, path: Path, *, with_actual: bool = False) -> Path:
        """The `tables` as one CSV file."""
        with atomic_writer(path) as file:
            for index, table in enumerate(self.tables(with_actual=with_actual)):
                text = to_csv(table)
                if index > 0:
                    _header, _, text = text.partition("\n")
                file.write(text.encode())
        return path

    def _on_real_hours(self, by_day: Sequence[Floats]) -> Floats:
        """From 24 clock hours for each of `days` to a row for each of `hours`."""
        return np.array(by_day)[day_numbers(self.hours, self.first), clock_hours(self.hours)]


def _long_table(model: str, forecast: pd.DataFrame, metered: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each hour and point, and for the total. A point read before it was known is forecast at 0."""
    names = [*forecast.columns, PORTFOLIO]
    keys = {
        "timestamp": forecast.index.repeat(len(names)),
        "supply_point": names * len(forecast),
        "model": model,
    }
    energies = {"forecast": _flatten_with_total(forecast)}
    if metered is not None:
        energies["actual"] = _flatten_with_total(metered.loc[forecast.index])
    table = pd.DataFrame({**keys, **energies})
    return table.dropna(subset=list(energies), how="all").fillna({"forecast": 0})


def _flatten_with_total(kwh: pd.DataFrame) -> Floats:
    """Hour after hour: each supply point, then their sum."""
    return np.column_stack([kwh, kwh.sum(axis=1, min_count=1)]).ravel()
