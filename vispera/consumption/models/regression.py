"""Harmonic regression with backward elimination (Flores Andújar, 2020), by supply point and in total."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import DAYS, Curves, Flags, History, Indices
from vispera.consumption.models import harmonics
from vispera.consumption.models.base import ConsumptionModel, FitSummary, FittedModel
from vispera.consumption.models.elimination import LeastSquares, eliminate
from vispera.core.arrays import Floats
from vispera.core.parallel import Mapper

DRIVERS = np.array(["constant", "national demand", "Sunday or holiday", "high activity", "week earlier"])
TRAINING_DAYS = 730
MIN_HOURS = 340 * 24  # a year, less the week that the lag takes and a few gaps
POINTS_A_PIECE = 25
_TRAINING = slice(DAYS - TRAINING_DAYS, DAYS)


@dataclass(frozen=True)
class Equation:
    """One curve's fit. `active` marks its clock hours of high activity and `seen` the hours of the year that
    it was fitted on, as waves swing freely across a gap. `ceiling` is the most it may forecast, in kWh.
    """

    fit: LeastSquares
    active: Flags
    seen: Flags
    ceiling: float

    def predict(self, drivers: Floats, hours: Indices, waves: Floats) -> Floats:
        by_driver = self.fit.coefficients.reshape(len(DRIVERS), -1) @ waves.T
        kwh = (by_driver * drivers).sum(axis=0).clip(0, self.ceiling)
        return kwh if self.seen[hours].mean() >= 0.5 else np.full(24, np.nan)


@dataclass(frozen=True)
class FittedRegression(FittedModel):
    """`members` are the points that have an equation; `total` is the equation of their sum."""

    members: Indices
    equations: list[Equation]
    total: Equation | None
    with_demand: bool

    def predict(self, history: History) -> Curves:
        forecast = np.full((len(history.kwh), 24), np.nan)
        if self.total is None:
            return forecast
        members = history.of(self.members)
        earlier = _latest_weekday(members.kwh[:, DAYS % 7 :: 7])
        rest = members.rest_days[:, DAYS]
        demand = _expected_demand(history) if self.with_demand else np.zeros(24)
        hours = harmonics.hours_of_year(history.dates[[DAYS]])[0]
        waves = harmonics.waves(hours)

        def solve(equation: Equation, rest: Flags, earlier: Curves) -> Floats:
            return equation.predict(_drivers(demand, rest, equation.active, earlier), hours, waves)

        points = np.array([solve(*each) for each in zip(self.equations, rest, earlier, strict=True)])
        total = solve(self.total, _most_rest(members)[DAYS], earlier.sum(axis=0))
        summed = np.where(np.isnan(points), earlier, points).sum(axis=0)
        scalable = (summed > 0) & ~np.isnan(total)
        forecast[self.members] = points * np.divide(total, summed, out=np.ones(24), where=scalable)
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

    def fit(self, history: History, mapper: Mapper) -> FittedRegression:
        history = replace(history, demand=_training_demand(history))
        hours_read = (~np.isnan(history.kwh[:, _TRAINING])).sum(axis=(1, 2))
        candidates = np.flatnonzero(hours_read >= MIN_HOURS)
        pieces = [candidates[i : i + POINTS_A_PIECE] for i in range(0, len(candidates), POINTS_A_PIECE)]
        fits = list(chain.from_iterable(mapper(fit_equations, [history.of(piece) for piece in pieces])))
        members = candidates[[fit is not None for fit in fits]]
        total = fit_equations(_summed(history.of(members)))[0] if len(members) else None
        return FittedRegression(members, list(filter(None, fits)), total, bool(history.demand.any()))


def fit_equations(history: History) -> list[Equation | None]:
    """An equation for each supply point, or None where too few hours have all the drivers."""
    hours = harmonics.hours_of_year(history.dates[_TRAINING])
    weeks_back = 7 * -(-history.lag_days // 7)
    equations: list[Equation | None] = []
    for curve, rest in zip(history.kwh, history.rest_days[:, _TRAINING], strict=True):
        kwh = curve[_TRAINING].astype(float)
        earlier = np.roll(_carried_by_week(curve), weeks_back, axis=0)[_TRAINING]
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
        equations.append(Equation(fit, active, seen, 2 * np.nanmax(kwh)))
    return equations


def _drivers(demand: Floats, rest: Flags, active: Flags, earlier: Curves) -> Floats:
    return np.array(np.broadcast_arrays(1.0, demand, 2.0 * rest - 1, 2.0 * active - 1, earlier))


def _carried_by_week(values: Curves) -> Curves:
    """Shape (days, 24), with each gap holding the latest value of the same weekday and hour."""
    weeks = np.pad(values, ((0, -len(values) % 7), (0, 0))).reshape(-1, 7 * 24)
    return pd.DataFrame(weeks).ffill().to_numpy().reshape(-1, 24)[: len(values)]


def _latest_weekday(weeks: Curves) -> Curves:
    """The last value along the weeks of shape (points, weeks, 24) that is not NaN."""
    weeks = weeks[:, ::-1]
    return np.take_along_axis(weeks, np.isnan(weeks).argmin(axis=1)[:, None], 1)[:, 0]


def _training_demand(history: History) -> Floats:
    """National demand; or zeros, which drop the driver, unless it covers the readings and is up to date."""
    demand = history.known_demand
    known = np.asarray(np.isnan(demand[_TRAINING]).sum(axis=1) < 24)
    read = np.isin(np.arange(DAYS)[_TRAINING], history.latest_read)
    usable = known[-14:].any() and known[read].sum() >= 0.95 * read.sum()
    return _carried_by_week(demand).astype(float) if usable else np.zeros(demand.shape)


def _expected_demand(history: History) -> Floats:
    forecast = history.demand_forecast[DAYS]
    return np.where(np.isnan(forecast), _carried_by_week(history.known_demand)[DAYS - 7], forecast)


def _summed(history: History) -> History:
    """The points as one curve. Gaps take an earlier week's value, so that the sum always covers them all."""
    total = sum(_carried_by_week(curve).astype(float) for curve in history.kwh)
    unread = np.isnan(history.kwh).all(axis=0)
    return replace(history, kwh=np.where(unread, np.nan, total)[None], holidays=_most_rest(history)[None])


def _most_rest(history: History) -> Flags:
    """The days that are a Sunday or a holiday for most of the energy."""
    size = np.nanmean(history.recent()[1], axis=(1, 2))
    return size @ history.rest_days > size.sum() / 2


def _figures(fit: LeastSquares) -> dict[str, float]:
    return {"r_squared": fit.r_squared, "f": fit.f, "regressors": int(fit.kept.sum()) - 1, "hours": fit.rows}
