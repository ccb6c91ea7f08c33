"""Forecasting day after day, each as of its own eve. Live runs and backtests both come through here.

Models are fitted on days fixed by the calendar, so a day's forecast is the same in any run.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from vispera.consumption.forecasting.fit_cache import LoadFitCache
from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.forecasting.inputs import LoadInputs
from vispera.consumption.models import MODELS
from vispera.consumption.models.base import ConsumptionModel, FitSummary, FittedLoadModel
from vispera.consumption.models.replica import Replica
from vispera.consumption.models.surplus import forecast_surplus
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.errors import VisperaError, describe
from vispera.core.parallel import Mapper, in_process
from vispera.market.calendar import days_between
from vispera.market.day_types import types_by_calendar
from vispera.market.periods import Period
from vispera.market.tariffs import TARIFFS
from vispera.retailer.load.curves import Curves, mean_of_known
from vispera.retailer.load.newcomers import ENOUGH_FOR_DAYS_AHEAD, Newcomers
from vispera.retailer.load.status import SupplyStatus
from vispera.retailer.load.unmetered import HOURS_IN_A_YEAR, Peers, Profiles, UnmeteredLoad

KWH_DECIMALS = 4
SHORT_HISTORY_DAYS = 180  # with fewer days of readings, each week still has much to teach

WEATHER_FACTOR_RANGE = (0.5, 2.0)  # of a profile, whatever the few metered customers do


@dataclass(frozen=True)
class ModelFits:
    """One model's fits of one day. `plain` knows no weather, and serves where a day has no forecast of it.

    Only a fit that some place needs on some day is made.
    """

    model: ConsumptionModel
    with_weather: FittedLoadModel | None
    plain: FittedLoadModel | None

    @classmethod
    def make(
        cls,
        model: ConsumptionModel,
        history: LoadHistory,
        has_weather: Flags,
        mapper: Mapper,
        cache: LoadFitCache | None = None,
    ) -> "ModelFits":
        def fit(known: LoadHistory) -> FittedLoadModel:
            with _faults_of(model):
                afresh = partial(model.fit_on_workers, MODELS.shown_to(model, known), mapper)
                return cache.fit(model, known, afresh) if cache else afresh()

        uses_weather = has_weather & model.reads_weather
        return cls(
            model,
            fit(history) if uses_weather.any() else None,
            None if uses_weather.all() else fit(history.without_weather()),
        )

    def for_other_points(self, history: LoadHistory) -> "ModelFits":
        """Somebody else's model is fitted again, as its fit may hold something by point."""
        if not MODELS.is_built_in(self.model):
            has_weather = np.array([self.with_weather is not None, self.plain is None])
            return self.make(self.model, history, has_weather, in_process)
        return ModelFits(
            self.model,
            self.with_weather and self.with_weather.for_other_points(history),
            self.plain and self.plain.for_other_points(history.without_weather()),
        )

    def predict(self, history: LoadHistory) -> Curves:
        uses_weather = history.weather.has_forecast & (self.with_weather is not None)
        kwh = np.full((len(history.kwh), 24), np.nan)
        if not self.model.reads_weather:  # nothing would warn that an observation stood in for a forecast
            history = history.without_weather()
        for fitted, points in ((self.with_weather, uses_weather), (self.plain, ~uses_weather)):
            if fitted and points.any():
                with _faults_of(self.model):
                    predicted = np.asarray(fitted.predict(MODELS.shown_to(self.model, history)), float)
                    if predicted.shape != kwh.shape:
                        raise ValueError(
                            f"its forecast should have the shape {kwh.shape}, not {predicted.shape}"
                        )
                kwh[points] = predicted[points]
        return np.where(np.isinf(kwh), np.nan, kwh.clip(0))

    def summary(self) -> FitSummary:
        fitted = self.with_weather or self.plain
        return fitted.summary() if fitted else FitSummary()


