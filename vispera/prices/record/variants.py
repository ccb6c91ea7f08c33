"""Telling runs of one model apart by their settings, and making a recipe for each value of a sweep."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from vispera.core.errors import BadFile, VisperaError
from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home
from vispera.core.settings import sweep_points
from vispera.prices.models import MODELS
from vispera.prices.models.recipe import Recipe, recipes

MAX_NAME_CHARACTERS = 100  # with the days and the models, a file's name stays under 255


def dotted_settings(settings: Mapping[str, object]) -> dict[str, object]:
    """A model's table becomes keys such as `gbm.trees`."""
    flat: dict[str, object] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            flat[key] = value
    return flat


def differences(chosen: Sequence[Recipe]) -> list[str]:
    """Each setting that is not the default in some recipe, as `gbm.trees=200`, or `gbm.trees=200,400`."""
    defaults = dotted_settings(MODELS.settings().model_dump(mode="json"))
    values: dict[str, list[object]] = defaultdict(list)
    for recipe in chosen:
        for key, value in dotted_settings(recipe.settings).items():
            if key != "model" and value not in values[key]:
                values[key].append(value)
    changed = {key: found for key, found in values.items() if found != [defaults.get(key)]}
    return [f"{key}={','.join(map(_as_typed, found))}" for key, found in changed.items()]


def label(recipe: Recipe) -> str:
    """The recipe's name, and the differences from the defaults that the name does not show yet."""
    shown = {word.partition("=")[0] for word in recipe.name.split()}
    unshown = [change for change in differences([recipe]) if change.partition("=")[0] not in shown]
    return " ".join([recipe.name, *unshown])


def file_label(chosen: Sequence[Recipe], changes: Sequence[str]) -> str:
    """For a file's name: the models, then the `changes`. A digest stands for what is cut off a long one."""
    models = "_".join(dict.fromkeys(recipe.settings["model"] for recipe in chosen))
    text = re.sub(r"[^\w.,=+-]", "", "-".join(changes).replace("],[", "+"))
    if len(text) > MAX_NAME_CHARACTERS:
        text = f"{text[:MAX_NAME_CHARACTERS]}-{fingerprint(*changes)[:8]}"
    return f"{models}-{text}" if text else models


def swept_recipes(
    home: Home, models: Sequence[str], overrides: Sequence[str], sweeps: Sequence[str]
) -> list[Recipe]:
    """A recipe for each model and each combination of `sweeps` like `gbm.trees=200,400`, named for both."""
    if not sweeps:
        return recipes(home, models, overrides)
    recipes(home, models, overrides)  # so that a fault below is the sweep's
    points = sweep_points(sweeps)
    found: list[Recipe] = []
    for point in points:
        try:
            made = recipes(home, models, [*overrides, *(f"{key}={value}" for key, value in point.items())])
        except BadFile as fault:
            raise BadFile("--sweep", fault.cause) from None
        found += [_named_for(recipe, list(point)) for recipe in made]
    used = {key for recipe in found for key in dotted_settings(recipe.settings)}
    if unused := [key for key in points[0] if key not in used]:
        raise VisperaError(f"--sweep {unused[0]} changes none of the models asked for: add its --model.")
    return list(dict.fromkeys(found))


def _named_for(recipe: Recipe, keys: Sequence[str]) -> Recipe:
    settings = dotted_settings(recipe.settings)
    swept = [f"{key}={_as_typed(settings[key])}" for key in keys if key in settings and key != "model"]
    return replace(recipe, name=" ".join([recipe.name, *swept]))


def _as_typed(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
