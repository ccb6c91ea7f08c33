"""Reading a model from its TOML file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vispera.core.errors import BadFile
from vispera.core.settings import read_toml, validate
from vispera.outlook.history.tables import read_paths
from vispera.outlook.model.schema import OutlookModel, Scenario

DEFAULT_MODEL = Path(__file__).with_name("default.toml")


def load_model(path: Path = DEFAULT_MODEL) -> OutlookModel:
    """The checked model, with its scenarios' paths read in and its tables' names made absolute."""
    document = read_toml(path)
    if "extends" in document:
        if document.pop("extends") != "default":
            raise BadFile(str(path), 'the only model that can be extended is "default"')
        document = _merged_with_default(document)
    model = validate(OutlookModel, document, str(path))
    history = model.history and str(_beside(path, model.history))
    scenarios = {
        name: _with_paths(scenario, path, model.variables) for name, scenario in model.scenarios.items()
    }
    return model.model_copy(update={"history": history, "scenarios": scenarios})


def _merged_with_default(document: dict[str, Any]) -> dict[str, Any]:
    """Each top-level key replaces the default's, but variables are amended key by key."""
    default = read_toml(DEFAULT_MODEL)
    if isinstance(variables := document.get("variables"), dict):
        merged = dict(default["variables"])
        for name, changes in variables.items():
            merged[name] = _amended(merged.get(name, {}), changes)
        document = document | {"variables": merged}
    return default | document


def _amended(variable: dict[str, Any], changes: Any) -> Any:
    if not isinstance(changes, dict):
        return changes  # a mistake, which validation will name
    if "depends_on" in changes:  # it takes the place of the default's terms
        variable = {key: value for key, value in variable.items() if key != "terms"}
    return variable | changes


def _with_paths(scenario: Scenario, model_path: Path, variables: Iterable[str]) -> Scenario:
    if scenario.paths is None:
        return scenario
    table = _beside(model_path, scenario.paths)
    points = read_paths(table, list(variables))
    if twice := points.keys() & {*scenario.swap, *scenario.path, *scenario.growth}:
        raise BadFile(str(table), f"gives a path for '{min(twice)}', which its scenario sets too: keep one")
    return scenario.model_copy(update={"path": scenario.path | points, "paths": str(table)})


def _beside(model_path: Path, name: str) -> Path:
    return model_path.resolve().parent / Path(name.replace("\\", "/")).expanduser()