@contextmanager
def _faults_of(model: ConsumptionModel) -> Iterator[None]:
    """Names the model. Somebody else's may even try to end the process."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise VisperaError(f"{model.name} failed: {describe(error)}") from error


@dataclass(frozen=True)
class UnmeteredForecaster:
    """What one day's customers without a curve follow: REE's `profiles`, and the metered customers.

    `weather_slopes`, of shape (tariffs, terms, 24), is the share by which a degree moves each hour of the
    `peers`. It is None without weather.
    """

    profiles: Profiles
    peers: Peers | None
    weather_slopes: Floats | None = None

    @classmethod
    def of(
        cls,
        kwh: Curves,
        inputs: LoadInputs,
        history: LoadHistory,
        is_peer: Flags,
        profiles: Profiles,
        response: WeatherResponse | None,
    ) -> "UnmeteredForecaster":
        """`kwh` is the day's `complete_curves`."""
        if not is_peer.any():
            return cls(profiles, None)
        weights = _weights_by_tariff(_tariffs(inputs, history), is_peer) * history.represents
        weights /= weights.sum(axis=1, keepdims=True)
        peers = Peers((weights @ np.nan_to_num(kwh))[:, None], weights @ _annual_kwh(history))
        if response is None:
            return cls(profiles, peers)
        in_normal_weather = peers.kwh - np.tensordot(weights, response.unusual_kwh(history), axes=1)
        slopes = np.tensordot(weights, response.slopes, axes=1)
        shares = np.divide(slopes, in_normal_weather, out=np.zeros_like(slopes), where=in_normal_weather > 0)
        return cls(profiles, peers, shares)

    def estimate(self, inputs: LoadInputs, history: LoadHistory, rows: Integers) -> UnmeteredLoad:
        """The day of the points in `rows`. The weather moves a profile as it moves the peers.

        A profile already has the seasons, so only the departure from normal weather counts.
        """
        register, tariffs = inputs.block.register, _tariffs(inputs, history)[rows]
        day = Period(history.day, history.day)
        load = UnmeteredLoad.estimate(register, rows, tariffs, day, self.profiles, self.peers)
        if self.weather_slopes is None:
            return load
        weather = history.weather.of_points(rows)
        is_moved = weather.has_forecast & ~load.without_profile & ~load.without_energy
        anomalies = history.weather.anomalies[weather.place, TARGET_DAY:] * is_moved[:, None, None]
        factor = (1 + anomalies @ self.weather_slopes[tariffs]).clip(*WEATHER_FACTOR_RANGE)
        return replace(load, kwh=load.kwh * factor)


@dataclass(frozen=True)
class SampleFits:
    """What was fitted on the sample as of one day, to forecast the other points with.

    Each list has an entry for each model. `unmetered` has only the days that were asked for.
    """

    fitted_on: date
    fits: list[ModelFits]
    unmetered: dict[date, list[UnmeteredForecaster]]


@dataclass(frozen=True)
class PointDay:
    """One day's forecasts, with a row for each supply point, NaN where it is not supplied.

    Attributes:
        kwh: Shape (points, models, 24).
        used_replica: Shape (points, models): where `replica` stood in.
        surplus: Shape (points, 24); NaN without a roof.
        like_day_kwh: The energy of the latest like day.
        status: Who is supplied, and how late their readings are.
        without_profile: The points with no curve whose tariff has no stored profile.
        without_energy: The points with no curve and no year's energy.
    """

    kwh: Curves
    used_replica: Flags
    surplus: Curves
    like_day_kwh: Curves
    status: SupplyStatus
    without_profile: Flags
    without_energy: Flags


def days_by_fit(inputs: LoadInputs, first: date, last: date) -> dict[date, list[date]]:
    """The days from `first` to `last`, by the day as of which their models are fitted.

    That is the first of the month. If the history is short by then, so are the 8th, 15th, 22nd and 29th.
    """
    panel, by_fit = inputs.panel, defaultdict(list)
    was_read = np.asarray(~np.isnan(inputs.block.daily_peak_kwh).all(axis=0))
    for day in days_between(first, last):
        month = day.replace(day=1)
        days_read = was_read[: panel.day_number(month) - panel.settings.lag_days + 1].sum()
        week = day - timedelta(days=(day.day - 1) % 7)
        by_fit[week if days_read < SHORT_HISTORY_DAYS else month].append(day)
    return by_fit


def learn(
    inputs: LoadInputs, models: Sequence[ConsumptionModel], mapper: Mapper, work: tuple[date, list[date]]
) -> tuple[SampleFits, list[PointDay]]:
    """Fit the models on the sample, and forecast it on the days that the fit serves."""
    fitted_on, days = work
    has_weather = inputs.shared.weather.has_forecast(days[0], days[-1])
    history = inputs.as_of(fitted_on)
    cache = LoadFitCache(inputs.panel.view.home) if inputs.horizon.is_live else None
    fits = [ModelFits.make(model, history, has_weather, mapper, cache) for model in models]
    asked = [day for day in days if day >= inputs.horizon.first]  # the others only give their errors
    forecasts = [_forecast_metered(inputs, inputs.as_of(day), fits) for day in days if day not in asked]
    unmetered = {}
    if asked:
        profiles = inputs.profiles(asked)
        response = WeatherResponse.fit(history) if history.weather.is_enough else None
    for day in asked:
        history = inputs.as_of(day)
        metered = _forecast_metered(inputs, history, fits)
        is_peer = metered.status.active & ~np.isnan(metered.kwh[:, 0, 0])
        if (has_a_week := is_peer & (metered.status.days_read >= 7)).any():  # fewer days show no year
            is_peer = has_a_week
        by_model = metered.kwh.swapaxes(0, 1)
        unmetered[day] = [
            UnmeteredForecaster.of(kwh, inputs, history, is_peer, profiles, response) for kwh in by_model
        ]
        forecasts.append(_with_unread(metered, inputs, history, unmetered[day]))
    return SampleFits(fitted_on, fits, unmetered), forecasts


