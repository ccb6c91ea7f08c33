"""One gradient-boosted model over all supply points.

It learns how a day departs from the point's baseline. A robust linear fit on the clues goes first, as
trees are poor at adding up many weak signals. The trees then minimise the squared error of what is left:
a bid needs means, since the medians of many small customers add up to too little.
"""

from dataclasses import dataclass

import lightgbm
import numpy as np
import pandas as pd

from vispera.consumption.history import DAYS, Curves, History, Indices
from vispera.consumption.models.base import ConsumptionModel, FitSummary, FittedModel
from vispera.consumption.models.features import describe
from vispera.market.grid import Floats
from vispera.parallel import Mapper

TRAINING_DAYS = 730
MIN_TRAINING_DAYS = 21  # with fewer, the forecast is the baseline
MAX_POINT_DAYS = 14_000  # a larger portfolio is sampled, so the cost of a fit has a ceiling
HOURS_A_DAY = 8  # of each point-day; neighbouring hours repeat each other
LATE_SHARE = 0.1  # of point-days are shown with their last readings held back
TREES = 70
BOOSTING = {
    "objective": "l2",
    "learning_rate": 0.03,
    "num_leaves": 31,
    "min_data_in_leaf": 100,
    "feature_fraction": 0.5,
    "extra_trees": True,
    "max_bin": 63,
    "num_threads": 1,
    "force_col_wise": True,
    "deterministic": True,
    "verbose": -1,
}
_OUTLIER = 0.1  # of a point's scale: the linear fit gives less weight to errors beyond it
_WILDEST = 4.0  # a greater departure is taken as this


@dataclass(frozen=True)
class FittedGbm(FittedModel):
    """`trees` is None when there was too little to learn from."""

    slopes: Floats
    trees: lightgbm.Booster | None
    rows: int

    def predict(self, history: History) -> Curves:
        points = np.arange(len(history.kwh))
        features = describe(history, points, np.full(len(points), DAYS), history.latest_read[:, -1])
        forecast = features.baseline
        if self.trees is not None:
            x = features.matrix()
            linear = (x[:, : len(self.slopes)] * self.slopes).sum(axis=1)
            boosted = self.trees.predict(np.column_stack([x, linear]), num_threads=1)
            forecast = forecast + (linear + boosted).reshape(-1, 24)
        return np.where(features.baseline == 0, 0, forecast.clip(0)) * features.scale

    def summary(self) -> FitSummary:
        if self.trees is None:
            return FitSummary({"hours": 0})
        terms = {
            "feature": self.trees.feature_name(),
            "slope": self.slopes,
            "gain": self.trees.feature_importance("gain"),
        }
        table = pd.DataFrame({name: pd.Series(column) for name, column in terms.items()})
        return FitSummary({"hours": self.rows}, table, saved=self.trees.model_to_string())


class Gbm(ConsumptionModel):
    name = "gbm"
    needs = "a reading for each hour of the day"
    reads_demand = True

    def fit(self, history: History, mapper: Mapper) -> FittedGbm:
        random = np.random.default_rng(0)
        points, days, last_read, emphasis = _examples(history, random)
        if len(np.unique(days)) < MIN_TRAINING_DAYS:
            return FittedGbm(np.empty(0), None, 0)
        features = describe(history, points, days, last_read)
        with np.errstate(invalid="ignore", divide="ignore"):
            departure = history.kwh[points, days] / features.scale - features.baseline
        chosen = random.random(departure.shape) < HOURS_A_DAY / 24
        rows = np.flatnonzero(chosen & np.isfinite(departure))
        if len(rows) < MIN_TRAINING_DAYS * HOURS_A_DAY:
            return FittedGbm(np.empty(0), None, 0)
        x, y = features.matrix()[rows], departure.ravel()[rows].clip(-_WILDEST, _WILDEST)
        weight = emphasis[rows // 24] / emphasis[rows // 24].mean()
        clues = x[:, : len(features.clues)].astype(float)
        slopes = _robust_ridge(clues, y, weight)
        linear = clues @ slopes
        data = lightgbm.Dataset(
            np.column_stack([x, linear]), y - linear, weight=weight, feature_name=[*features.names, "linear"]
        )
        return FittedGbm(slopes, lightgbm.train(BOOSTING, data, TREES), len(rows))


def _examples(history: History, random: np.random.Generator) -> tuple[Indices, Indices, Indices, Floats]:
    """Points, days, the last days read before them, and weights. Large customers count for more."""
    first = DAYS - TRAINING_DAYS
    daily = np.nansum(history.kwh[:, first:], axis=2)
    read = history.latest_read[:, first:] == np.arange(first, DAYS)
    size = (daily.sum(axis=1) / read.sum(axis=1).clip(1)).astype(float)
    points, days = np.nonzero(read & (size > 0)[:, None])
    chance = (size[points] * MAX_POINT_DAYS / size[points].sum()).clip(max=1)
    if len(points) <= MAX_POINT_DAYS:
        chance[:] = 1
    held_back = random.integers(1, 15, len(points)) * (random.random(len(points)) < LATE_SHARE)
    days += first
    last_read = history.latest_read[points, days - history.lag_days - held_back]
    week_read = history.latest_read[points, (last_read - 6).clip(0)] >= 0
    taken = (random.random(len(points)) < chance) & week_read
    return points[taken], days[taken], last_read[taken], (size[points] / chance)[taken]


def _robust_ridge(x: Floats, y: Floats, weight: Floats) -> Floats:
    """Huber's loss by reweighted least squares. The penalty keeps a clue that is seldom known near zero."""
    penalty = np.eye(x.shape[1]) * (3 + len(y) / 10_000)
    trust = weight
    for _ in range(3):
        weighted = x.T * trust
        slopes = np.linalg.solve(weighted @ x + penalty, weighted @ y)
        trust = weight / np.maximum(1, abs(y - x @ slopes) / _OUTLIER)
    return slopes
