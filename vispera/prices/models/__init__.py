"""The price models by name. Nothing slow is imported here, so the command line can list them.

To add a model, write a `PriceModel` in a new file and add a line below. Its fields become its table of
settings, `[prices.<name>]`.
"""

from typing import TYPE_CHECKING

from vispera.core.registry import Registry

if TYPE_CHECKING:
    from vispera.prices.models.base import PriceModel
    from vispera.prices.models.ensemble import Ensemble

ENSEMBLE = "ensemble"
NAIVE = "naive"
WEEK = "week"

MODELS: "Registry[type[PriceModel | Ensemble]]" = Registry(
    "price model",
    {
        ENSEMBLE: "vispera.prices.models.ensemble:Ensemble",
        "gbm": "vispera.prices.models.gbm:Gbm",
        "mlp": "vispera.prices.models.mlp:Mlp",
        "lear": "vispera.prices.models.lear:Lear",
        WEEK: "vispera.prices.models.week:Week",
        "sarima": "vispera.prices.models.sarima:Sarima",
        "sarima-garch": "vispera.prices.models.sarima:SarimaGarch",
        "dwt-sarima": "vispera.prices.models.sarima:DwtSarima",
        "dwt-sarima-garch": "vispera.prices.models.sarima:DwtSarimaGarch",
        "bayes-net": "vispera.prices.models.bayes_net:BayesNet",
        NAIVE: "vispera.prices.models.naive:Naive",
    },
)
