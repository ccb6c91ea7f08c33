"""Opens the price models that version 0.1 logged. Their pickles name this module, so it must never move.

MLflow unpickles them itself, and gives up at the first class that it cannot import. The first that it meets
is `LoggedModel`, which puts a stand-in wherever one of the others is missing.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, Self

import mlflow.pyfunc
import pandas as pd

from vispera.logged_model import LoadedModel
from vispera.prices.stored.model import FitsByName, StoredModel
from vispera.prices.stored.unpickling import stand_in_for, upgrade

# All that those pickles can name. This list is of the past: what became of each is in `stored/renames.py`.
PICKLED_CLASSES = {
    "vispera.prices.ensemble": ("Ensemble",),
    "vispera.prices.models.bayes_net": ("BayesNet", "FittedBayesNet", "MinMax"),
    "vispera.prices.models.gbm": ("Gbm",),
    "vispera.prices.models.lear": ("Lear", "FittedLear", "WindowFit"),
    "vispera.prices.models.mlp": ("Mlp", "Network"),
    "vispera.prices.models.naive": ("Naive", "FittedNaive"),
    "vispera.prices.models.network": ("Network", "Training"),
    "vispera.prices.models.pooled": ("FittedPooled", "Part"),
    "vispera.prices.models.sarima": ("Sarima", "SarimaGarch", "DwtSarima", "DwtSarimaGarch"),
    "vispera.prices.registry": ("Recipe",),
    "vispera.prices.timeseries.arima": ("Arima", "Differencing", "Orders"),
    "vispera.prices.timeseries.garch": ("Garch",),
    "vispera.prices.timeseries.hourly": ("FittedHours", "SeriesModel"),
}


class LoggedModel(mlflow.pyfunc.PythonModel):
    """`predict({"home": ..., "day": ..., "days": 1})` gives the table of `vispera forecast`."""

    def __new__(cls) -> Self:
        _stand_in_for_missing_classes()
        return super().__new__(cls)

    def __setstate__(self, state: dict[str, Any]) -> None:
        recipe = vars(state["recipe"])
        ensemble = vars(recipe["ensemble"]) if recipe["ensemble"] else None
        model = recipe["name"].removeprefix("champion (").removesuffix(")")  # as a challenge labelled it
        names = dict.fromkeys(ensemble["members"] if ensemble else [model])
        members = dict(zip(names, recipe["members"], strict=True))

        settings = {"model": model, "calibration_days": recipe["calibration_days"]}
        settings |= {name: vars(member) for name, member in members.items()}
        settings |= {"ensemble": ensemble} if ensemble else {}
        stored = StoredModel.restore(settings, state["first_day"], lambda: _by_name(state["fits"], members))
        self.loaded = LoadedModel(stored)

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        return self.loaded.predict(model_input)


def _by_name(fits: dict[tuple[Any, frozenset[str]], Any], members: dict[str, Any]) -> FitsByName:
    names = {type(member): name for name, member in members.items()}
    return {
        (names[type(member)], inputs): upgrade(fitted)
        for (member, inputs), fitted in fits.items()
        if type(member) in names
    }


def _stand_in_for_missing_classes() -> None:
    for module_name, class_names in PICKLED_CLASSES.items():
        try:
            module = import_module(module_name)
        except ModuleNotFoundError:
            module = sys.modules[module_name] = ModuleType(module_name)
        for name in class_names:
            if not hasattr(module, name):
                setattr(module, name, stand_in_for(f"{module_name}.{name}"))
