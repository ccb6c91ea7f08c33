"""Forecasting day after day, each as of its own eve. Live runs and backtests both come through here.

Models are fitted as of the first day of the month, so a day's forecast is the same in any run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

import numpy as np

from vispera.consumption.forecasting.completion import UnreadGuide, complete_curves
from vispera.consumption.forecasting.history import LoadHistory
from vispera.consumption.forecasting.inputs import LoadInputs
from vispera.consumption.models.base import ConsumptionModel, FitSummary, FittedLoadModel
from vispera.consumption.models.replica import Replica
from vispera.consumption.models.surplus import forecast_surplus
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.arrays import Flags
from vispera.core.parallel import Mapper
from vispera.market.calendar import days_between
from vispera.portfolio.curves import Curves
from vispera.portfolio.status import SupplyStatus

KWH_DECIMALS = 4


@dataclass(frozen=True)
class MonthFit:
    """One model's fits for a month. `plain` knows no weather, and serves where a day has no forecast of it.

    Only a fit that some place needs on some day is made.
    """

    with_weather: FittedLoadModel | None
    plain: FittedLoadModel | None

    @classmethod
    def make(
        cls, model: ConsumptionModel, history: LoadHistory, has_weather: Flags, mapper: Mapper
    ) -> "MonthFit":
        uses_weather = has_weather & model.reads_weather
        return cls(
            model.fit(history, mapper) if uses_weather.any() else None,
            None if uses_weather.all() else model.fit(history.without_weather(), mapper),
        )

    def for_other_points(self, history: LoadHistory) -> "MonthFit":
        return MonthFit(
            self.with_weather and self.with_weather.for_other_points(history),
            self.plain and self.plain.for_other_points(history.without_weather()),
        )

    def predict(self, history: LoadHistory) -> Curves:
        uses_weather = history.weather.has_forecast & (self.with_weather is not None)
        kwh = np.full((len(history.kwh), 24), np.nan)
        for fitted, points in ((self.with_weather, uses_weather), (self.plain, ~uses_weather)):
            if fitted and points.any():
                kwh[points] = fitted.predict(history)[points]
        return kwh

    def summary(self) -> FitSummary:
        fitted = self.with_weather or self.plain
        return fitted.summary() if fitted else FitSummary()


@dataclass(frozen=True)
class MonthLesson:
    """What the sample teaches the other points about a month. Each list has an entry for each model.

    `guides` has the days that were asked for.
    """

    fitted_on: date
    fits: list[MonthFit]
    guides: dict[date, list[UnreadGuide]]


@dataclass(frozen=True)
class PointDay:
    """One day's forecasts, with a row for each supply point, NaN where it is not supplied.

    `kwh` has shape (points, models, 24). `used_replica`, of shape (points, models), marks where `replica`
    stood in. `surplus`, (points, 24), is NaN without a roof. `like_day_kwh` is the latest like day's energy.
    A point without a curve may also be `without_profile` or `without_energy` for the year.
    """

    kwh: Curves
    used_replica: Flags
    surplus: Curves
    like_day_kwh: Curves
    status: SupplyStatus
    without_profile: Flags
    without_energy: Flags


def months_between(first: date, last: date) -> list[list[date]]:
    return [list(days) for _, days in groupby(days_between(first, last), lambda day: day.replace(day=1))]


def learn_month(
    inputs: LoadInputs, models: Sequence[ConsumptionModel], mapper: Mapper, days: list[date]
) -> tuple[MonthLesson, list[PointDay]]:
    """Fit the models on the sample, and forecast its `days`."""
    fitted_on, has_weather = days[0].replace(day=1), inputs.shared.weather.has_forecast(days[0], days[-1])
    history = inputs.as_of(fitted_on)
    fits = [MonthFit.make(model, history, has_weather, mapper) for model in models]
    asked = [day for day in days if day >= inputs.horizon.first]  # the others only give their errors
    forecasts = [_forecast_metered(inputs, inputs.as_of(day), fits) for day in days if day not in asked]
    guides = {}
    if asked:
        profiles = inputs.profiles(asked)
        response = WeatherResponse.fit(history) if history.weather.is_enough else None
    for day in asked:
        history = inputs.as_of(day)
        metered = _forecast_metered(inputs, history, fits)
        is_peer = metered.status.active & ~np.isnan(metered.kwh[:, 0, 0])
        by_model = metered.kwh.swapaxes(0, 1)
        guides[day] = [UnreadGuide.of(kwh, inputs, history, is_peer, profiles, response) for kwh in by_model]
        forecasts.append(_with_unread(metered, inputs, history, guides[day]))
    return MonthLesson(fitted_on, fits, guides), forecasts


def apply_month(inputs: LoadInputs, lesson: MonthLesson) -> list[PointDay]:
    """Forecast points outside the sample."""
    history = inputs.as_of(lesson.fitted_on)
    fits = [fit.for_other_points(history) for fit in lesson.fits]
    forecasts = []
    for day, guides in lesson.guides.items():
        history = inputs.as_of(day)
        forecasts.append(_with_unread(_forecast_metered(inputs, history, fits), inputs, history, guides))
    return forecasts


def _forecast_metered(inputs: LoadInputs, history: LoadHistory, fits: Sequence[MonthFit]) -> PointDay:
    status, replica = inputs.status(history), Replica().predict(history)
    kwh, used_replica = [], []
    for fit in fits:
        predicted = fit.predict(history)
        needs_replica = np.isnan(predicted) & ~np.isnan(replica)
        kwh.append(complete_curves(np.where(needs_replica, replica, predicted), status))
        used_replica.append(needs_replica.any(axis=1) & status.active)
    return PointDay(
        np.stack(kwh, axis=1).round(KWH_DECIMALS),
        np.stack(used_replica, axis=1),
        _forecast_surplus(inputs, history, status),
        like_day_kwh=replica.sum(axis=1),
        status=status,
        without_profile=np.zeros(len(replica), dtype=bool),
        without_energy=np.zeros(len(replica), dtype=bool),
    )


def _forecast_surplus(inputs: LoadInputs, history: LoadHistory, status: SupplyStatus) -> Curves:
    surplus, roofs = np.full((len(history.kwh), 24), np.nan), inputs.portfolio.roofs
    if len(roofs) and history.day >= inputs.horizon.first:
        fed = inputs.surplus_as_of(history.day)
        kwh = forecast_surplus(history, roofs, fed, inputs.published("solar_forecast", history.day))
        has_fed = (fed.kwh > 0).any(axis=(1, 2)) & status.supplied[roofs]
        surplus[roofs[has_fed]] = kwh[has_fed]
    return surplus.round(KWH_DECIMALS)


def _with_unread(
    metered: PointDay, inputs: LoadInputs, history: LoadHistory, guides: Sequence[UnreadGuide]
) -> PointDay:
    """With a forecast for the supplied points that have no curve to make one from."""
    unread = np.flatnonzero(metered.status.supplied & np.isnan(metered.kwh[:, 0, 0]))
    if not len(unread):
        return metered
    loads = [guide.estimate(inputs, history, unread) for guide in guides]
    kwh, no_profile, no_energy = (
        metered.kwh.copy(),
        metered.without_profile.copy(),
        metered.without_energy.copy(),
    )
    kwh[unread] = np.concatenate([load.kwh for load in loads], axis=1).round(KWH_DECIMALS)
    no_profile[unread], no_energy[unread] = loads[0].without_profile, loads[0].without_energy
    return replace(metered, kwh=kwh, without_profile=no_profile, without_energy=no_energy)
