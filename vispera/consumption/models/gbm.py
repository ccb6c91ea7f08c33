"""One gradient-boosted model over all supply points.

It learns how a day departs from the point's baseline. A robust linear fit on the clues goes first, as trees
are poor at adding up many weak signals; a point with enough history bends its slopes its own way. The trees
then learn what that fit leaves.
"""

from dataclasses import dataclass

import lightgbm
import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import DAYS, Curves, History, Indices
from vispera.consumption.models.base import ConsumptionModel, FitSummary, FittedModel
from vispera.consumption.models.features import describe
from vispera.core.arrays import Floats
from vispera.core.parallel import Mapper

TRAINING_DAYS = 730
MIN_TRAINING_DAYS = 21  # with fewer, the forecast is the baseline
MAX_POINT_DAYS = 14_000  # a larger portfolio is sampled, so the cost of a fit has a ceiling
HOURS_A_DAY = 6  # of each point-day, on average; neighbouring hours repeat each other
LATE_SHARE = 0.05  # of point-days are shown with their last readings held back
TREES = 100
TREES_SHARE = 0.8  # of their correction counts once they have seen a year, and less in proportion before
BOOSTING = {
    "objective": "huber",
    "num_leaves": 31,
    "min_data_in_leaf": 100,
    "feature_fraction": 0.4,
    "extra_trees": True,
    "max_bin": 63,
    "num_threads": 1,
    "force_col_wise": True,
    "deterministic": True,
    "verbose": -1,
}
_WILDEST = 8.0  # a greater departure is taken as this


@dataclass(frozen=True)
class FittedGbm(FittedModel):
    """`slopes` has shape (points, clues). `trees` is None when there was too little to learn from."""

    slopes: Floats
    trees: lightgbm.Booster | None = None
    trees_share: float = 0.0
    rows: int = 0

    def predict(self, history: History) -> Curves:
        points = np.arange(len(history.kwh))
        features = describe(history, points, np.full(len(points), DAYS), history.latest_read[:, -1])
        forecast = features.baseline
        if self.trees is not None:
            x = features.matrix(np.arange(forecast.size))
            linear = _linear(x, self.slopes.repeat(24, axis=0))
            boosted = self.trees.predict(np.column_stack([x, linear]), num_threads=1)
            forecast = forecast + (linear + self.trees_share * boosted).reshape(-1, 24)
        return np.where(features.baseline == 0, 0, forecast.clip(0)) * features.scale

    def summary(self) -> FitSummary:
        if self.trees is None:
            return FitSummary({"hours": 0})
        terms = pd.DataFrame(
            {"feature": self.trees.feature_name(), "gain": self.trees.feature_importance("gain")}
        )
        figures = {"hours": self.rows, "trees_share": self.trees_share}
        return FitSummary(figures, terms, saved=self.trees.model_to_string())


