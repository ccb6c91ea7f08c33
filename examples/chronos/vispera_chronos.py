"""Amazon's pretrained Chronos-2 as a price model. Its weights are downloaded on first use."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import Field

from vispera.api import FittedModel, Prediction, PriceHistory, PriceModel


class Chronos2(PriceModel):
    """The fields are the keys of `[prices.chronos-2]`. `checkpoint` is on Hugging Face, or is a folder."""

    name = "chronos-2"
    reads = ("demand_forecast", "wind_solar_forecast")
    min_days = 14

    checkpoint: str = "amazon/chronos-2"
    context_days: int = Field(default=84, ge=7, le=340)

    def fit(self, history: PriceHistory) -> FittedModel:
        return Pretrained(self)  # there is nothing to learn


@dataclass(frozen=True)
class Pretrained(FittedModel):
    """It holds no weights, so it is small enough to send to a worker and to log."""

    settings: Chronos2

    def predict(self, history: PriceHistory) -> Prediction:
        recent = history.last(self.settings.context_days)
        task: dict[str, Any] = {"target": recent.prices.ravel()}
        if recent.inputs.keys() >= set(Chronos2.reads):
            residual = recent.inputs["demand_forecast"] - recent.inputs["wind_solar_forecast"]
            task["past_covariates"] = {"residual_demand": residual[:-1].ravel()}
            task["future_covariates"] = {"residual_demand": residual[-1]}  # the last row is the day's own
        quantiles, _ = _pipeline(self.settings.checkpoint).predict_quantiles([task], 24, [0.1, 0.5, 0.9])
        low, median, high = quantiles[0][0].numpy().T
        return Prediction(median, spread=high - low)


@cache
def _pipeline(checkpoint: str) -> Any:
    from chronos import Chronos2Pipeline  # seconds to import, which other models' runs are spared

    return Chronos2Pipeline.from_pretrained(checkpoint, device_map="cpu")
