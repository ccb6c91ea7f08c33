"""The consumption models, by name."""

from collections.abc import Iterable

from vispera.consumption.models.base import ConsumptionModel
from vispera.consumption.models.gbm import Gbm
from vispera.consumption.models.regression import Regression
from vispera.consumption.models.replica import Replica
from vispera.consumption.models.scaled_profile import ScaledProfile
from vispera.core.errors import VisperaError
from vispera.core.wording import hint

MODELS = {model.name: model for model in (Gbm(), Regression(), ScaledProfile(), Replica())}


def models_named(names: Iterable[str]) -> list[ConsumptionModel]:
    """Each model once, in the order given."""
    chosen = dict.fromkeys(name.strip().lower().replace("_", "-") for name in names)
    for name in chosen:
        if name not in MODELS:
            raise VisperaError(f"There is no consumption model '{name}'{hint(name, MODELS)}.")
    return [MODELS[name] for name in chosen]
