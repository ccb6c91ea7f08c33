"""What a program can call, as plain data, found without naming an internal module.

Run with a release's code, this module prints the commands, functions, flows and keys of its snapshot.
"""

import inspect
import json
import pkgutil
from functools import cache
from importlib import import_module

import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from flows.cli import app
from vispera import api

REQUIRED = "(required)"


def commands(command=None, words=("vispera",)):
    """Each command's arguments by position and its options by flag."""
    command = command or typer.main.get_command(app)
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    options = [parameter for parameter in command.params if parameter.param_type_name == "option"]
    taken = {f"argument {position}": _usage(argument) for position, argument in enumerate(arguments, 1)}
    taken |= {flag: _usage(option) for option in options for flag in (*option.opts, *option.secondary_opts)}
    found = {" ".join(words): taken}
    for name, child in getattr(command, "commands", {}).items():
        found |= commands(child, (*words, name))
    return found


def _usage(parameter):
    return {
        "default": REQUIRED if parameter.required else to_jsonable_python(parameter.default),
        "repeats": parameter.multiple or parameter.nargs == -1,
        "takes_value": not getattr(parameter, "is_flag", False),
    }


def functions():
    public = {name: getattr(api, name) for name in api.__all__}
    return {name: {} if inspect.isclass(member) else parameters(member) for name, member in public.items()}


def parameters(function):
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        repeats = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        default = () if repeats else parameter.default
        found[parameter.name] = {
            "default": REQUIRED if default is parameter.empty else to_jsonable_python(default),
            "repeats": repeats,
        }
        if parameter.kind is not parameter.KEYWORD_ONLY:
            found[parameter.name]["position"] = position
    return found


def flows():
    """By entry point, as a deployment names them."""
    from prefect import Flow

    return {
        f"{module.__name__}.{name}": {"name": member.name, "parameters": parameters(member.fn)}
        for module in _modules("flows")
        for name, member in vars(module).items()
        if isinstance(member, Flow) and member.fn.__module__ == module.__name__
    }


def schemas():
    """The keys and defaults of every table of settings, plans and model files, by its class."""
    classes = {
        member
        for package in ("vispera", "tasks", "flows")
        for module in _modules(package)
        for member in vars(module).values()
        if inspect.isclass(member) and issubclass(member, BaseModel)
        if member.model_config.get("extra") == "forbid" and not member.__module__.startswith("prefect")
    }
    return {schema: _keys(schema.model_json_schema()) for schema in classes}


def _keys(schema):
    """Dotted keys, with `*` for a name or a position that the user chooses."""
    found = {}

    def visit(node, path):
        if "$ref" in node:
            visit(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for choice in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            visit(choice, path)
        for inner in (node.get("items"), node.get("additionalProperties")):
            if isinstance(inner, dict):
                visit(inner, (*path, "*"))
        for key, inner in node.get("properties", {}).items():
            default = (
                None if "$ref" in inner and isinstance(inner.get("default"), dict) else inner.get("default")
            )
            found[".".join((*path, key))] = REQUIRED if key in node.get("required", ()) else default
            visit(inner, (*path, key))

    visit(schema, ())
    return found


@cache
def _modules(package):
    found = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
    return [import_module(module.name) for module in found if not module.name.endswith("__main__")]


if __name__ == "__main__":
    roles = {f"{table.title()}Settings": f"[{table}]" for table in ("market", "consumption", "run")}
    roles |= {
        "SourceSettings": "[sources]",
        "PriceSettings": "[prices]",
        "Plan": "plan",
        "Model": "model file",
    }
    keys = {roles[schema.__name__]: found for schema, found in schemas().items() if schema.__name__ in roles}
    snapshot = {"commands": commands(), "functions": functions(), "flows": flows(), "keys": keys}
    print(json.dumps(snapshot, indent=1, sort_keys=True))
