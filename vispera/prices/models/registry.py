"""The models by name, and their settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field, create_model

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.settings import Table, assign, load_settings, validate
from vispera.core.wording import hint
from vispera.prices.models.base import PriceModel
from vispera.prices.models.bayes_net import BayesNet
from vispera.prices.models.ensemble import Ensemble
from vispera.prices.models.gbm import Gbm
from vispera.prices.models.lear import Lear
from vispera.prices.models.mlp import Mlp
from vispera.prices.models.naive import Naive
from vispera.prices.models.sarima import DwtSarima, DwtSarimaGarch, Sarima, SarimaGarch

_MODELS = (Naive, Sarima, SarimaGarch, DwtSarima, DwtSarimaGarch, BayesNet, Lear, Gbm, Mlp)
MODELS: dict[str, type[PriceModel]] = {model.name: model for model in _MODELS}
ENSEMBLE = "ensemble"
NAMES = (*MODELS, ENSEMBLE)


class _Common(Table):
    model: str = ENSEMBLE
    calibration_days: int = Field(default=56, ge=14, le=730)
    challengers: tuple[str, ...] = (ENSEMBLE, "gbm", "mlp", "lear")
    challenge_days: int = Field(default=91, ge=14, le=3650)


_tables: dict[str, Any] = {name: (table, table()) for name, table in (MODELS | {ENSEMBLE: Ensemble}).items()}
PriceSettings = create_model("PriceSettings", __base__=_Common, **_tables)


@dataclass(frozen=True)
class Recipe:
    """All that defines a forecast: one model or an ensemble's members, and the days that calibrate it."""

    name: str = field(compare=False)
    members: tuple[PriceModel, ...]
    calibration_days: int
    ensemble: Ensemble | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The part of `[prices]` from which `recipe_from` makes this recipe again."""
        tables: dict[str, Table] = {member.name: member for member in self.members}
        tables |= {ENSEMBLE: self.ensemble} if self.ensemble else {}
        model = ENSEMBLE if self.ensemble else self.members[0].name
        common = {"model": model, "calibration_days": self.calibration_days}
        return common | {name: table.model_dump(mode="json") for name, table in tables.items()}


def recipes(home: Home, names: Sequence[str] = (), overrides: Sequence[str] = ()) -> list[Recipe]:
    """The named models, or the default one, under the settings and `overrides` like `gbm.trees=200`."""
    values = load_settings(home, "prices", PriceSettings).model_dump()
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals:
            raise VisperaError(f"--set {override} has no value: write it like --set gbm.trees=200.")
        assign(values, key.strip().split("."), text.strip())
    chosen = dict.fromkeys(name.strip().lower() for name in names or [values["model"]])
    return [recipe_from(values | {"model": name}, "--set") for name in chosen]


def recipe_from(values: Mapping[str, Any], origin: str) -> Recipe:
    settings = validate(PriceSettings, values, origin)
    if settings.model not in NAMES:
        raise VisperaError(f"There is no price model '{settings.model}'{hint(settings.model, NAMES)}.")
    ensemble = getattr(settings, ENSEMBLE) if settings.model == ENSEMBLE else None
    members = dict.fromkeys(ensemble.members if ensemble else [settings.model])
    if unknown := sorted(members.keys() - MODELS.keys()):
        raise VisperaError(f"The ensemble cannot have '{unknown[0]}' as a member{hint(unknown[0], MODELS)}.")
    models = tuple(getattr(settings, name) for name in members)
    return Recipe(settings.model, models, settings.calibration_days, ensemble)
