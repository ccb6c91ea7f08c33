"""The week ahead: a small median regression for each day of it, so that no forecast is fed back."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from vispera.core.arrays import Floats
from vispera.prices.inputs.fundamentals import with_price_floor
from vispera.prices.inputs.history import FORECASTS, FRONT_MONTH, WEEK_DAYS, PriceHistory, for_later_days
from vispera.prices.inputs.week import LOOKBACK_DAYS, WeekFeatures
from vispera.prices.models.base import FittedForDays, Prediction, PriceModel

WARM_UP_DAYS = 7  # the first days lack a week of prices behind them, and are not learnt from
LEARNT_HOURS = slice(1, 24, 4)  # a day's hours err together, so six of them teach as much as all
REWEIGHTINGS = 6  # each takes least squares closer to least absolute errors
MIN_RESIDUAL = 0.1  # in units of volatility: an exact hit must not get an endless weight
PRIOR_DAYS = 20  # a feature that has been there for this many days gets half of its fitted weight
TINY = 1e-9


@dataclass(frozen=True)
class FittedWeek(FittedForDays):
    """`weights` has the regression of each day, from the origin's own on."""

    weights: tuple[Floats, ...]
    edition: int = 1  # fits from before there were editions lack the field

    def predict_days(self, history: PriceHistory, days: int) -> list[Prediction]:
        features = WeekFeatures(history.last(LOOKBACK_DAYS), self.edition)
        predictions = []
        for days_on, weights in enumerate(self.weights[:days]):
            examples = features.examples(days_on)
            prices = examples.base[-1] + examples.scale[-1] * (examples.columns[-1] @ weights)
            predictions.append(Prediction(with_price_floor(prices, history)))
        return predictions


class Week(PriceModel):
    """Corrects what recent days of the same kind were paid. `penalty` shrinks the correction."""

    name = "week"
    reads = (*FORECASTS, "gas_price", "co2_price")
    min_days = 28

    refit_days: int = Field(default=28, ge=1, le=366)
    window_days: int = Field(default=1500, ge=28)
    penalty: float = Field(default=0.1, ge=0)
    edition: int = Field(default=2, ge=1, le=2)

    def optional_inputs(self, own: Collection[str]) -> set[str]:
        return {FRONT_MONTH, *own, *map(for_later_days, own)}

    def fit(self, history: PriceHistory) -> FittedWeek:
        history = history.last(self.window_days + LOOKBACK_DAYS)
        features = WeekFeatures(history, self.edition)
        priced_days = np.flatnonzero(history.observed_days)[-self.window_days :]
        weights = []
        for days_on in range(WEEK_DAYS):
            examples = features.examples(days_on)
            days = priced_days[priced_days - days_on >= WARM_UP_DAYS]
            origins = days - days_on
            targets = (history.prices[days] - examples.base[origins]) / examples.scale[origins]
            columns = examples.columns[origins]
            weights.append(self._median_regression(columns[:, LEARNT_HOURS], targets[:, LEARNT_HOURS]))
        return FittedWeek(tuple(weights), self.edition)

    def _median_regression(self, columns: Floats, targets: Floats) -> Floats:
        """Ridge, by reweighted least squares. `columns` is (days, hours, features), and 0 where unknown."""
        days_known = columns.any(axis=1).sum(axis=0)
        shrinkage = self.penalty + PRIOR_DAYS / np.maximum(days_known, 1)
        rows, targets = columns.reshape(-1, columns.shape[-1]), targets.ravel()
        residuals = np.ones(len(targets))
        for _ in range(REWEIGHTINGS):
            weighted = rows.T / np.maximum(np.abs(residuals), MIN_RESIDUAL)
            gram = weighted @ rows
            ridge = np.diag(shrinkage * gram.diagonal() + TINY)
            weights = np.linalg.solve(gram + ridge, weighted @ targets)
            residuals = targets - rows @ weights
        return weights
