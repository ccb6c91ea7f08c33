"""Harmonic regression with backward elimination (Flores Andújar, 2020), by supply point and in total.

With weather, the equations describe a year of normal weather, and each point's own response is added.
"""

import math
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.models.base import ConsumptionModel, FitSummary, FittedLoadModel
from vispera.consumption.models.regression import harmonics
from vispera.consumption.models.regression.elimination import LeastSquares, eliminate
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.parallel import Mapper, in_process
from vispera.retailer.load.curves import HISTORY_DAYS, Curves

DRIVERS = np.array(["constant", "national demand", "Sunday or holiday", "high activity", "week earlier"])
TRAINING_DAYS = 730
MIN_HOURS = 340 * 24  # a year, less the week that the lag takes and a few gaps
POINTS_PER_BLOCK = 25  # that one worker fits at a time
CEILING_OVER_PEAK = 2  # a forecast is at most this many times the highest hour of the fit
MIN_DEMAND_COVERAGE = 0.95  # the share of the days read that must have national demand, for it to be a driver
MAX_DEMAND_AGE_DAYS = 14
_TRAINING = slice(HISTORY_DAYS - TRAINING_DAYS, HISTORY_DAYS)


@dataclass(frozen=True)
class CurveEquation:
    """One curve's fit. `active` marks its clock hours of high activity, and `ceiling` is in kWh.

    `seen` marks the hours of the year that it was fitted on. Waves swing freely across a gap, so a day with
    under half of its hours seen gets no forecast.
    """

    fit: LeastSquares
    active: Flags
    seen: Flags
    ceiling: float

    def predict(self, drivers: Floats, hours: Integers, waves: Floats) -> Floats:
        by_driver = self.fit.coefficients.reshape(len(DRIVERS), -1) @ waves.T
        kwh = (by_driver * drivers).sum(axis=0).clip(0, self.ceiling)
        return kwh if self.seen[hours].mean() >= 0.5 else np.full(24, np.nan)


@dataclass(frozen=True)
class FittedRegression(FittedLoadModel):
    """`members` are the points that have an equation; `total` is the equation of their sum."""

    members: Integers
    equations: list[CurveEquation]
    total: CurveEquation | None
    with_demand: bool
    response: WeatherResponse | None

    def predict(self, history: LoadHistory) -> Curves:
        if self.response is None:
            return self._solve(history)
        in_normal_weather = self._solve(_in_normal_weather(history, self.response))
        return (in_normal_weather + self.response.unusual_kwh(history)[:, 0]).clip(0)

    def for_other_points(self, history: LoadHistory) -> "FittedRegression":
        return Regression().fit(history)

    def _solve(self, history: LoadHistory) -> Curves:
        forecast = np.full((len(history.kwh), 24), np.nan)
        if self.total is None:
            return forecast
        members = history.of_points(self.members)
        same_weekdays = members.kwh[:, TARGET_DAY % 7 :: 7]
        earlier = _latest_known(same_weekdays)
        rest = members.rest_days[:, TARGET_DAY]
        demand = _expected_demand(history) if self.with_demand else np.zeros(24)
        hours = harmonics.hours_of_year(history.dates[[TARGET_DAY]])[0]
        waves = harmonics.waves(hours)

        def solve(equation: CurveEquation, rest: Flags, earlier: Curves) -> Floats:
            return equation.predict(_drivers(demand, rest, equation.active, earlier), hours, waves)

        points = np.array([solve(*each) for each in zip(self.equations, rest, earlier, strict=True)])
        total = solve(self.total, _portfolio_rest_days(members)[TARGET_DAY], earlier.sum(axis=0))
        summed = np.where(np.isnan(points), earlier, points).sum(axis=0)
        scalable = (summed > 0) & ~np.isnan(total)
        to_total = np.divide(total, summed, out=np.ones(24), where=scalable)
        forecast[self.members] = points * to_total
        return forecast

    def summary(self) -> FitSummary:
        if self.total is None:
            return FitSummary()
        fit = self.total.fit
        terms = {
            "driver": np.repeat(DRIVERS, len(harmonics.WAVES)),
            "wave": harmonics.WAVES * len(DRIVERS),
            "coefficient": fit.coefficients,
            "t": fit.t,
        }
        by_point = pd.DataFrame([_figures(equation.fit) for equation in self.equations], index=self.members)
        return FitSummary(_figures(fit), pd.DataFrame(terms)[fit.kept], by_point)


class Regression(ConsumptionModel):
    name = "regression"
    needs = "a year of readings before the month"
    reads_demand = True
    reads_weather = True

    def fit(self, history: LoadHistory) -> FittedRegression:
        return self.fit_on_workers(history, in_process)

    def fit_on_workers(self, history: LoadHistory, mapper: Mapper) -> FittedRegression:
        response = WeatherResponse.fit(history) if history.weather.is_enough else None
        if response is not None:
            history = _in_normal_weather(history, response)
        history = replace(history, demand=_training_demand(history))
        hours_read = (~np.isnan(history.kwh[:, _TRAINING])).sum(axis=(1, 2))
        candidates = np.flatnonzero(hours_read >= MIN_HOURS)
        starts = range(0, len(candidates), POINTS_PER_BLOCK)
        blocks = [history.of_points(candidates[start : start + POINTS_PER_BLOCK]) for start in starts]
        fits = list(chain.from_iterable(mapper(fit_equations, blocks)))
        members = candidates[[fit is not None for fit in fits]]
        total = fit_equations(_as_one_curve(history.of_points(members)))[0] if len(members) else None
        equations = [fit for fit in fits if fit is not None]
        return FittedRegression(members, equations, total, bool(history.demand.any()), response)


