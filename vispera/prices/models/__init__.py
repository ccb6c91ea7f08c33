"""The price models by name. Nothing slow is imported here, so the command line can list them.

To add a model, write a `PriceModel` in a new file and add a line below. Its fields become its table of
settings, `[prices.<name>]`. An installed package adds one through the entry point group named below.
"""

from typing import TYPE_CHECKING

from vispera.core.registry import ModelRegistry

if TYPE_CHECKING:
    from vispera.prices.models.base import PriceModel
    from vispera.prices.models.ensemble import Ensemble

ENSEMBLE = "ensemble"
NAIVE = "naive"
WEEK = "week"

MODELS: "ModelRegistry[type[PriceModel | Ensemble]]" = ModelRegistry(
    "price model",
    {
        ENSEMBLE: "vispera.prices.models.ensemble:Ensemble, a blend of models",
        "gbm": "vispera.prices.models.gbm:Gbm, boosted trees",
        "mlp": "vispera.prices.models.mlp:Mlp, neural networks",
        "lear": "vispera.prices.models.lear:Lear, a linear model",
        WEEK: "vispera.prices.models.week:Week, the week-ahead model",
        "sarima": "vispera.prices.models.sarima:Sarima, a time-series model",
        "sarima-garch": "vispera.prices.models.sarima:SarimaGarch, time series with volatility",
        "dwt-sarima": "vispera.prices.models.sarima:DwtSarima, time series on wavelets",
        "dwt-sarima-garch": "vispera.prices.models.sarima:DwtSarimaGarch, wavelets with volatility",
        "bayes-net": "vispera.prices.models.bayes_net:BayesNet, a Bayesian network",
        NAIVE: "vispera.prices.models.naive:Naive, repeating a past day",
    },
    group="vispera.price_models",
    base="vispera.prices.models.base:PriceModel",
    settings="vispera.prices.models.recipe:PriceSettings",
)
