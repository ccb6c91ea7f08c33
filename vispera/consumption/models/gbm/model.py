"""`gbm` learns how a day departs from the supply point's baseline.

A robust linear fit on the signals goes first, as trees are poor at adding up many weak ones. The trees then
learn what that fit leaves. The constants were tuned on Cambridge and Lleida (docs/consumption.md).
"""

from dataclasses import dataclass, replace

import lightgbm
import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.models.base import ConsumptionModel, FitSummary, FittedLoadModel
from vispera.consumption.models.gbm.features import LoadFeatures, build_features
from vispera.consumption.models.gbm.linear import NO_SLOPES, SlopePrior, Slopes, apply_slopes, fit_slopes
from vispera.consumption.models.gbm.sampling import (
    HOURS_A_DAY,
    TrainingDays,
    daily_kwh,
    sample_days,
    sample_hours,
)
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.arrays import Floats, Integers
from vispera.retailer.load.curves import Curves

MIN_TRAINING_DAYS = 5  # with fewer, the forecast is the baseline
POINT_DAYS_AT_ONCE = 500  # whose features are built together: so few stay in the processor's cache
MAX_DEPARTURE = 8.0  # in units of a point's scale; a greater one is taken as this
TREES = 100
TREES_SHARE = 0.8  # of their correction counts once they have seen a year, and less in proportion before
TREES_WITH_WEATHER, TREES_SHARE_WITH_WEATHER = 200, 1.0  # there is then more to learn, and less noise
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

# Huber's threshold holds up to FEW_POINTS customers of equal size, and grows as the cube of their number.
FEW_POINTS, FEW_POINTS_THRESHOLD = 5, 0.015
LINEAR_THRESHOLD_FACTOR = 6  # the linear fit's threshold, over that of the trees
# The loss caps each error at the threshold, so a small threshold needs a high rate to move as far.
STEP_PER_TREE, MIN_LEARNING_RATE = 0.005, 0.02


@dataclass(frozen=True)
class FittedGbm(FittedLoadModel):
    """`trees` is None when there was too little to learn from, and `response` when there is no weather."""

    response: WeatherResponse | None
    slopes: Slopes = NO_SLOPES
    trees: lightgbm.Booster | None = None
    trees_share: float = 0.0
    rows: int = 0

    def predict(self, history: LoadHistory) -> Curves:
        points = np.arange(len(history.kwh))
        days = np.full(len(points), TARGET_DAY)
        features = build_features(history, points, days, history.last_read, self.response)
        forecast = features.baseline
        if self.trees is not None:
            x = features.matrix(np.arange(forecast.size))
            linear = apply_slopes(x, self.slopes.by_point.repeat(24, axis=0))
            boosted = self.trees.predict(np.column_stack([x, linear]), num_threads=1)
            forecast = forecast + (linear + self.trees_share * boosted).reshape(-1, 24)
        return np.where(features.baseline == 0, 0, forecast.clip(0)) * features.scale

    def for_other_points(self, history: LoadHistory) -> "FittedGbm":
        response = None if self.response is None else WeatherResponse.fit(history)
        return replace(self, response=response, slopes=self.slopes.for_other_points(len(history.kwh)))

    def summary(self) -> FitSummary:
        if self.trees is None:
            return FitSummary({"hours": 0})
        terms = pd.DataFrame(
            {"feature": self.trees.feature_name(), "gain": self.trees.feature_importance("gain")}
        )
        figures = {"hours": self.rows, "trees_share": self.trees_share}
        return FitSummary(figures, terms, model_text=self.trees.model_to_string())


class LoadGbm(ConsumptionModel):
    name = "gbm"
    needs = "a reading for each hour of the day"
    reads_demand = True
    reads_weather = True

    def fit(self, history: LoadHistory) -> FittedGbm:
        random, sizes = np.random.default_rng(0), daily_kwh(history)
        sample = sample_days(history, sizes, random)
        response = WeatherResponse.fit(history) if history.weather.is_enough else None
        days_seen = len(np.unique(sample.days))
        if days_seen < MIN_TRAINING_DAYS:
            return FittedGbm(response)

        was_read = ~np.isnan(history.kwh[sample.points, sample.days])
        rows, weight = sample_hours(sample.weight, was_read, random)
        features, x, departure = _training_table(history, sample, rows, response)
        usable = np.isfinite(departure)
        if usable.sum() < MIN_TRAINING_DAYS * HOURS_A_DAY:
            return FittedGbm(response)

        rows, weight = rows[usable], weight[usable] / weight[usable].mean()
        x, y = x[usable], departure[usable].clip(-MAX_DEPARTURE, MAX_DEPARTURE)
        signals, point_of_row = x[:, : len(features.signals)].astype(float), sample.points[rows // 24]
        threshold = _huber_threshold(sizes, history.represents)
        prior = SlopePrior.of(features.signals, days_seen)
        linear_threshold = LINEAR_THRESHOLD_FACTOR * threshold
        slopes = fit_slopes(signals, y, weight, point_of_row, len(sizes), linear_threshold, prior)
        linear = apply_slopes(x, slopes.by_point[point_of_row])

        names = [*features.names, "linear"]
        data = lightgbm.Dataset(np.column_stack([x, linear]), y - linear, weight=weight, feature_name=names)
        learning_rate = max(STEP_PER_TREE / threshold, MIN_LEARNING_RATE)
        rounds, share = (
            (TREES, TREES_SHARE) if response is None else (TREES_WITH_WEATHER, TREES_SHARE_WITH_WEATHER)
        )
        trees = lightgbm.train(BOOSTING | {"alpha": threshold, "learning_rate": learning_rate}, data, rounds)
        return FittedGbm(response, slopes, trees, share * min(days_seen / 365, 1), len(rows))


def _training_table(
    history: LoadHistory, sample: TrainingDays, rows: Integers, response: WeatherResponse | None
) -> tuple[LoadFeatures, Curves, Curves]:
    """The features of `rows` and their departures from the baseline, after a sample that names them."""
    x, departures = [], []
    for start in range(0, len(sample.days), POINT_DAYS_AT_ONCE):
        part = slice(start, start + POINT_DAYS_AT_ONCE)
        points, days = sample.points[part], sample.days[part]
        own_rows = rows[(rows >= 24 * part.start) & (rows < 24 * part.stop)] - 24 * start
        features = build_features(history, points, days, sample.last_read[part], response)
        with np.errstate(invalid="ignore", divide="ignore"):
            departure = history.kwh[points, days] / features.scale - features.baseline
        x.append(features.matrix(own_rows))
        departures.append(departure.ravel()[own_rows])
    return features, np.concatenate(x), np.concatenate(departures)


def _huber_threshold(sizes: Floats, represents: Floats) -> float:
    """Where Huber's loss turns from squares to absolute values, in units of a point's scale.

    A few large customers are best forecast by their medians. The medians of many small ones add up to too
    little, so the more points share the load, the closer the loss gets to squares, which gives means.
    """
    sizes, represents = sizes[sizes > 0], represents[sizes > 0]
    effective_points = float(represents @ sizes) ** 2 / float(
        represents @ sizes**2
    )  # Kish's effective sample size
    return FEW_POINTS_THRESHOLD * max(effective_points / FEW_POINTS, 1) ** 3
