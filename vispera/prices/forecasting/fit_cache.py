"""Keeping the slow fits between two refit days, as plain data, so that most mornings only predict."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from vispera.prices.forecasting.cache import ForecastCache
from vispera.prices.inputs.panel import Panel
from vispera.prices.models import MODELS
from vispera.prices.models.base import FittedModel, PriceModel
from vispera.prices.models.gbm import Gbm
from vispera.prices.models.mlp import Mlp, ReluNetwork
from vispera.prices.models.pooled import FittedPooled, Learner, Part

FitId = tuple[PriceModel, frozenset[str]]  # a model, and the inputs that it is fitted on


class FitCache:
    """The fits of `gbm` and `mlp`, by the day on which they are due. Other models are fitted afresh."""

    def __init__(self, cache: ForecastCache, panel: Panel, fit_days: Mapping[FitId, date]) -> None:
        self.cache = cache
        self.keys = {
            (model, inputs): f"fit {model!r} {day} {panel.fingerprint(day, inputs)}"
            for (model, inputs), day in fit_days.items()
            if isinstance(model, Gbm | Mlp) and MODELS.is_built_in(model) and model.refit_days > 1
        }
        plain = cache.get(list(self.keys.values()))
        self.found: dict[FitId, FittedModel] = {
            fit: _from_plain(plain[key]) for fit, key in self.keys.items() if key in plain
        }

    def keep(self, fits: Mapping[FitId, FittedModel]) -> None:
        new = {
            self.keys[fit]: _to_plain(fitted)
            for fit, fitted in fits.items()
            if fit in self.keys and fit not in self.found and isinstance(fitted, FittedPooled)
        }
        if new:
            self.cache.put(new)


def _to_plain(fitted: FittedPooled) -> dict[str, Any]:
    parts = [vars(part) | {"learner": _learner_to_plain(part.learner)} for part in fitted.parts]
    return vars(fitted) | {"parts": parts}


def _from_plain(plain: Mapping[str, Any]) -> FittedPooled:
    parts = [Part(**part | {"learner": _learner_from_plain(part["learner"])}) for part in plain["parts"]]
    return FittedPooled(**{**plain, "parts": tuple(parts)})


def _learner_to_plain(learner: Any) -> dict[str, Any]:
    if not isinstance(learner, ReluNetwork):
        return {"trees": learner.model_to_string()}
    arrays = [learner.centre, learner.spread, *learner.arrays]
    return {"arrays": [[array.dtype.name, array.tolist()] for array in arrays]}


def _learner_from_plain(plain: Mapping[str, Any]) -> Learner:
    if "trees" in plain:
        import lightgbm  # slow to import

        return lightgbm.Booster(model_str=plain["trees"])
    centre, spread, *arrays = (np.array(values, dtype) for dtype, values in plain["arrays"])
    return ReluNetwork(centre, spread, arrays)
