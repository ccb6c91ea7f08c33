"""Saving a fitted price model in MLflow's format. `vispera.logged_model` opens it again."""

import warnings
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import mlflow.pyfunc

from vispera import __version__
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.stored.model import StoredModel

LOADER_MODULE = "vispera.logged_model"
# Víspera is not among them: on a package index, its name would be somebody else's.
REQUIREMENTS = ("mlflow", "numpy", "lightgbm")


def save_model(result: PriceForecast, folder: Path) -> None:
    with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        stored = Path(scratch, "prices")
        stored.mkdir()
        StoredModel.of(result).write(stored)
        mlflow.pyfunc.save_model(
            str(folder),
            loader_module=LOADER_MODULE,
            data_path=str(stored),
            pip_requirements=[f"{name}=={version(name)}" for name in REQUIREMENTS],
            metadata={"vispera": __version__},
        )