def fit_equations(history: LoadHistory) -> list[CurveEquation | None]:
    """An equation for each supply point, or None where too few hours have all the drivers."""
    hours = harmonics.hours_of_year(history.dates[_TRAINING])
    days_back = 7 * math.ceil(history.lag_days / 7)  # to the latest same weekday that has been read
    equations: list[CurveEquation | None] = []
    for curve, rest in zip(history.kwh, history.rest_days[:, _TRAINING], strict=True):
        kwh = curve[_TRAINING].astype(float)
        earlier = np.roll(_gaps_filled_by_week(curve), days_back, axis=0)[_TRAINING]
        usable = ~np.isnan(kwh + earlier + history.demand[_TRAINING])
        if usable.sum() < MIN_HOURS:
            equations.append(None)
            continue
        by_hour = pd.DataFrame(kwh[~rest]).mean()
        active = (by_hour > by_hour.mean()).to_numpy()
        drivers = _drivers(history.demand[_TRAINING], rest[:, None], active, earlier)[:, usable]
        products = harmonics.cross_products(hours[usable], drivers, kwh[usable])
        fit = eliminate(products, harmonics.partners(len(DRIVERS)))
        seen = np.bincount(hours[usable], minlength=harmonics.YEAR_HOURS) > 0
        equations.append(CurveEquation(fit, active, seen, CEILING_OVER_PEAK * np.nanmax(kwh)))
    return equations


def _in_normal_weather(history: LoadHistory, response: WeatherResponse) -> LoadHistory:
    return replace(history, kwh=history.kwh - response.unusual_kwh(history, slice(HISTORY_DAYS)))


def _drivers(demand: Floats, rest: Flags, active: Flags, earlier: Curves) -> Floats:
    """Stacked in the order of `DRIVERS`. The two flags become 1 or -1."""
    return np.array(np.broadcast_arrays(1.0, demand, 2.0 * rest - 1, 2.0 * active - 1, earlier))


def _gaps_filled_by_week(values: Curves) -> Curves:
    """Shape (days, 24), with each gap holding the latest value of the same weekday and hour."""
    weeks = np.pad(values, ((0, -len(values) % 7), (0, 0))).reshape(-1, 7 * 24)
    return pd.DataFrame(weeks).ffill().to_numpy().reshape(-1, 24)[: len(values)]


def _latest_known(weeks: Curves) -> Curves:
    """The last value along the weeks of shape (points, weeks, 24) that is not NaN."""
    latest_first = weeks[:, ::-1]
    first_known = np.isnan(latest_first).argmin(axis=1)
    return np.take_along_axis(latest_first, first_known[:, None], 1)[:, 0]


def _training_demand(history: LoadHistory) -> Floats:
    """National demand; or zeros, which drop the driver, unless it covers the readings and is up to date."""
    demand = history.known_demand
    has_demand = np.asarray(~np.isnan(demand[_TRAINING]).all(axis=1))
    has_reading = history.has_reading[:, _TRAINING].any(axis=0)
    up_to_date = has_demand[-MAX_DEMAND_AGE_DAYS:].any()
    covers_readings = has_demand[has_reading].sum() >= MIN_DEMAND_COVERAGE * has_reading.sum()
    return (
        _gaps_filled_by_week(demand).astype(float)
        if up_to_date and covers_readings
        else np.zeros(demand.shape)
    )


def _expected_demand(history: LoadHistory) -> Floats:
    forecast = history.demand_forecast[TARGET_DAY]
    week_earlier = _gaps_filled_by_week(history.known_demand)[TARGET_DAY - 7]
    return np.where(np.isnan(forecast), week_earlier, forecast)


def _as_one_curve(history: LoadHistory) -> LoadHistory:
    """The points as one curve. Gaps take an earlier week's value, so that the sum always covers them all."""
    total = sum(_gaps_filled_by_week(curve).astype(float) for curve in history.kwh)
    unread = np.isnan(history.kwh).all(axis=0)
    kwh = np.where(unread, np.nan, total)
    return replace(history, kwh=kwh[None], holidays=_portfolio_rest_days(history)[None])


def _portfolio_rest_days(history: LoadHistory) -> Flags:
    """The days that are a Sunday or a holiday for most of the energy."""
    _, recent_kwh = history.recent()
    size = np.nanmean(recent_kwh, axis=(1, 2))
    return size @ history.rest_days > size.sum() / 2


def _figures(fit: LeastSquares) -> dict[str, float]:
    return {"r_squared": fit.r_squared, "f": fit.f, "regressors": int(fit.kept.sum()) - 1, "hours": fit.rows}
