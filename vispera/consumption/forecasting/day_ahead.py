"""The forecast of one delivery day's consumption."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.notices import model_notices
from vispera.consumption.forecasting.quantiles import first_error_day, recent_totals
from vispera.consumption.forecasting.result import LoadForecasts
from vispera.consumption.models import models_named
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.arrays import Integers
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.evaluation.errors import mae_pct
from vispera.portfolio.notices import reading_notices
from vispera.portfolio.status import SupplyStatus, require_supplied, supply_status


@dataclass(frozen=True)
class DayForecast:
    """`model` is the first that was asked for, and the one that a bid is made from.

    `totals` has each model's hourly `forecast` and quantiles, in kWh. `points` has the day's `kwh` and a
    `note` for each supply point, and so holds personal data.
    """

    day: date
    model: str
    forecasts: LoadForecasts
    totals: dict[str, pd.DataFrame]
    status: SupplyStatus
    points: pd.DataFrame
    notices: list[Notice]

    @property
    def points_supplied(self) -> int:
        return int(self.points["kwh"].count())

    @property
    def by_point(self) -> pd.DataFrame:
        """kWh by hour and supply point, NaN where it is not supplied."""
        return self.forecasts.by_point(self.model)

    @property
    def tariffs(self) -> Integers:
        """Each point's index in `TARIFFS`, or `NO_TARIFF`."""
        portfolio = self.forecasts.portfolio
        return portfolio.register.tariff[:, portfolio.day_number(self.day)].astype(np.int64)

    def kwh(self, model: str | None = None) -> float:
        return self.totals[model or self.model]["forecast"].sum()

    def recent(self, model: str | None = None) -> pd.DataFrame:
        """`forecast` and `actual` kWh of the last known weeks, by Madrid clock time."""
        portfolio, rolling = self.forecasts.portfolio, self.forecasts.by_model[model or self.model]
        forecast, actual = recent_totals(portfolio, rolling, self.day)
        first_day = first_error_day(self.day, portfolio.settings.lag_days)
        clock = pd.date_range(first_day, periods=actual.size, freq="h")
        return pd.DataFrame({"forecast": forecast.ravel(), "actual": actual.ravel()}, clock)

    def recent_error_pct(self, model: str | None = None) -> float:
        recent = self.recent(model)
        return mae_pct(recent["actual"], recent["forecast"])


def forecast_day(
    home: Home,
    settings: ConsumptionSettings,
    day: date,
    models: Sequence[str] = (),
    mapper: Mapper = in_process,
) -> DayForecast:
    """The forecast of `day` as of noon on its eve, by the given models or the one in the settings."""
    chosen = models_named(models or [settings.model])
    forecasts = LoadForecasts.make(home, settings, chosen, day, day, mapper)
    portfolio, model = forecasts.portfolio, chosen[0].name
    known = portfolio.as_of(day)
    status = supply_status(portfolio, known)
    require_supplied(known, status)
    return DayForecast(
        day,
        model,
        forecasts,
        totals={name: _total_with_quantiles(forecasts, name) for name in forecasts.by_model},
        status=status,
        points=_points_table(forecasts.by_point(model), status),
        notices=[*reading_notices(portfolio, known, status), *model_notices(forecasts)],
    )


def _total_with_quantiles(forecasts: LoadForecasts, model: str) -> pd.DataFrame:
    total = forecasts.by_point(model).sum(axis=1)
    quantiles = forecasts.quantile_factors(model).mul(total, axis=0)
    return pd.concat([total.rename("forecast"), quantiles], axis=1)


def _points_table(kwh: pd.DataFrame, status: SupplyStatus) -> pd.DataFrame:
    """The day's `kwh` and a `note` for each point that is supplied or has lately lapsed, largest first."""
    late = np.char.add("days late: ", status.days_late.astype(str))
    note = np.select(
        [status.lapsed, status.idle, status.never_read, status.days_late > 0],
        ["left out: no readings of late", "reads zero", "no readings: estimated", late],
        default="",
    )
    table = pd.DataFrame({"kwh": kwh.sum(min_count=1), "note": note})
    return table[status.supplied | status.lapsed].sort_values("kwh", ascending=False, kind="stable")
