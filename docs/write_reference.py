"""Write reference.md from the commands and the settings' schemas. `make reference` runs this."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

from flows.cli import app
from tasks.settings import RunSettings
from vispera.core.settings import TABLES
from vispera.market.catalogue.expectations import MarketSettings
from vispera.market.catalogue.own_series import Declaration
from vispera.prices.models.recipe import PriceSettings
from vispera.retailer.settings import ByTable, ConsumptionSettings, CostSettings
from vispera.retailer.snapshot import SCHEMAS
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.settings import SourceSettings
from vispera.tables.schema import Schema, Words

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """\
# Reference

Every [command](#commands), [setting](#settings), [column of your tables](#tables) and [token](#tokens).
`make reference` writes this page from the code, and a test fails when the two differ."""

# For each table of vispera.toml: its heading, its schema, and the pages that say what its keys mean.
SETTINGS: dict[str, tuple[str, type[BaseModel], str]] = {
    "sources": ("sources", SourceSettings, "[Sources](sources.md#settings) and [Weather](weather.md)"),
    "market": ("market", MarketSettings, "[Data](data.md#quality)"),
    "series": ("series.NAME", Declaration, "[Prices](prices.md#your-own-inputs)"),
    "prices": (
        "prices",
        PriceSettings,
        "[Prices](prices.md#settings) and [The theses' models](thesis-models.md)",
    ),
    "consumption": (
        "consumption",
        ConsumptionSettings,
        "[The portfolio](portfolio.md#settings) and [The bid](bid.md#settings)",
    ),
    "costs": ("costs", CostSettings, "[Costs](costs.md#settings)"),
    "columns": ("columns", ByTable, "[Your tables](configuration.md#your-tables)"),
    "words": ("words", ByTable, "[Your tables](configuration.md#your-tables)"),
    "run": ("run", RunSettings, "[Configuration](configuration.md#run)"),
}
BOUNDS = {"exclusiveMinimum": "over", "minimum": "from", "maximum": "up to"}
KINDS = {
    "boolean": "true or false",
    "integer": "whole number",
    "number": "number",
    "string": "text",
    "object": "table",
    "path": "file name",
    "time": "time of day",
    "password": "text, kept secret",
}


def reference() -> str:
    blocks = [INTRODUCTION, "## Commands", *_command(typer.main.get_command(app), "vispera"), "## Settings"]
    for name in TABLES:
        heading, schema, pages = SETTINGS[name]
        blocks += _settings(heading, schema, f"What the keys mean is in {pages}.")
    blocks += ["## Tables", "[Configuration](configuration.md#your-tables) says how their cells are read."]
    blocks += [block for schema in SCHEMAS for block in _columns(schema)]
    blocks += ["## Tokens", "Each is read from the environment or the home's `.env`.", _tokens()]
    return "\n\n".join(blocks) + "\n"


def _command(command: Any, name: str) -> Iterator[str]:
    """The command's section, and then those of the commands under it."""
    yield from (f"### `{name}`", " ".join(command.help.split()))
    if command.params:
        rows = [(_usage(each), _flag_default(each), each.help) for each in command.params]
        yield _table(("Argument or option", "Default", "Means"), rows)
    for child_name, child in getattr(command, "commands", {}).items():
        yield from _command(child, f"{name} {child_name}")


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar or parameter.name.upper()}`"
    flags = ", ".join(f"`{flag}`" for flag in (*parameter.opts, *parameter.secondary_opts))
    if parameter.is_flag:
        return flags
    if parameter.max is not None:
        return f"{flags} {parameter.min} to {parameter.max}"
    return f"{flags} {parameter.metavar or parameter.opts[0].lstrip('-').upper()}"


def _flag_default(parameter: Any) -> str:
    if parameter.required:
        return "required"
    return "" if parameter.default in (None, False) else f"`{parameter.default}`"


def _settings(name: str, schema: type[BaseModel], *remarks: str) -> Iterator[str]:
    """The table's section, and then those of the tables within it."""
    inner = {key: field.default for key, field in schema.model_fields.items() if _is_table(field.default)}
    keys = schema.model_json_schema()["properties"]
    rows = [
        (f"`{key}`", _setting_default(schema, key, described), _allowed(described))
        for key, described in keys.items()
        if key not in inner
    ]
    yield from (f"### `[{name}]`", *remarks, _table(("Key", "Default", "Takes"), rows))
    for key, table in inner.items():
        yield from _settings(f"{name}.{key}", type(table))


def _is_table(default: object) -> bool:
    return isinstance(default, BaseModel)


def _setting_default(schema: type[BaseModel], key: str, described: dict[str, Any]) -> str:
    if schema.model_fields[key].is_required():
        return "required"
    default = described.get("default")
    return "none" if default is None else f"`{json.dumps(default)}`"


def _allowed(described: dict[str, Any]) -> str:
    """A key's JSON schema, in words."""
    if "anyOf" in described:
        return " or ".join(_allowed(each) for each in described["anyOf"] if each.get("type") != "null")
    if "enum" in described:
        return " or ".join(f'`"{choice}"`' for choice in described["enum"])
    kind = described.get("format") or described.get("type", "object")
    if kind == "array":
        return f"list; each: {_allowed(described['items'])}"
    bounds = [f"{word} {described[bound]:,g}" for bound, word in BOUNDS.items() if bound in described]
    return " ".join([KINDS[kind], *bounds])


def _columns(schema: Schema) -> Iterator[str]:
    rows = []
    for field in schema.fields:
        words = field.cells.spellings if isinstance(field.cells, Words) else {}
        choices = ", ".join(f"`{word}` ({others.partition(' ')[0]})" for word, others in words.items())
        rows.append(
            (f"`{field.name}`", field.spanish, f"{field.note} One of {choices}." if words else field.note)
        )
    yield from (f"### `{schema.stem}`", _table(("Column", "In Spanish", "Holds"), rows))


def _tokens() -> str:
    rows = [
        (f"`{name}`", " or ".join(f"`{variable}`" for variable in publisher.rules.token_variables))
        for name, publisher in PUBLISHERS.items()
        if publisher.rules.token_variables
    ]
    return _table(("Source", "Variable"), rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (headings, *rows)]
    lines.insert(1, " | ".join("---" for _ in headings))
    return "\n".join(f"| {line} |" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
