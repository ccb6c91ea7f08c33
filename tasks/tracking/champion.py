"""The champion in MLflow's model registry. Its settings are a tag, as each morning fits it afresh."""

import json

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.tracking.store import connect, naming_damage
from vispera.core.errors import describe
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.prices.models.recipe import Recipe, default_recipe, recipes, stored_recipe

REGISTERED_MODEL = "vispera-prices"
ALIAS = "champion"


def champion(home: Home) -> Recipe | None:
    """None until a challenge has registered one."""
    client = connect(home)
    with naming_damage(home):
        found = client.search_registered_models(f"name = '{REGISTERED_MODEL}'")
        if not found or ALIAS not in (aliases := client.get_registered_model(REGISTERED_MODEL).aliases):
            return None
        version = client.get_model_version(REGISTERED_MODEL, aliases[ALIAS])
    return stored_recipe(
        json.loads(version.tags["settings"]), f"version {version.version} of {REGISTERED_MODEL}"
    )


@task(task_run_name="choose the price model", cache_policy=NO_CACHE)
def choose_recipe(home: Home, model: str | None = None) -> tuple[Recipe, list[Notice]]:
    """The model asked for, else the champion, else the default. Also returns what could not be read.

    Neither a mistyped setting nor a registry that is down may cost the forecast.
    """
    if model:
        return recipes(home, [model])[0], []
    recipe = default_recipe()
    notices = []
    try:
        recipe = recipes(home)[0]
    except Exception as error:
        notices.append(Notice.degraded("settings", f"Reading the settings failed: {describe(error)}"))
    try:
        recipe = champion(home) or recipe
    except Exception as error:
        notices.append(Notice.degraded("champion", f"Reading the champion failed: {describe(error)}"))
    return recipe, notices


@task(task_run_name="register {recipe.name} as the champion", cache_policy=NO_CACHE)
def register_champion(home: Home, recipe: Recipe, run_id: str) -> None:
    """Make the model that the run logged the new champion."""
    client = connect(home)
    if not client.search_registered_models(f"name = '{REGISTERED_MODEL}'"):
        client.create_registered_model(REGISTERED_MODEL, description="The model that `vispera daily` uses.")
    source = f"{client.get_run(run_id).info.artifact_uri}/model"
    tags = {"model": recipe.settings["model"], "settings": json.dumps(recipe.settings)}
    version = client.create_model_version(REGISTERED_MODEL, source, run_id, tags=tags)
    client.set_registered_model_alias(REGISTERED_MODEL, ALIAS, version.version)
