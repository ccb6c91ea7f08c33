"""The interface of a consumption model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from vispera.consumption.forecasting.history import LoadHistory
from vispera.core.parallel import Mapper
from vispera.core.settings import Table
from vispera.retailer.load.curves import Curves


@dataclass(frozen=True)
class FitSummary:
    """What a fit can tell about itself. Only `by_point` is personal data.

    A model indexes it by row of the history, and the forecast then by supply point.
    """

    figures: Mapping[str, float] = field(default_factory=dict)
    terms: pd.DataFrame | None = None
    by_point: pd.DataFrame | None = None
    model_text: str = ""


class FittedLoadModel(ABC):
    """A model after its fit. Predicting never changes it."""

    @abstractmethod
    def predict(self, history: LoadHistory) -> Curves:
        """kWh of `history.day`, shape (points, 24); NaN where the model has too little to go on.

        The day may be later than that of the fit. The supply points are the fit's, in the same order.
        """

    def for_other_points(self, history: LoadHistory) -> "FittedLoadModel":
        """The fit for other supply points, from their history as of the same day.

        A large portfolio is fitted on a sample. Override this if the fit holds anything by point.
        """
        return self

    def summary(self) -> FitSummary:
        return FitSummary()


class ConsumptionModel(Table):
    """A model's settings. Fitting is deterministic, and does not depend on points without readings."""

    name: ClassVar[str]  # its key in `MODELS`
    needs: ClassVar[str] = "more readings"  # the history that a supply point must have, in words
    reads_demand: ClassVar[bool] = False
    reads_weather: ClassVar[bool] = False  # if so, it also gets histories without any

    @abstractmethod
    def fit(self, history: LoadHistory) -> FittedLoadModel: ...

    def fit_on_workers(self, history: LoadHistory, mapper: Mapper) -> FittedLoadModel:
        """The same result as `fit`, which a model may reach sooner by spreading its work."""
        return self.fit(history)


class RuleModel(ConsumptionModel, FittedLoadModel):
    """A model with nothing to learn."""

    needs = "one reading"

    def fit(self, history: LoadHistory) -> FittedLoadModel:
        return self
