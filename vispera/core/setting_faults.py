"""What is wrong with a TOML file, told in the keys that its author wrote."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from vispera.core.wording import hint

Schema = Mapping[str, Any]
Location = Sequence[str | int]

_LIST = "should be a list: put its values in [ ], or head each of its tables with [[ ]]"
_TABLE = "should be a table of keys"
_CURES = {
    "missing": "is missing: add it",
    "list_type": _LIST,
    "tuple_type": _LIST,
    "dict_type": _TABLE,
    "model_type": _TABLE,
    "float_parsing": "should be a valid number, such as 0.5, with a decimal point and no unit",
    "date_from_datetime_parsing": "should be a date, written as YYYY-MM-DD",
    "date_from_datetime_inexact": "should be a date, written as YYYY-MM-DD",
}
_SLIPS = {
    r"[“”‘’]": 'use straight quotes, "like these"',
    r'"[^"]*\\': "write a path with / between its folders",
    r"=\s*[-+]?[\d.]+,\d+\s*(#|$)": "write a number with a decimal point, and no thousands mark",
    r"=\s*[-+]?[\d.]+\s*[%€]": "write a number without its unit",
    r"=\s*\d\d?/\d\d?/\d+": "write a date as YYYY-MM-DD",
}


def syntax_fault(error: tomllib.TOMLDecodeError, text: str) -> str:
    """The parser's complaint, and a cure if its line shows one of the usual slips."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:500]
    cure = next((f"; {cure}" for slip, cure in _SLIPS.items() if re.search(slip, line)), "")
    return f"not valid TOML: {error}{cure}"


def value_faults(error: ValidationError, values: Mapping[str, Any], schema: Schema) -> str:
    """Each key at fault in `values`, whose JSON schema is `schema`. `products#2` is the second product."""
    unknown: list[str] = []
    wrong: dict[str, list[str]] = {}
    for fault in error.errors():
        location, kind = fault["loc"], fault["type"]
        key = _written_key(location, values, missing=kind == "missing")
        if kind == "extra_forbidden":
            unknown.append(f"unknown key '{key}'{_key_hint(location, schema)}")
        elif kind != "default_factory_not_called":  # which only follows from another key's fault
            message = re.sub(r"^(Value error,|Input) | after validation", "", fault["msg"])
            wrong.setdefault(key, []).append(_CURES.get(kind, message))
    told = (f"'{key}': " * bool(key) + ", or ".join(dict.fromkeys(faults)) for key, faults in wrong.items())
    return "; ".join([*unknown, *told])


def _written_key(location: Location, values: Any, *, missing: bool) -> str:
    """Without the steps that only the schema has, such as the branch of a union."""
    key = ""
    for step in location:
        if isinstance(values, Mapping) and step in values:
            key, values = f"{key}.{step}", values[step]
        elif isinstance(values, list | tuple) and isinstance(step, int):
            key, values = f"{key}#{step + 1}", values[step] if step < len(values) else None
    return (f"{key}.{location[-1]}" if missing and isinstance(location[-1], str) else key).removeprefix(".")


def _key_hint(location: Location, schema: Schema) -> str:
    """A near key of its own table; else the table that has it; else all the keys of its own."""
    path, name = location[:-1], str(location[-1])
    own = list(_keys_at(path, schema, schema))
    if nearest := hint(name, own, list_all=False):
        return nearest
    if name in schema["properties"]:  # TOML gives a key to the heading above it
        return f" (it belongs at the top, not in '{path[0]}')"
    for table, node in schema["properties"].items():
        if name in _keys_at([], node, schema):
            return f" (it belongs in '{table}')"
    return hint(name, own)


def _keys_at(path: Location, node: Schema, schema: Schema) -> Iterator[str]:
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    for branch in node.get("anyOf", ()):
        yield from _keys_at(path, branch, schema)
    keys = node.get("properties", {})
    if not path:
        yield from keys
    elif inner := keys.get(path[0]) or node.get("items") or node.get("additionalProperties"):
        yield from _keys_at(path[1:], inner, schema)
