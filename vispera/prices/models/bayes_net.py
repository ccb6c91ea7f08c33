"""The network of Santos Martín (2017), which forecasts the day's mean price."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.market.holidays import holiday_share
from vispera.prices.inputs.history import FORECASTS, PriceHistory
from vispera.prices.models.base import FittedModel, Prediction, PriceModel
from vispera.prices.models.network import Network, Training, train_bayesian, train_with_early_stopping

WEEK = 7
SATURDAY = 5
ENOUGH_DAYS = 120  # an input is used if it leaves this many days to learn from, or half of the window
SHAPE_WEEKS = 4
MIN_UNIT = 5.0  # EUR/MWh: after a flat week, an ordinary move must not look enormous
# Each key is used only when the thesis's own inputs, which it stands for, are missing.
SUBSTITUTES = {
    "wind_solar_forecast": {"wind_forecast", "solar_forecast"},
    "nuclear_generation": {"nuclear_availability"},
    "hydro_generation": {"hydro_reserves"},
}


@dataclass(frozen=True)
class DailyDesign:
    """One row a day, up to the day to forecast. The network learns `(mean price - level) / unit`."""

    inputs: Floats
    level: Floats
    unit: Floats


@dataclass(frozen=True)
class MinMax:
    """Maps the range of each column to -1 to 1, and a constant column to 0."""

    middle: Floats
    radius: Floats

    @classmethod
    def of(cls, values: Floats) -> "MinMax":
        low, high = values.min(axis=0), values.max(axis=0)
        return cls((low + high) / 2, (high - low) / 2)

    def scale(self, values: Floats) -> Floats:
        return (values - self.middle) / np.where(self.radius > 1e-9, self.radius, np.inf)

    def restore(self, scaled: Floats) -> Floats:
        return self.middle + scaled * self.radius


@dataclass(frozen=True)
class FittedBayesNet(FittedModel):
    settings: "BayesNet"
    series: tuple[str, ...]
    too_short: tuple[str, ...]
    days: int
    input_range: MinMax
    price_range: MinMax
    training: Training

    def predict(self, history: PriceHistory) -> Prediction:
        daily = self.settings.daily(history.last(WEEK), self.series)
        output = self.training.network(self.input_range.scale(daily.inputs[-1:]))
        mean = daily.level[-1] + daily.unit[-1] * self.price_range.restore(output)[0]
        return Prediction(spread_over_hours(mean, history.prices))

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            Notice.warning("inputs", f"{name} has too few days to learn from, and is left out.")
            for name in self.too_short
        )

    @property
    def diagnostics(self) -> Mapping[str, float]:
        figures = {
            "gamma": self.training.gamma,
            "weights": len(self.training.network.weights),
            "training_days": self.days,
            "training_steps": self.training.steps,
        }
        return {name: value for name, value in figures.items() if value is not None}


class BayesNet(PriceModel):
    """A small network for the daily mean, spread over the hours with a recent shape."""

    name = "bayes-net"
    reads = (
        *FORECASTS,
        "nuclear_availability",
        "nuclear_generation",
        "hydro_reserves",
        "hydro_generation",
        "gas_price",
    )
    min_days = 28

    refit_days: int = Field(default=7, ge=1, le=366)
    window_days: int = Field(default=730, ge=21, le=3660)
    hidden_units: int = Field(default=12, ge=1, le=50)
    training: Literal["bayesian", "early-stopping"] = "bayesian"
    regional_holidays: bool = True
    recent_prices: bool = True
    gas: bool = True
    seed: int = Field(default=0, ge=0)

    def fit(self, history: PriceHistory) -> FittedBayesNet:
        history = history.last(self.window_days + WEEK + history.guessed)
        known = slice(WEEK, len(history.prices) - history.guessed)
        series, too_short = self._choose_series(history, known)
        daily = self.daily(history, series)
        inputs = daily.inputs[known]
        means = (history.prices[known].mean(axis=1) - daily.level[known]) / daily.unit[known]
        complete = ~np.isnan(inputs).any(axis=1)
        inputs, means = inputs[complete], means[complete]
        input_range, price_range = MinMax.of(inputs), MinMax.of(means)
        training = self._train(input_range.scale(inputs), price_range.scale(means))
        return FittedBayesNet(self, series, too_short, len(means), input_range, price_range, training)

    def daily(self, history: PriceHistory, series: tuple[str, ...]) -> DailyDesign:
        """With `recent_prices`, each value is relative to the week before, so the first week is NaN."""
        days = len(history.prices) + 1
        holidays = holiday_share(history.first_day, days, regional=self.regional_holidays)
        day_off = np.where(history.weekdays >= SATURDAY, 1.0, holidays)
        calendar = [history.weekdays + 1.0, day_off]
        values = [_daily_mean(history.inputs[name]) for name in series]
        if not self.recent_prices:
            return DailyDesign(np.column_stack(calendar + values), np.zeros(days), np.ones(days))
        means = _week_before(history.prices.mean(axis=1))
        level = means.mean(axis=1)
        unit = _week_before(history.prices.std(axis=1)).mean(axis=1) + means.std(axis=1) + MIN_UNIT
        yesterday, a_week_ago = means[:, -1], means[:, 0]
        prices = [(yesterday - level) / unit, (a_week_ago - level) / unit, unit]
        return DailyDesign(
            np.column_stack([*calendar, *map(_change_from_week_before, values), *prices]), level, unit
        )

    def _choose_series(self, history: PriceHistory, known: slice) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The stored inputs to use, and those left out because they would cost too many days."""
        usable = np.ones(known.stop - known.start, bool)
        enough = min(ENOUGH_DAYS, len(usable) / 2)
        used: list[str] = []
        too_short = []
        for name in self.reads:
            redundant = name in SUBSTITUTES and SUBSTITUTES[name].issubset(used)
            switched_off = name == "gas_price" and not self.gas
            if name not in history.inputs or redundant or switched_off:
                continue
            remaining = usable & ~np.isnan(_daily_mean(history.inputs[name])[known])
            if remaining.sum() >= enough:
                used.append(name)
                usable = remaining
            else:
                too_short.append(name)
        return tuple(used), tuple(too_short)

    def _train(self, inputs: Floats, targets: Floats) -> Training:
        generator = np.random.default_rng(self.seed)
        network = Network.random(inputs.shape[1], self.hidden_units, generator)
        if self.training == "bayesian":
            return train_bayesian(network, inputs, targets)
        return train_with_early_stopping(network, inputs, targets, generator)