class Gbm(ConsumptionModel):
    name = "gbm"
    needs = "a reading for each hour of the day"
    reads_demand = True

    def fit(self, history: History, mapper: Mapper) -> FittedGbm:
        random, sizes = np.random.default_rng(0), _sizes(history)
        points, days, last_read, emphasis = _examples(history, sizes, random)
        if (days_seen := len(np.unique(days))) < MIN_TRAINING_DAYS:
            return FittedGbm(np.empty(0))
        features = describe(history, points, days, last_read)
        with np.errstate(invalid="ignore", divide="ignore"):
            departure = history.kwh[points, days] / features.scale - features.baseline
        chance = HOURS_A_DAY / 24 * emphasis**0.5 / (emphasis**0.5).mean()
        rows = np.flatnonzero((random.random(departure.shape) < chance[:, None]) & np.isfinite(departure))
        if len(rows) < MIN_TRAINING_DAYS * HOURS_A_DAY:
            return FittedGbm(np.empty(0))
        x, y = features.matrix(rows), departure.ravel()[rows].clip(-_WILDEST, _WILDEST)
        weight = (emphasis / chance.clip(max=1))[rows // 24]
        weight /= weight.mean()
        owner, outlier, clues = points[rows // 24], _outlier_for(sizes), x[:, : len(features.clues)]
        slopes = _slopes(clues.astype(float), y, weight, owner, len(sizes), 6 * outlier)
        linear, names = _linear(x, slopes[owner]), [*features.names, "linear"]
        data = lightgbm.Dataset(np.column_stack([x, linear]), y - linear, weight=weight, feature_name=names)
        pace = {
            "alpha": outlier,
            "learning_rate": max(0.005 / outlier, 0.02),
        }  # capped errors need long steps
        trees = lightgbm.train(BOOSTING | pace, data, TREES)
        return FittedGbm(slopes, trees, TREES_SHARE * min(days_seen / 365, 1), len(rows))


def _sizes(history: History) -> Floats:
    """Each point's kWh on a mean day of the training period."""
    kwh = history.kwh[:, -TRAINING_DAYS:]
    return 24 * np.nansum(kwh, axis=(1, 2), dtype=float) / (~np.isnan(kwh)).sum(axis=(1, 2)).clip(1)


def _outlier_for(sizes: Floats) -> float:
    """Where Huber's loss turns from squares to absolute values, in units of a point's scale.

    A few large customers are best forecast by their medians. The medians of many small ones add up to too
    little, so the more points share the load, the closer the loss gets to squares, which gives means.
    """
    sizes = sizes[sizes > 0]
    effective_points = sizes.sum() ** 2 / (sizes**2).sum()
    return 0.015 * max(effective_points / 5, 1) ** 3


def _examples(
    history: History, sizes: Floats, random: np.random.Generator
) -> tuple[Indices, Indices, Indices, Floats]:
    """Points, days, the last days read before them, and weights. Large customers count for more."""
    in_training = (history.latest_read == np.arange(DAYS)) & (np.arange(DAYS) >= DAYS - TRAINING_DAYS)
    points, days = np.nonzero(in_training & (sizes > 0)[:, None])
    chance = np.ones(len(points))
    if len(points) > MAX_POINT_DAYS:
        chance = (sizes[points] * MAX_POINT_DAYS / sizes[points].sum()).clip(max=1)
    held_back = random.integers(1, 15, len(points)) * (random.random(len(points)) < LATE_SHARE)
    last_read = history.latest_read[points, days - history.lag_days - held_back]
    has_a_week = history.latest_read[points, (last_read - 6).clip(0)] >= 0
    taken = (random.random(len(points)) < chance) & has_a_week
    return points[taken], days[taken], last_read[taken], (sizes[points] / chance)[taken]


def _slopes(x: Floats, y: Floats, weight: Floats, owner: Indices, points: int, outlier: float) -> Floats:
    """Each point's slopes: ridge regressions under Huber's loss, first of all rows and then of its own.

    The shared penalty keeps a clue that is seldom known near zero. A point's own is heavy until it has
    some thousands of rows.
    """
    identity, trust = np.eye(x.shape[1]), np.ones(len(y))
    for _ in range(3):
        weighted = x.T * (weight * trust)
        shared = np.linalg.solve(weighted @ x + identity * (3 + len(y) / 10_000), weighted @ y)
        left = y - x @ shared
        trust = 1 / np.maximum(1, abs(left) / outlier)
    slopes = np.tile(shared, (points, 1))
    for point, rows in pd.Series(owner).groupby(owner).indices.items():
        weighted = x[rows].T * trust[rows]
        squares = weighted @ x[rows]
        penalty = (0.05 + (1000 / len(rows)) ** 2) * squares.diagonal().mean() + 1e-9
        slopes[point] += np.linalg.solve(squares + identity * penalty, weighted @ left[rows])
    return slopes


def _linear(x: Curves, slopes: Floats) -> Floats:
    return (x[:, : slopes.shape[1]] * slopes).sum(axis=1).astype(np.float32)
