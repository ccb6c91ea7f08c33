"""The champion in MLflow's model registry. Its settings are a tag, as each morning fits it afresh."""

import json

from mlflow.exceptions import MlflowException
from prefect import task

from tasks.sparing import spared
from tasks.tracking.store import connect
from vispera.core.home import Home
from vispera.prices.models.registry import Recipe, recipe_from, recipes

REGISTERED_MODEL, ALIAS = "vispera-prices", "champion"


def champion(home: Home) -> Recipe | None:
    client = connect(home)
    try:
        registered = client.get_registered_model(REGISTERED_MODEL)
    except MlflowException as error:
        if error.error_code == "RESOURCE_DOES_NOT_EXIST":
            return None
        raise
    if ALIAS not in registered.aliases:
        return None
    version = client.get_model_version(REGISTERED_MODEL, registered.aliases[ALIAS])
    return recipe_from(
        json.loads(version.tags["settings"]), f"version {version.version} of {REGISTERED_MODEL}"
    )


@task(name="choose the model")
def choose_recipe(home: Home, model: str | None = None) -> tuple[Recipe, list[str]]:
    """The model asked for, else the champion, else the default. Also returns any warning."""
    if model:
        return recipes(home, [model])[0], []
    warnings: list[str] = []  # neither a registry that is down nor a typo may cost the forecast
    configured = spared(warnings, "Reading the settings", recipes, home) or [recipe_from({}, "defaults")]
    return spared(warnings, "Reading the champion", champion, home) or configured[0], warnings


@task(name="register the champion")
def crown(home: Home, recipe: Recipe, run_id: str) -> None:
    client = connect(home)
    if not client.search_registered_models(f"name = '{REGISTERED_MODEL}'"):
        client.create_registered_model(REGISTERED_MODEL, description="The model that `vispera daily` uses.")
    source = f"{client.get_run(run_id).info.artifact_uri}/model"
    tags = {"model": recipe.settings["model"], "settings": json.dumps(recipe.settings)}
    version = client.create_model_version(REGISTERED_MODEL, source, run_id, tags=tags)
    client.set_registered_model_alias(REGISTERED_MODEL, ALIAS, version.version)
