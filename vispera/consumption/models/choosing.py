"""From the names, objects and sweeps that a user gives to the models that run."""

from collections.abc import Iterable, Sequence
from typing import Any

from vispera.consumption.models import MODELS
from vispera.consumption.models.base import ConsumptionModel
from vispera.core.errors import VisperaError
from vispera.core.settings import assign, sweep_points, validate
from vispera.retailer.settings import ConsumptionSettings

ModelChoice = str | ConsumptionModel


def chosen_models(
    choices: Iterable[ModelChoice], settings: ConsumptionSettings
) -> dict[str, ConsumptionModel]:
    """Each model once, in the order given, by its name. Those that share one add their settings to it."""
    models: list[ConsumptionModel] = []
    for choice in choices:
        model = _named(choice, settings.models) if isinstance(choice, str) else MODELS.checked_object(choice)
        if model not in models:
            models.append(model)
    return dict(zip(MODELS.labels(models), models, strict=True))


def swept_models(
    names: Sequence[str], sweeps: Sequence[str], settings: ConsumptionSettings
) -> list[ModelChoice]:
    """The named models under each combination of `sweeps` like `mine.days=7,14`. With none, the names."""
    if not sweeps:
        return list(names)
    names = [MODELS.checked_name(name) for name in names or [settings.model]]
    models: list[ModelChoice] = []
    for point in sweep_points(sweeps):
        tables = settings.model_dump()["models"]
        for key, value in point.items():
            if "." not in key or key.partition(".")[0] not in names:
                raise VisperaError(f"--sweep {key} changes none of the models asked for: add its --model.")
            assign(tables, key.split("."), value)
        models += [_named(name, tables, "--sweep") for name in names]
    return models


def _named(typed: str, tables: dict[str, Any], origin: str = "") -> ConsumptionModel:
    """Only its own table is checked, so that another model's cannot stop the bid."""
    name = MODELS.checked_name(typed)
    return validate(MODELS[name], tables.get(name, {}), origin or f"[consumption.models.{name}]")
