"""What `gbm` and `mlp` share: one learner for all hours, on the table of `features`."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from pydantic import Field

from vispera.core.arrays import Floats
from vispera.prices.inputs.features import LOOKBACK_DAYS, OPTIONAL_READS, READS, Features
from vispera.prices.inputs.fundamentals import with_price_floor
from vispera.prices.inputs.history import PriceHistory
from vispera.prices.inputs.scaling import Scaling, scaled_examples
from vispera.prices.models.base import FittedModel, Prediction, PriceModel

WARM_UP_DAYS = 7  # the first days lack a week of prices behind them, and are not learnt from
MIN_SPREAD = 1e-9  # constant prices must not divide by zero


class Learner(Protocol):
    def predict(self, rows: np.ndarray, /) -> np.ndarray: ...


@dataclass(frozen=True)
class Part:
    """A learner of targets that were standardised by `centre` and `spread`."""

    scaling: Scaling
    learner: Learner
    centre: float
    spread: float


@dataclass(frozen=True)
class FittedPooled(FittedModel):
    parts: tuple[Part, ...]
    edition: int = 1  # fits from before there were editions lack the field

    def predict(self, history: PriceHistory) -> Prediction:
        features = Features.of(history.last(LOOKBACK_DAYS), self.edition)
        forecasts = []
        for part in self.parts:
            examples = scaled_examples(features, part.scaling)
            target = np.asarray(part.learner.predict(examples.columns[-1]), float)
            forecasts.append(examples.last_day_prices(part.centre + part.spread * target))
        return Prediction(with_price_floor(np.mean(forecasts, axis=0), history))


class PooledModel(PriceModel):
    """The mean of one learner for each of `scalings`. A day's weight halves every `half_life_days`."""

    reads = READS
    min_days = 35

    window_days: int = Field(default=1500, ge=28)
    half_life_days: float = Field(default=500, ge=7)
    scalings: tuple[Scaling, ...] = Field(default=("ratio", "residual"), min_length=1)
    seed: int = Field(default=0, ge=0)
    edition: int = Field(default=2, ge=1, le=2)

    def optional_inputs(self, own: Collection[str]) -> set[str]:
        return {*OPTIONAL_READS, *own} if self.edition > 1 else set()

    def fit(self, history: PriceHistory) -> FittedPooled:
        history = history.last(self.window_days + LOOKBACK_DAYS)
        features = Features.of(history, self.edition)
        days = np.flatnonzero(history.observed_days)[WARM_UP_DAYS:][-self.window_days :]
        age_days = days[-1] - days
        weights = np.repeat(0.5 ** (age_days / self.half_life_days), 24)
        random = np.random.default_rng([self.seed, history.day.toordinal()])
        parts = []
        for scaling in self.scalings:
            examples = scaled_examples(features, scaling)
            rows = np.ascontiguousarray(examples.columns[days]).reshape(len(weights), -1)
            targets = examples.targets(history.prices)[days].ravel()
            centre = float(np.median(targets))
            mean_deviation = float(np.average(np.abs(targets - centre), weights=weights))
            spread = max(mean_deviation, MIN_SPREAD)
            learner = self.learn(rows, (targets - centre) / spread, weights, random)
            parts.append(Part(scaling, learner, centre, spread))
        return FittedPooled(tuple(parts), self.edition)

    @abstractmethod
    def learn(
        self, rows: np.ndarray, targets: Floats, weights: Floats, random: np.random.Generator
    ) -> Learner:
        """Fit the median of `targets`. `rows` are in time order and may hold NaN."""
