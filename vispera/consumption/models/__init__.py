"""The consumption models, by name. A new one is a file with a `ConsumptionModel`, and a line in `MODELS`.

The command line imports this for its help, so nothing here loads a model.
"""

from typing import TYPE_CHECKING

from vispera.core.registry import ModelRegistry

if TYPE_CHECKING:
    from vispera.consumption.models.base import ConsumptionModel

MAX_DAYS = 7  # that one forecast may cover

MODELS: "ModelRegistry[type[ConsumptionModel]]" = ModelRegistry(
    "consumption model",
    {
        "gbm": "vispera.consumption.models.gbm.model:LoadGbm, boosted trees",
        "regression": "vispera.consumption.models.regression.model:Regression, a seasonal formula",
        "scaled-profile": "vispera.consumption.models.scaled_profile:ScaledProfile, the usual shape",
        "replica": "vispera.consumption.models.replica:Replica, repeating a past day",
    },
    group="vispera.consumption_models",
    base="vispera.consumption.models.base:ConsumptionModel",
    settings="vispera.core.settings:Table",
)
