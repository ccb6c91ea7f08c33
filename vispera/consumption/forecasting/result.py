"""The forecast of the customers' load."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.inputs import LoadInputs, SharedInputs, days_late_on
from vispera.consumption.forecasting.quantiles import RecentTotals
from vispera.consumption.forecasting.rolling import PointDay
from vispera.consumption.models.base import ConsumptionModel, FitSummary
from vispera.core.arrays import Floats, Integers
from vispera.core.files import atomic_writer
from vispera.core.notices import Notice
from vispera.evaluation.errors import mae_pct
from vispera.evaluation.quantiles import QUANTILE_COLUMNS, QUANTILE_LEVELS
from vispera.market.calendar import clock_hours, periods
from vispera.retailer.load.curves import Curves, day_numbers, on_real_hours
from vispera.retailer.load.panel import LoadPanel
from vispera.retailer.load.status import SupplyStatus
from vispera.sources.meters.curves import PORTFOLIO
from vispera.tables.writing import to_csv

_ROWS_PER_TABLE = 200_000  # bounds the memory that writing takes


@dataclass(frozen=True)
class PointResults:
    """What is kept of a block once its curves have been let go. An array has a row for each supply point.

    Attributes:
        days: The forecast of each day.
        metered: The readings of their real hours, NaN outside a contract.
        metered_surplus: The same, of what was fed into the grid.
        false_readings: `status.false_readings` of those days or, for a live forecast, of the recent weeks.
        tariff: The register's on the last day: an index of `TARIFFS`, or `NO_TARIFF`.
        days_late: How late its readings were on that day's morning.
        weather_row: Its row in the stored weather.
    """

    days: list[PointDay]
    metered: Curves
    metered_surplus: Curves
    false_readings: pd.DataFrame
    tariff: Integers
    days_late: Floats
    weather_row: Integers

    @classmethod
    def of(cls, inputs: LoadInputs, days: list[PointDay]) -> "PointResults":
        block, panel, horizon = inputs.block, inputs.panel, inputs.horizon
        hours = periods(horizon.first, horizon.last, 60)
        contracted = block.register.contracted[:, day_numbers(hours, panel.origin)]
        surplus = block.of_roofs(block.hourly_surplus[:, -len(hours) :].astype(np.float32), others=np.nan)
        return cls(
            days,
            metered=np.where(contracted, block.hourly_kwh[:, -len(hours) :], np.nan),
            metered_surplus=np.where(contracted, surplus, np.float32("nan")),
            false_readings=inputs.false_readings(),
            tariff=block.register.tariff[:, panel.day_number(horizon.last)].astype(np.int64),
            days_late=days_late_on(block, horizon.morning(horizon.last)).to_numpy(),
            weather_row=inputs.weather_rows,
        )


@dataclass(frozen=True)
class ModelRecord:
    """A model's last fit, and for each day the `recent` errors that were known when it was forecast."""

    model: ConsumptionModel
    fitted_on: date
    fit: FitSummary
    recent: list[RecentTotals]


