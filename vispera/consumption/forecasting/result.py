"""Forecasts on the real hours of their days, by supply point."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.blocks import PointResults, Provenance
from vispera.consumption.forecasting.inputs import SharedInputs
from vispera.consumption.forecasting.quantiles import RecentTotals
from vispera.consumption.models.base import ConsumptionModel, FitSummary
from vispera.core.arrays import Floats
from vispera.core.files import atomic_writer
from vispera.evaluation.quantiles import QUANTILE_COLUMNS, QUANTILE_LEVELS
from vispera.market.calendar import clock_hours, periods
from vispera.portfolio.curves import Curves, day_numbers, on_real_hours
from vispera.portfolio.roster import Roster
from vispera.sources.meters.curves import PORTFOLIO
from vispera.tables.writing import to_csv

_ROWS_PER_TABLE = 200_000  # bounds the memory that writing takes


@dataclass(frozen=True)
class ModelRecord:
    """A model's last fit, and for each day the `recent` errors that were known when it was forecast."""

    model: ConsumptionModel
    fit: FitSummary
    recent: list[RecentTotals]


@dataclass(frozen=True)
class LoadForecasts:
    """Each model's forecasts of the days from `first` to `last`. It holds no history of curves.

    `results` has the models in the order of `by_model`, and the points in that of the `roster`.
    """

    roster: Roster
    shared: SharedInputs
    results: PointResults
    by_model: dict[str, ModelRecord]
    sample_points: int
    provenance: Provenance

    @property
    def first(self) -> date:
        return self.shared.horizon.first

    @property
    def last(self) -> date:
        return self.shared.horizon.last

    @property
    def days(self) -> list[date]:
        return self.shared.horizon.days

    @property
    def hours(self) -> pd.DatetimeIndex:
        return periods(self.first, self.last, 60)

    @property
    def has_surplus(self) -> bool:
        return any(not np.isnan(day.surplus).all() for day in self.results.days)

    def by_point(self, model: str) -> pd.DataFrame:
        """kWh by hour and supply point, NaN where it is not supplied."""
        index = list(self.by_model).index(model)
        return self._by_hour([day.kwh[:, index] for day in self.results.days])

    def surplus_by_point(self) -> pd.DataFrame:
        """kWh fed into the grid in the shape of `by_point`, NaN for a point that has fed none."""
        return self._by_hour([day.surplus for day in self.results.days])

    def metered(self) -> pd.DataFrame:
        """The readings in the shape of `by_point`, without those from outside a contract."""
        return pd.DataFrame(self.results.metered.T, self.hours, self.roster.points)

    def metered_surplus(self) -> pd.DataFrame:
        return pd.DataFrame(self.results.metered_surplus.T, self.hours, self.roster.points)

    def quantile_factors(self, model: str) -> pd.DataFrame:
        """By hour, what turns the total into each of `QUANTILE_COLUMNS`; NaN with too few known errors."""
        by_day = [recent.factors(QUANTILE_LEVELS) for recent in self.by_model[model].recent]
        return pd.DataFrame(self._on_real_hours(by_day), self.hours, list(QUANTILE_COLUMNS))

    def factor_at(self, model: str, levels: Sequence[float | None]) -> pd.Series:
        """As `quantile_factors`, for one level on each of `days`. A day whose level is None is NaN."""
        by_day = [
            np.full(24, np.nan) if level is None else recent.factors([level])[:, 0]
            for recent, level in zip(self.by_model[model].recent, levels, strict=True)
        ]
        return pd.Series(self._on_real_hours(by_day), self.hours)

    def tables(
        self, *, with_actual: bool = False, with_surplus: bool | None = None
    ) -> Iterator[pd.DataFrame]:
        """`timestamp`, `supply_point`, `model`, `forecast` and perhaps `actual`, by model, in parts.

        By default, the forecast of `surplus` follows if any point has one.
        """
        more = {"actual": self.metered()} if with_actual else {}
        if self.has_surplus if with_surplus is None else with_surplus:
            more["surplus"] = self.surplus_by_point()
        hours_per_table = max(_ROWS_PER_TABLE // len(self.roster.points), 1)
        for model in self.by_model:
            forecast = self.by_point(model).dropna(how="all")
            for start in range(0, len(forecast), hours_per_table):
                yield _long_table(model, forecast.iloc[start : start + hours_per_table], more)

    def write(self, path: Path, *, with_actual: bool = False) -> Path:
        """The `tables` as one CSV file."""
        return write_tables(self.tables(with_actual=with_actual), path)

    def _by_hour(self, by_day: Sequence[Curves]) -> pd.DataFrame:
        kwh = on_real_hours(np.stack(by_day, axis=1), self.first, self.hours)
        return pd.DataFrame(kwh.T, self.hours, self.roster.points)

    def _on_real_hours(self, by_day: Sequence[Floats]) -> Floats:
        """From 24 clock hours for each of `days` to a row for each of `hours`."""
        return np.array(by_day)[day_numbers(self.hours, self.first), clock_hours(self.hours)]


def tables_of_days(days: Sequence[LoadForecasts]) -> Iterator[pd.DataFrame]:
    """The `tables` of one day after another, all with the same columns."""
    with_surplus = any(day.has_surplus for day in days)
    for day in days:
        yield from day.tables(with_surplus=with_surplus)


def write_tables(tables: Iterable[pd.DataFrame], path: Path) -> Path:
    """Tables of the same columns, as one CSV file."""
    with atomic_writer(path) as file:
        for index, table in enumerate(tables):
            text = to_csv(table)
            if index > 0:
                _header, _, text = text.partition("\n")
            file.write(text.encode())
    return path


def _long_table(model: str, forecast: pd.DataFrame, more: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each hour and point, and for the total. A point read before it was known is forecast at 0."""
    names = [*forecast.columns, PORTFOLIO]
    keys = {
        "timestamp": forecast.index.repeat(len(names)),
        "supply_point": names * len(forecast),
        "model": model,
    }
    columns = {"forecast": forecast} | {name: kwh.loc[forecast.index] for name, kwh in more.items()}
    energies = {name: _flatten_with_total(kwh) for name, kwh in columns.items()}
    table = pd.DataFrame({**keys, **energies})
    return table.dropna(subset=list(energies), how="all").fillna({"forecast": 0, "surplus": 0})


def _flatten_with_total(kwh: pd.DataFrame) -> Floats:
    """Hour after hour: each supply point, then their sum."""
    return np.column_stack([kwh, kwh.sum(axis=1, min_count=1)]).ravel()
