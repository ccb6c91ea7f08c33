"""What was released may be added to, but nothing may go, change its default or become required."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from tests.released import surface
from tests.released.surface import REQUIRED

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text(encoding="utf-8"))


def breaks(released, current):
    """How `current` would break a caller of `released`. Both describe parameters by name."""
    found = []
    for name, then in released.items():
        if (now := current.get(name)) is None:
            found.append(f"{name} is gone")
            continue
        promised = {key: value for key, value in then.items() if value != REQUIRED}
        found += [f"{name} has another {key}" for key in promised if now.get(key) != promised[key]]
    added = current.keys() - released.keys()
    return found + [f"{name} is new and required" for name in added if current[name]["default"] == REQUIRED]


def test_a_removal_a_new_default_and_a_new_requirement_are_breaks_and_an_option_is_not():
    released = {"day": {"default": REQUIRED}, "days": {"default": 1}, "model": {"default": None}}
    current = {"day": {"default": None}, "days": {"default": 2}, "zone": {"default": REQUIRED}}
    assert breaks(released, released | {"wait": {"default": False}}) == []
    assert breaks(released, current) == [
        "days has another default",
        "model is gone",
        "zone is new and required",
    ]


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_arguments_and_flags(command):
    assert breaks(RELEASED["commands"][command], surface.commands()[command]) == []


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_name_of_the_api_keeps_its_signature(name):
    assert breaks(RELEASED["functions"][name], surface.functions()[name]) == []


@pytest.mark.parametrize("entry_point", RELEASED["flows"])
def test_a_flow_keeps_its_module_name_and_parameters(entry_point):
    module, _, function = entry_point.rpartition(".")
    flow, released = getattr(import_module(module), function), RELEASED["flows"][entry_point]
    assert flow.name == released["name"]
    assert breaks(released["parameters"], surface.parameters(flow.fn)) == []


@pytest.fixture(scope="module")
def schemas():
    return surface.schemas().values()


@pytest.mark.parametrize("table", RELEASED["keys"])
def test_a_table_keeps_its_keys_and_defaults(table, schemas):
    """The table's class is told by its keys, as it may move or change its name."""
    released = RELEASED["keys"][table]
    current = max(schemas, key=lambda keys: len(keys.keys() & released.keys()))
    # A key of a table that is itself new binds nobody.
    tables = {key.rpartition(".")[0] for key in released}
    then = {key: {"default": default} for key, default in released.items()}
    now = {key: {"default": default} for key, default in current.items() if key.rpartition(".")[0] in tables}
    assert breaks(then, now) == []