@dataclass(frozen=True)
class LoadForecast:
    """Each model's forecast of some days, by supply point and real hour, in kWh at the meters.

    A live forecast has one day, and a backtest's has many. Where a method takes a model, the default is the
    first, from which a bid is made. Every model forecasts the same hours of the same points, and a point is
    NaN exactly where it is not supplied. Whatever goes by supply point is personal data.

    Attributes:
        panel: The supply points.
        shared: The days, the weather and REE's forecasts.
        results: The figures, with the points in the panel's order and the models in that of `by_model`.
        by_model: Each model's fit and recent errors.
        sample_points: How many of the points the models learnt from.
        provenance: The range and the fingerprint of the readings behind it.
        notices: What the user should know of a live forecast.

    Example:
        >>> from vispera.consumption.forecasting.engine import forecast_day
        >>> forecast = forecast_day(snapshot, date(2026, 3, 12))  # a customer who always uses 1,000 kW
        >>> forecast.by_point().shape, forecast.kwh()
        ((24, 1), 24000.0)
    """

    panel: LoadPanel
    shared: SharedInputs
    results: PointResults
    by_model: dict[str, ModelRecord]
    sample_points: int
    provenance: Mapping[str, Any]
    notices: Sequence[Notice] = ()

    @property
    def first(self) -> date:
        return self.shared.horizon.first

    @property
    def last(self) -> date:
        return self.shared.horizon.last

    day = first

    @property
    def lead(self) -> int:
        """How many days a live forecast lies beyond the first that was asked for."""
        return self.shared.horizon.lead

    @property
    def issued_for(self) -> date:
        """The day at whose gate closure a live forecast was made."""
        return self.day - timedelta(days=self.lead)

    @property
    def model(self) -> str:
        return next(iter(self.by_model))

    @property
    def status(self) -> SupplyStatus:
        return self.results.days[0].status

    @cached_property
    def hours(self) -> pd.DatetimeIndex:
        return periods(self.first, self.last, 60)

    def by_point(self, model: str | None = None) -> pd.DataFrame:
        """By hour and supply point, with no surplus taken off."""
        index = list(self.by_model).index(model or self.model)
        return self._by_hour([day.kwh[:, index] for day in self.results.days])

    @cached_property
    def surplus_by_point(self) -> pd.DataFrame:
        """What is fed into the grid, by hour, for the points that have fed any."""
        return self._by_hour([day.surplus for day in self.results.days]).dropna(axis=1, how="all")

    @property
    def surplus(self) -> pd.Series:
        return self.surplus_by_point.sum(axis=1).astype(float)

    @property
    def has_surplus(self) -> bool:
        return not self.surplus_by_point.empty

    def metered(self, *, surplus: bool = False) -> pd.DataFrame:
        """The readings in the shape of `by_point`, without those from outside a contract."""
        readings = self.results.metered_surplus if surplus else self.results.metered
        return pd.DataFrame(readings.T, self.hours, self.panel.points)

    @cached_property
    def totals(self) -> dict[str, pd.DataFrame]:
        """For each model, the hourly `forecast` of all the points, and its quantiles."""
        totals = {model: self.by_point(model).sum(axis=1).rename("forecast") for model in self.by_model}
        return {
            model: pd.concat([total, self.quantile_factors(model).mul(total, axis=0)], axis=1)
            for model, total in totals.items()
        }

    def kwh(self, model: str | None = None) -> float:
        return float(self.totals[model or self.model]["forecast"].sum())

    @property
    def shares(self) -> dict[str, float]:
        """Of the energy: `metered` rests on timely curves, `filled` on late ones, `profiled` on none."""
        kwh, days_late = self.by_point().sum().to_numpy(), self.status.days_late
        bases = {"metered": days_late == 0, "filled": days_late > 0, "profiled": self.status.never_read}
        return {name: float(kwh[points].sum() / (kwh.sum() or 1)) for name, points in bases.items()}

    @cached_property
    def points(self) -> pd.DataFrame:
        """Supplied and lapsed points, largest first: `kwh`, `surplus_kwh`, `like_day_kwh` and a `note`."""
        status = self.status
        late = np.char.add("days late: ", status.days_late.astype(str))
        note = np.select(
            [status.lapsed, status.idle, status.never_read, status.days_late > 0],
            ["left out: no readings of late", "reads zero", "no readings: estimated", late],
            default="",
        )
        columns = {
            "kwh": self.by_point().sum(min_count=1),
            "surplus_kwh": self.surplus_by_point.sum().reindex(self.panel.points, fill_value=0),
            "like_day_kwh": self.results.days[0].like_day_kwh.astype(float),
            "note": note,
        }
        shown = pd.DataFrame(columns)[status.supplied | status.lapsed]
        return shown.sort_values("kwh", ascending=False, kind="stable")

    @property
    def false_readings(self) -> pd.DataFrame:
        """The recent ones of the points that are expected to use energy."""
        runs = self.results.false_readings
        return runs[runs["supply_point"].isin(self.panel.points[self.status.active])]

    @property
    def points_supplied(self) -> int:
        return int(self.points["kwh"].count())

    def quantile_factors(self, model: str) -> pd.DataFrame:
        """By hour, what turns the total into each of `QUANTILE_COLUMNS`; NaN with too few known errors."""
        by_day = [recent.factors(QUANTILE_LEVELS) for recent in self.by_model[model].recent]
        return pd.DataFrame(self._on_real_hours(by_day), self.hours, list(QUANTILE_COLUMNS))

    def factor_at(self, levels: Sequence[float | None], model: str | None = None) -> pd.Series:
        """As `quantile_factors`, for one level on each day. A day whose level is None is NaN."""
        by_day = [
            np.full(24, np.nan) if level is None else recent.factors([level])[:, 0]
            for recent, level in zip(self.by_model[model or self.model].recent, levels, strict=True)
        ]
        return pd.Series(self._on_real_hours(by_day), self.hours)

    def recent(self, model: str | None = None) -> pd.DataFrame:
        """`forecast` and `actual` kWh of the last known weeks, by Madrid clock time."""
        return self.by_model[model or self.model].recent[0].table()

    def recent_error_pct(self, model: str | None = None) -> float:
        recent = self.recent(model)
        return mae_pct(recent["actual"], recent["forecast"])

    def _by_hour(self, by_day: Sequence[Curves]) -> pd.DataFrame:
        kwh = on_real_hours(np.stack(by_day, axis=1), self.first, self.hours)
        return pd.DataFrame(kwh.T, self.hours, self.panel.points)

    def _on_real_hours(self, by_day: Sequence[Floats]) -> Floats:
        """From 24 clock hours for each day to a row for each of `hours`."""
        return np.array(by_day)[day_numbers(self.hours, self.first), clock_hours(self.hours)]


def long_tables(forecasts: Sequence[LoadForecast], *, with_actual: bool = False) -> Iterator[pd.DataFrame]:
    """`timestamp`, `supply_point`, `model`, `forecast`, perhaps `actual`, and any `surplus`, in parts."""
    with_surplus = any(forecast.has_surplus for forecast in forecasts)
    for forecast in forecasts:
        more = {"actual": forecast.metered()} if with_actual else {}
        if with_surplus:
            more["surplus"] = forecast.surplus_by_point.reindex(columns=forecast.panel.points)
        hours_per_table = max(_ROWS_PER_TABLE // len(forecast.panel.points), 1)
        for model in forecast.by_model:
            kwh = forecast.by_point(model).dropna(how="all")
            for start in range(0, len(kwh), hours_per_table):
                yield _long_table(model, kwh.iloc[start : start + hours_per_table], more)


def write_forecasts(forecasts: Sequence[LoadForecast], path: Path, *, with_actual: bool = False) -> Path:
    """The `long_tables` as one CSV file."""
    with atomic_writer(path) as file:
        for position, table in enumerate(long_tables(forecasts, with_actual=with_actual)):
            file.write(to_csv(table, header=position == 0).encode())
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
