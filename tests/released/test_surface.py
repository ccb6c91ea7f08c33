"""What was released may be added to, but nothing may go, change its default or become required."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from tests.released import surface
from tests.released.surface import REQUIRED

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in Path(__file__).parent.glob("surface-*.json")}


def each_released(part):
    cases = [(release, *item) for release in sorted(RELEASES) for item in RELEASES[release][part].items()]
    params = [pytest.param(name, released, id=f"{release} {name}") for release, name, released in cases]
    return pytest.mark.parametrize(("name", "released"), params)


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


@each_released("commands")
def test_a_command_keeps_its_arguments_and_flags(name, released):
    assert breaks(released, surface.commands()[name]) == []


@each_released("functions")
def test_a_name_of_the_api_keeps_its_signature(name, released):
    assert breaks(released, surface.functions()[name]) == []


@each_released("flows")
def test_a_flow_keeps_its_module_name_and_parameters(name, released):
    module, _, function = name.rpartition(".")
    flow = getattr(import_module(module), function)
    assert flow.name == released["name"]
    assert breaks(released["parameters"], surface.parameters(flow.fn)) == []


@pytest.fixture(scope="module")
def schemas():
    return surface.schemas().values()


@each_released("keys")
def test_a_table_keeps_its_keys_and_defaults(name, released, schemas):
    """The table's class is told by its keys, as it may move or change its name."""
    current = max(schemas, key=lambda keys: len(keys.keys() & released.keys()))
    # A key of a table that is itself new binds nobody.
    tables = {key.rpartition(".")[0] for key in released}
    then = {key: {"default": default} for key, default in released.items()}
    now = {key: {"default": default} for key, default in current.items() if key.rpartition(".")[0] in tables}
    assert breaks(then, now) == []
