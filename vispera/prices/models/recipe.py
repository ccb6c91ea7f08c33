"""The `[prices]` settings, and the recipes that are made from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import Field, create_model

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.settings import Table, assign, load_settings, validate
from vispera.core.wording import hint
from vispera.market.catalogue.own_series import own_series
from vispera.prices.inputs.history import BUILT_IN_INPUTS, FRONT_MONTH
from vispera.prices.models import ENSEMBLE, MODELS, NAIVE
from vispera.prices.models.base import PriceModel
from vispera.prices.models.ensemble import Ensemble

# By table, the keys that were added since the first release, each with the value that does as it did.
BEFORE_THEY_EXISTED: dict[str, dict[str, Any]] = {
    ENSEMBLE: {"later_members": (), "carry_over": False},
    "gbm": {"edition": 1},
    "mlp": {"edition": 1},
    "week": {"edition": 1},
}


class CommonSettings(Table):
    """The keys of `[prices]` itself."""

    model: str = ENSEMBLE
    calibration_days: int = Field(default=56, ge=14, le=730)
    leave_out: tuple[str, ...] = ()
    challengers: tuple[str, ...] = (ENSEMBLE, "gbm", "mlp", "lear")
    challenge_days: int = Field(default=91, ge=14, le=3650)


_model_tables: dict[str, Any] = {name: (MODELS[name], MODELS[name]()) for name in MODELS.built_in}
PriceSettings = create_model("PriceSettings", __base__=CommonSettings, **_model_tables)
"""`CommonSettings`, and a table for each of Víspera's models. `MODELS.settings` adds the installed ones."""


@dataclass(frozen=True)
class Recipe:
    """All that defines a forecast: one model or an ensemble's members, and the days that calibrate it."""

    name: str = field(compare=False)
    members: tuple[PriceModel, ...]
    calibration_days: int
    ensemble: Ensemble | None = None
    later_members: tuple[PriceModel, ...] = ()
    leave_out: frozenset[str] = frozenset()  # inputs that no member may use

    @property
    def hidden_inputs(self) -> frozenset[str]:
        """`leave_out`, and the sum that would give its wind or its sun away."""
        if self.leave_out & {"wind_forecast", "solar_forecast"}:
            return self.leave_out | {"wind_solar_forecast"}
        return self.leave_out

    @property
    def settings(self) -> dict[str, Any]:
        """The part of `[prices]` from which `recipe_from` makes this recipe again."""
        tables: dict[str, Table] = {member.name: member for member in (*self.members, *self.later_members)}
        model = self.members[0].name
        if self.ensemble:
            model = ENSEMBLE
            tables[ENSEMBLE] = self.ensemble
        common = {
            "model": model,
            "calibration_days": self.calibration_days,
            "leave_out": sorted(self.leave_out),
        }
        return common | {name: table.model_dump(mode="json") for name, table in tables.items()}


def price_settings(home: Home) -> CommonSettings:
    return load_settings(home, "prices", MODELS.settings)


def recipes(home: Home, names: Sequence[str] = (), overrides: Sequence[str] = ()) -> list[Recipe]:
    """The named models, or the default one, under the settings and `overrides` like `gbm.trees=200`."""
    values = price_settings(home).model_dump()
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals:
            raise VisperaError(f"--set {override} has no value: write it like --set gbm.trees=200.")
        assign(values, key.strip().split("."), text.strip())
    chosen = dict.fromkeys(MODELS.checked_name(name) for name in names or [values["model"]])
    made = [recipe_from(values | {"model": name}, "--set") for name in chosen]
    if left_out := made[0].leave_out:
        inputs = [*BUILT_IN_INPUTS, FRONT_MONTH, *own_series(home)]
        for name in sorted(left_out.difference(inputs)):
            raise VisperaError(f"leave_out names '{name}', which is no input{hint(name, inputs)}.")
    return made


def recipes_of(home: Home, models: Sequence[str | PriceModel]) -> list[Recipe]:
    """For names and model objects alike, in the order given."""
    (plain,) = recipes(home, [NAIVE])
    made = []
    for model in models:
        if isinstance(model, str):
            made += recipes(home, [model])
        else:
            made.append(replace(plain, members=(MODELS.checked_object(model),)))
    made = list(dict.fromkeys(made)) or recipes(home)
    labels = iter(MODELS.labels([recipe.members[0] for recipe in made if not recipe.ensemble]))
    return [recipe if recipe.ensemble else replace(recipe, name=next(labels)) for recipe in made]


def default_recipe(name: str = ENSEMBLE) -> Recipe:
    """A model with its default settings, whatever the home's are."""
    return recipe_from({"model": name}, "defaults")


def stored_recipe(settings: Mapping[str, Any], origin: str) -> Recipe:
    """The recipe of a stored model, which must go on as it was: a key that it lacks did not exist then."""
    before = {name: keys | settings[name] for name, keys in BEFORE_THEY_EXISTED.items() if name in settings}
    return recipe_from({**settings, **before}, origin)


def recipe_from(values: Mapping[str, Any], origin: str) -> Recipe:
    """`values` are laid out like `[prices]`. An error names their `origin`, such as a file."""
    settings = validate(MODELS.settings, values, origin)
    name = MODELS.checked_name(settings.model)
    leave_out = frozenset(settings.leave_out)
    if name != ENSEMBLE:
        MODELS[name]  # raises for an installed model that did not load
        return Recipe(name, (getattr(settings, name),), settings.calibration_days, leave_out=leave_out)

    ensemble = getattr(settings, ENSEMBLE)
    allowed = [model for model in MODELS if model != ENSEMBLE]
    if unknown := sorted({*ensemble.members, *ensemble.later_members}.difference(allowed)):
        raise VisperaError(f"The ensemble cannot have '{unknown[0]}' as a member{hint(unknown[0], allowed)}.")
    members, later_members = (
        tuple(getattr(settings, member) for member in dict.fromkeys(names) if member in MODELS.usable)
        for names in (ensemble.members, ensemble.later_members)
    )
    if not members:
        raise VisperaError(MODELS.installed.faults[ensemble.members[0]])
    return Recipe(name, members, settings.calibration_days, ensemble, later_members, leave_out)
