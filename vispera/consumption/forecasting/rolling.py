"""Forecasting day after day, each as of its own eve. Live runs and backtests both come through here.

Models are fitted as of the first day of the month, so a day's forecast is the same in any run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby

import numpy as np

from vispera.consumption.forecasting.completion import complete_forecast
from vispera.consumption.forecasting.inputs import LoadInputs
from vispera.consumption.models.base import ConsumptionModel, FitSummary
from vispera.consumption.models.replica import Replica
from vispera.core.arrays import Flags
from vispera.core.parallel import Mapper, in_process
from vispera.core.progress import progress
from vispera.market.calendar import days_between
from vispera.portfolio.curves import Curves
from vispera.portfolio.status import supply_status

_FEW_MONTHS = 3  # up to here the supply points are spread over the workers, and beyond it the months


@dataclass(frozen=True)
class RollingForecast:
    """One model's forecasts of the days from `first_day`.

    `kwh` has shape (points, days, 24) and is NaN where a point is not supplied. `used_replica`, of shape
    (points, days), marks where `replica` stood in for the model. `fit` is that of the last month.
    """

    model: ConsumptionModel
    first_day: date
    kwh: Curves
    used_replica: Flags
    fit: FitSummary

    def day_number(self, day: date) -> int:
        return (day - self.first_day).days


def forecast_rolling(
    inputs: LoadInputs, models: Sequence[ConsumptionModel], first: date, last: date, mapper: Mapper
) -> list[RollingForecast]:
    """A forecast for each of `models`, in their order."""
    months = [list(days) for _, days in groupby(days_between(first, last), lambda day: day.replace(day=1))]
    over_months, over_points = (in_process, mapper) if len(months) <= _FEW_MONTHS else (mapper, in_process)
    by_month = over_months(partial(_forecast_month, inputs, models, over_points), months)
    by_model = zip(*progress(by_month, "Forecasting consumption", len(months)), strict=True)
    return [_join_months(parts) for parts in by_model]


def _forecast_month(
    inputs: LoadInputs, models: Sequence[ConsumptionModel], mapper: Mapper, days: list[date]
) -> list[RollingForecast]:
    portfolio = inputs.portfolio
    history = inputs.as_of(days[0].replace(day=1))
    fits = [model.fit(history, mapper) for model in models]
    kwh = np.full((len(models), len(portfolio.points), len(days), 24), np.nan)
    used_replica = np.zeros(kwh.shape[:3], dtype=bool)
    for number, day in enumerate(days):
        history = inputs.as_of(day)
        status = supply_status(portfolio, history)
        replica = Replica().predict(history)
        for index, fitted in enumerate(fits):
            predicted = fitted.predict(history)
            needs_replica = np.isnan(predicted) & ~np.isnan(replica)
            predicted = np.where(needs_replica, replica, predicted)
            kwh[index, :, number] = complete_forecast(predicted, portfolio, history, status)
            used_replica[index, :, number] = needs_replica.any(axis=1) & status.active
    return [
        RollingForecast(models[index], days[0], kwh[index], used_replica[index], fitted.summary())
        for index, fitted in enumerate(fits)
    ]


def _join_months(months: Sequence[RollingForecast]) -> RollingForecast:
    return RollingForecast(
        months[0].model,
        months[0].first_day,
        np.concatenate([month.kwh for month in months], axis=1),
        np.concatenate([month.used_replica for month in months], axis=1),
        months[-1].fit,
    )
