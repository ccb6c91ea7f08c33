"""The interface of a price model."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.core.settings import Table
from vispera.prices.inputs.history import PriceHistory


@dataclass(frozen=True)
class Prediction:
    """One day's 24 clock hours, in EUR/MWh.

    `spread` is the model's own view of each hour's standard error; only its changes matter, as bands are
    calibrated on past errors.
    """

    prices: Floats
    spread: Floats | None = None

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if given is None and name == "spread":
                continue
            values = np.array(given, float)
            if values.shape != (24,):
                raise ValueError(f"its {name} should have the shape (24,), not {values.shape}")
            if not np.isfinite(values).all():
                raise ArithmeticError("its forecast is not a number")
            object.__setattr__(self, name, values)


class FittedModel(ABC):
    """Picklable and never changed by use."""

    @abstractmethod
    def predict(self, history: PriceHistory) -> Prediction:
        """Forecast `history.day`, which may be later than the day of the fit. The inputs are the fit's."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What the user should know about the fit, such as a fallback."""
        return ()

    @property
    def diagnostics(self) -> Mapping[str, float]:
        """Figures of the fit, for MLflow."""
        return {}

    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The fit in detail, for MLflow. A model with a fit for each clock hour gives them as `fits`."""
        return {}


class FittedForDays(FittedModel):
    """Forecasts later days from the origin itself. Other fits take their own forecasts as prices."""

    @abstractmethod
    def predict_days(self, history: PriceHistory, days: int) -> list[Prediction]:
        """Forecast `days` days from `history.day` on."""

    def predict(self, history: PriceHistory) -> Prediction:
        return self.predict_days(history, 1)[0]


class PriceModel(Table):
    """A model's settings. Its fields are the keys of `[prices.<name>]`; fitting is deterministic."""

    name: ClassVar[str]
    reads: ClassVar[tuple[str, ...]] = ()  # the inputs it can use; it must work with any subset
    min_days: ClassVar[int] = 7  # of prices

    refit_days: int = Field(default=1, ge=1, le=366)

    def __hash__(self) -> int:
        return hash(type(self))  # a setting may be a list, which has no hash

    def optional_inputs(self, own: Collection[str]) -> set[str]:
        """What it also uses, and a home may well lack. `own` names the user's series."""
        return set()

    @abstractmethod
    def fit(self, history: PriceHistory) -> FittedModel: ...

    def refit(self, history: PriceHistory, previous: FittedModel) -> FittedModel:
        """The same result as `fit`, which a model may reach sooner from an earlier fit."""
        return self.fit(history)
