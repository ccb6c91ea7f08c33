"""LEAR: a LASSO autoregression for each hour (Lago, Marcjasz, De Schutter and Weron, 2021)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from vispera.core.arrays import Floats
from vispera.prices.inputs.fundamentals import (
    day_off,
    gas_plant_cost,
    residual_demand,
    with_price_floor,
    yesterdays_prices,
)
from vispera.prices.inputs.history import FORECASTS, PriceHistory
from vispera.prices.inputs.windows import day_mean, lagged, rolling_mean, rolling_std
from vispera.prices.models.base import FittedModel, Prediction, PriceModel

MAX_LAG = 7
PRICE_LAGS = (1, 2, 3, 7)  # days, as in the paper
MIN_SCALE = 5  # EUR/MWh: after a flat week, an ordinary move must not look enormous
MAX_SCALED_PRICE = 3  # sinh would turn a wild input into a wilder price
MIN_SPREAD = 1e-6  # a column that varies less is constant, and gets no weight


@dataclass(frozen=True)
class Design:
    """One row a day, the last being the day to forecast. Prices are relative to each day's `level`."""

    columns: Floats
    level: Floats
    scale: Floats


@dataclass(frozen=True)
class WindowFit:
    """The 24 regressions of one training window. A missing value counts as its column's mean."""

    weights: Floats  # (24, columns), on standardised columns
    centre: Floats
    spread: Floats
    intercept: Floats

    def apply(self, row: Floats) -> Floats:
        return self.intercept + self.weights @ np.nan_to_num((row - self.centre) / self.spread)


@dataclass(frozen=True)
class FittedLear(FittedModel):
    windows: tuple[WindowFit, ...]

    def predict(self, history: PriceHistory) -> Prediction:
        design = _design(history.last(2 * MAX_LAG))
        scaled = np.mean([window.apply(design.columns[-1]) for window in self.windows], axis=0)
        scaled = np.clip(scaled, -MAX_SCALED_PRICE, MAX_SCALED_PRICE)
        return Prediction(with_price_floor(design.level[-1] + design.scale[-1] * np.sinh(scaled), history))

    @property
    def diagnostics(self) -> dict[str, float]:
        kept_per_hour = [np.count_nonzero(window.weights) / 24 for window in self.windows]
        return {"regressors_kept": float(np.mean(kept_per_hour))}

    def tables(self) -> dict[str, pd.DataFrame]:
        """A row for each hour. Windows are numbered in the order of the settings."""
        columns: dict[str, np.ndarray] = {"hour": np.arange(24)}
        for number, window in enumerate(self.windows, 1):
            columns[f"regressors_kept_{number}"] = np.count_nonzero(window.weights, axis=1)
            columns[f"absolute_weights_{number}"] = np.abs(window.weights).sum(axis=1)
            columns[f"intercept_{number}"] = window.intercept
        return {"fits": pd.DataFrame(columns)}


class Lear(PriceModel):
    """The mean of one fit for each window. `penalty` scales a LASSO penalty of sd(y) / sqrt(rows)."""

    name = "lear"
    reads = (*FORECASTS, "gas_price", "co2_price")
    min_days = 21

    windows: tuple[Annotated[int, Field(ge=14, le=3650)], ...] = Field(default=(364, 1092), min_length=1)
    penalty: float = Field(default=0.3, gt=0)

    def optional_inputs(self, own: Collection[str]) -> set[str]:
        return set(own)

    def fit(self, history: PriceHistory) -> FittedLear:
        return self._fit(history, [None] * len(self.windows))

    def refit(self, history: PriceHistory, previous: FittedModel) -> FittedLear:
        assert isinstance(previous, FittedLear)
        return self._fit(history, [window.weights for window in previous.windows])

    def _fit(self, history: PriceHistory, starts: Sequence[Floats | None]) -> FittedLear:
        history = history.last(max(self.windows) + MAX_LAG)
        design = _design(history)
        days = np.flatnonzero(history.observed_days)[MAX_LAG:]
        columns = design.columns[days]
        targets = np.arcsinh((history.prices - design.level[:-1]) / design.scale[:-1])[days]
        fits = [
            self._fit_window(columns[-window:], targets[-window:], start)
            for window, start in zip(self.windows, starts, strict=True)
        ]
        return FittedLear(tuple(fits))

    def _fit_window(self, columns: Floats, targets: Floats, start: Floats | None) -> WindowFit:
        """`start` holds the weights of an earlier fit, from which the solver needs fewer steps."""
        from vispera.prices.models.lasso import solve_lasso  # numba takes half a second to import

        rows = len(columns)
        missing = np.isnan(columns)
        centred = columns.copy()
        centred[missing] = 0
        centre = centred.sum(axis=0) / np.maximum(rows - np.count_nonzero(missing, axis=0), 1)
        centred -= centre
        centred[missing] = 0
        gram = centred.T @ centred / rows
        spread = np.sqrt(gram.diagonal())
        spread[spread < MIN_SPREAD] = np.inf
        gram /= np.outer(spread, spread)
        intercept = targets.mean(axis=0)
        moments = (targets - intercept).T @ centred / (rows * spread)
        penalties = self.penalty * targets.std(axis=0) / np.sqrt(rows)
        weights = solve_lasso(gram, moments, penalties, np.zeros_like(moments) if start is None else start)
        return WindowFit(weights, centre, spread, intercept)


def _design(history: PriceHistory) -> Design:
    yesterday = yesterdays_prices(history)
    level = rolling_mean(day_mean(yesterday), 7)
    scale = 2 * rolling_std(yesterday, 7) + MIN_SCALE
    blocks = [np.arcsinh((lagged(yesterday, lag - 1) - level) / scale) for lag in PRICE_LAGS]
    if (residual := residual_demand(history)) is not None:
        usual = rolling_mean(lagged(day_mean(residual), 1), 7)
        blocks += [lagged(residual, lag) - usual for lag in (0, 1, 7)]
    if (demand := history.inputs.get("demand_forecast")) is not None:
        blocks.append((demand - lagged(demand, 1))[:, ::3])  # every third hour
    if (cost := gas_plant_cost(history)) is not None:
        blocks += [np.arcsinh((cost - past) / scale) for past in (level, lagged(cost, 1), lagged(cost, 7))]
    for name in history.own_inputs:
        values = history.inputs[name]
        blocks += [
            (values - lagged(values, 1))[:, ::3],
            day_mean(values - rolling_mean(lagged(values, 1), 7)),
        ]
    off = day_off(history)
    weekday_dummies = np.eye(7)[history.weekdays]
    blocks += [weekday_dummies, off, lagged(off, 1)]
    return Design(np.hstack(blocks), level, scale)