def apply_fits(inputs: LoadInputs, fitted: SampleFits) -> list[PointDay]:
    """Forecast points outside the sample."""
    history = inputs.as_of(fitted.fitted_on)
    fits = [fit.for_other_points(history) for fit in fitted.fits]
    forecasts = []
    for day, unmetered in fitted.unmetered.items():
        history = inputs.as_of(day)
        forecasts.append(_with_unread(_forecast_metered(inputs, history, fits), inputs, history, unmetered))
    return forecasts


def _forecast_metered(inputs: LoadInputs, history: LoadHistory, fits: Sequence[ModelFits]) -> PointDay:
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
    surplus, roofs = np.full((len(history.kwh), 24), np.nan), inputs.block.roofs
    if len(roofs) and history.day >= inputs.horizon.first:
        fed = inputs.surplus_as_of(history.day)
        kwh = forecast_surplus(history, roofs, fed, inputs.published("solar_forecast", history.day))
        has_fed = (fed.kwh > 0).any(axis=(1, 2)) & status.supplied[roofs]
        surplus[roofs[has_fed]] = kwh[has_fed]
    return surplus.round(KWH_DECIMALS)


def _with_unread(
    metered: PointDay, inputs: LoadInputs, history: LoadHistory, unmetered: Sequence[UnmeteredForecaster]
) -> PointDay:
    """With a forecast for the supplied points that have no curve to make one from, or too short a one."""
    unread = np.flatnonzero(metered.status.supplied & np.isnan(metered.kwh[:, 0, 0]))
    metered = _with_newcomers(metered, inputs, history, unmetered)
    if not len(unread):
        return metered
    loads = [each.estimate(inputs, history, unread) for each in unmetered]
    kwh = metered.kwh.copy()
    no_profile, no_energy = metered.without_profile.copy(), metered.without_energy.copy()
    kwh[unread] = np.concatenate([load.kwh for load in loads], axis=1).round(KWH_DECIMALS)
    no_profile[unread], no_energy[unread] = loads[0].without_profile, loads[0].without_energy
    return replace(metered, kwh=kwh, without_profile=no_profile, without_energy=no_energy)


def _with_newcomers(
    metered: PointDay, inputs: LoadInputs, history: LoadHistory, unmetered: Sequence[UnmeteredForecaster]
) -> PointDay:
    types = types_by_calendar(history.holidays, history.dates[0].item())
    annual_kwh = np.where(metered.status.active, inputs.block.register.annual_kwh, np.nan)
    tariffs = _tariffs(inputs, history)
    new = Newcomers.among(history.kwh, types[:, :TARGET_DAY], annual_kwh, tariffs, ENOUGH_FOR_DAYS_AHEAD)
    if not len(new.rows):
        return metered
    kwh = metered.kwh.copy()
    for model, forecaster in enumerate(unmetered):
        stated = forecaster.estimate(inputs, history, new.rows).kwh
        blended = new.blend(kwh[new.rows, model, None], stated, types[:, [TARGET_DAY]])
        kwh[new.rows, model] = blended[:, 0].round(KWH_DECIMALS)
    return replace(metered, kwh=kwh)


def complete_curves(kwh: Curves, status: SupplyStatus) -> Curves:
    """Shape (points, 24). A missing hour takes the point's mean hour, and an idle point gets 0.

    A point is NaN if it is not supplied, or has no forecast at all.
    """
    kwh = np.where(np.isnan(kwh), mean_of_known(kwh, axis=1), kwh)
    kwh[status.idle] = 0
    return np.where(status.supplied[:, None], kwh, np.nan)


def _tariffs(inputs: LoadInputs, history: LoadHistory) -> Integers:
    by_day = inputs.block.register.tariff_or(inputs.panel.settings.tariff)
    return by_day[:, inputs.panel.day_number(history.day)].astype(np.int64)


def _weights_by_tariff(tariffs: Integers, is_peer: Flags) -> Floats:
    """Shape (tariffs, points): 1 for each of a tariff's peers."""
    on_tariff = (tariffs == np.arange(len(TARIFFS))[:, None]) & is_peer
    return np.where(on_tariff.any(axis=1, keepdims=True), on_tariff, is_peer).astype(float)


def _annual_kwh(history: LoadHistory) -> Curves:
    """From the mean hour of each point's last year of readings."""
    _, last_year = history.window(np.arange(len(history.kwh)), history.last_read, HOURS_IN_A_YEAR // 24)
    return HOURS_IN_A_YEAR * np.nan_to_num(mean_of_known(last_year, axis=(1, 2))).ravel()
