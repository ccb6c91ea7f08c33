"""Keeping the fits of `gbm`, which a morning would otherwise repeat on the same history until a refit day."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from vispera.consumption.forecasting.history import LoadHistory
from vispera.consumption.models import MODELS
from vispera.consumption.models.base import ConsumptionModel, FittedLoadModel
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.cache import PlainCache
from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home

CODE_FOLDERS = ("consumption", "retailer/load", "market", "core")
KEEP_DAYS = 2  # a fit is written again each morning that uses it


class LoadFitCache(PlainCache):
    """A curve that arrives late, or a change in the delays, makes another history and so a new fit."""

    def __init__(self, home: Home) -> None:
        super().__init__(home.cache / "load_fits.sqlite", CODE_FOLDERS, KEEP_DAYS)

    def fit(
        self, model: ConsumptionModel, history: LoadHistory, make: Callable[[], FittedLoadModel]
    ) -> FittedLoadModel:
        if model.name != "gbm" or not MODELS.is_built_in(model):
            return make()
        key = f"{model!r} {_fingerprint(history)}"
        if plain := self.get([key]).get(key):
            fitted = _from_plain(plain)
        else:
            fitted = make()
            plain = _to_plain(fitted)
        if plain:
            self.put({key: plain})
        return fitted


def _fingerprint(history: LoadHistory) -> str:
    parts = {field.name: getattr(history, field.name) for field in fields(history)}
    weather = parts.pop("weather")
    if (history.delays == history.delays[:, :1]).all():  # one more morning like the others changes nothing
        parts["delays"] = history.delays[:, :1]
    values = [*parts.values(), *(getattr(weather, field.name) for field in fields(weather))]
    return fingerprint(*(value if isinstance(value, np.ndarray) else repr(value) for value in values))


def _to_plain(fitted: Any) -> dict[str, Any]:
    if fitted.trees is None:
        return {}  # there was too little to learn from
    arrays = [
        fitted.slopes.shared,
        fitted.slopes.by_point,
        *([fitted.response.slopes] if fitted.response else []),
    ]
    return {
        "arrays": [[array.tolist(), array.dtype.name] for array in arrays],
        "trees": fitted.trees.model_to_string(),
        "figures": [fitted.trees_share, fitted.rows],
    }


def _from_plain(plain: Mapping[str, Any]) -> FittedLoadModel:
    import lightgbm  # no other model needs these

    from vispera.consumption.models.gbm.linear import Slopes
    from vispera.consumption.models.gbm.model import FittedGbm

    shared, by_point, *weather_slopes = (np.array(*array) for array in plain["arrays"])
    response = WeatherResponse(*weather_slopes) if weather_slopes else None
    trees = lightgbm.Booster(model_str=plain["trees"])
    return FittedGbm(response, Slopes(shared, by_point), trees, *plain["figures"])