def spread_over_hours(mean: float, prices: Floats) -> Floats:
    """24 prices with this mean: half the shape of the last week, half that of the same weekday lately.

    Prices pile up at zero rather than pass through it, so the curve stops at zero or at the lowest recent
    price, and the other hours give way to keep the mean. A mean under that floor is raised to it.
    """
    recent = prices[-SHAPE_WEEKS * WEEK :]
    last_week = recent[-WEEK:].mean(axis=0)
    same_weekday = recent[-WEEK::-WEEK].mean(axis=0)
    shape = (last_week + same_weekday) / 2
    floor = min(recent.min(), 0.0)
    if mean <= floor:
        return np.full(24, floor)
    above = np.maximum(shape - shape.mean() + (mean - floor), 0.0)
    return floor + above * (mean - floor) / above.mean()


def _daily_mean(values: Floats) -> Floats:
    return values.reshape(len(values), -1).mean(axis=1)


def _week_before(values: Floats) -> Floats:
    """For each day of `values` and the next, the seven before it, oldest first: shape (n + 1, 7)."""
    return np.lib.stride_tricks.sliding_window_view(np.append(np.full(WEEK, np.nan), values), WEEK)


def _change_from_week_before(values: Floats) -> Floats:
    """Each day's value less the mean of those known in the week before; 0 if none is."""
    changes = values[:, None] - _week_before(values[:-1])
    mean = np.nansum(changes, axis=1) / np.maximum(np.isfinite(changes).sum(axis=1), 1)
    return np.where(np.isnan(values), np.nan, mean)
