"""The rule to beat."""

from vispera.prices.inputs.history import PriceHistory
from vispera.prices.models.base import FittedModel, Prediction, PriceModel

MONDAY, SATURDAY, SUNDAY = 0, 5, 6


class FittedNaive(FittedModel):
    def predict(self, history: PriceHistory) -> Prediction:
        a_week_ago = history.day.weekday() in (MONDAY, SATURDAY, SUNDAY) and len(history.prices) >= 7
        return Prediction(history.prices[-7 if a_week_ago else -1].copy())


class Naive(PriceModel):
    """A week ago on Monday, Saturday and Sunday; yesterday otherwise."""

    name = "naive"
    min_days = 7

    def fit(self, history: PriceHistory) -> FittedNaive:
        return FittedNaive()
