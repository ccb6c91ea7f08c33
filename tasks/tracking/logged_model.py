"""A fitted price model as MLflow stores it."""

import warnings
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mlflow.pyfunc
import pandas as pd

from vispera import __version__
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.prices.forecasting.engine import Forecast, forecast


class LoggedModel(mlflow.pyfunc.PythonModel):
    """`predict({"home": ..., "day": ..., "days": 1})` gives the table of `vispera forecast`."""

    def __init__(self, result: Forecast) -> None:
        self.recipe, self.fits, self.first_day = result.recipe, result.fits, result.last_origin

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        asked = model_input.iloc[0] if isinstance(model_input, pd.DataFrame) else model_input
        day = date.fromisoformat(str(asked["day"]))
        if day < self.first_day:
            raise VisperaError(
                f"This model has seen the prices before {self.first_day}: ask for that day or a later one."
            )
        return forecast(
            Home.at(asked.get("home")), [self.recipe], day, int(asked.get("days", 1)), given=self.fits
        )[0].table


def save_model(result: Forecast, folder: Path) -> None:
    """Víspera is not among the requirements: on a package index, its name would be somebody else's."""
    pinned = [f"{name}=={version(name)}" for name in ("mlflow", "numpy", "lightgbm")]
    with warnings.catch_warnings(action="ignore"):
        mlflow.pyfunc.save_model(
            str(folder),
            python_model=LoggedModel(result),
            pip_requirements=pinned,
            metadata={"vispera": __version__},
        )
