"""Settings: `vispera.toml` in the home, overridden by `.env`, overridden by the environment.

Each job declares its own table as a `Table`. The key `url` of `[sources.omie]` is
`VISPERA_SOURCES__OMIE__URL` in the environment.
"""

import codecs
import io
import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from dotenv import dotenv_values
from pydantic import BaseModel, ConfigDict, ValidationError, ValidatorFunctionWrapHandler, field_validator

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.core.setting_faults import syntax_fault, value_faults
from vispera.core.wording import hint

TABLES = ("sources", "market", "series", "prices", "consumption", "costs", "columns", "words", "run")
MAX_TOML_BYTES = 1_000_000
MAX_SWEEP_RUNS = 32
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


class Table(BaseModel):
    """A frozen group of settings in which a mistyped key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _truth_is_no_number(cls, written: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """pydantic would read `true` as 1. Its strict mode cannot be used, as the environment gives text."""
        if _counts_truth(written, value := validate(written)):
            raise ValueError("should be a number, not true or false")
        return value


def _counts_truth(written: Any, value: Any) -> bool:
    if isinstance(written, Mapping) and isinstance(value, Mapping):
        return any(map(_counts_truth, written.values(), value.values()))
    if isinstance(written, list | tuple) and isinstance(value, list | tuple):
        return any(map(_counts_truth, written, value))
    return isinstance(written, bool) and type(value) in (int, float)


T = TypeVar("T", bound=BaseModel)


def load_settings(home: Home, name: str, schema: type[T]) -> T:
    """The table `name` of the home's settings."""
    document = read_toml(home.settings_file) if home.settings_file.exists() else {}
    for key, table in document.items():
        if key not in TABLES or not isinstance(table, dict):
            raise BadFile(str(home.settings_file), f"'{key}' is not a table of settings{hint(key, TABLES)}")
    values = document.get(name, {})
    prefix = f"VISPERA_{name.upper()}__"
    overrides = {key: value for key, value in _environment(home).items() if key.startswith(prefix)}
    for key, value in overrides.items():
        assign(values, key.removeprefix(prefix).lower().split("__"), value)
    return validate(schema, values, " or ".join([f"[{name}] in {home.settings_file}", *overrides]))


def secret(home: Home, *names: str) -> str | None:
    """The first of these variables that is set, in the environment or the home's `.env`."""
    environment = _environment(home)
    return next((value for name in names if (value := environment.get(name, "").strip())), None)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file of at most 1 MB, as any editor saves it."""
    text = _read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise BadFile(str(path), syntax_fault(error, text)) from error
    except RecursionError as error:
        raise BadFile(str(path), "its values are nested too deeply") from error


def validate(schema: type[T], values: Mapping[str, Any], origin: str) -> T:
    """Check `values` against `schema`; the error names `origin` and each key at fault."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        raise BadFile(origin, value_faults(error, values, schema.model_json_schema())) from None


def assign(values: dict[str, Any], path: list[str], text: str) -> None:
    """Set a nested key from text. A list is written as in TOML; the schema converts the rest."""
    for key in path[:-1]:
        if not isinstance(values.get(key), dict):
            values[key] = {}
        values = values[key]
    try:
        values[path[-1]] = tomllib.loads(f"v = {text}")["v"] if text.startswith("[") else text
    except tomllib.TOMLDecodeError:
        values[path[-1]] = text


def sweep_points(sweeps: Sequence[str]) -> list[dict[str, str]]:
    """Each combination of `sweeps` like `gbm.trees=200,400`, as text by key."""
    grid: dict[str, list[str]] = {}
    for sweep in sweeps:
        key, _, listed = sweep.partition("=")
        values = [value.strip() for value in _COMMA_OUTSIDE_BRACKETS.split(listed)]
        if not all(values):
            raise VisperaError(f"--sweep {sweep} lacks a value: write it like --sweep gbm.trees=200,400,800.")
        grid.setdefault(key.strip(), []).extend(values)
    if (runs := math.prod(map(len, grid.values()))) > MAX_SWEEP_RUNS:
        raise VisperaError(
            f"This sweep has {runs:,} combinations, and the limit is {MAX_SWEEP_RUNS}: split it."
        )
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def _environment(home: Home) -> dict[str, str]:
    dotenv = home.root / ".env"
    saved = dotenv_values(stream=io.StringIO(_read_text(dotenv))) if dotenv.is_file() else {}
    return {key: value for key, value in saved.items() if value is not None} | dict(os.environ)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise BadFile(str(path), f"cannot be read ({error.strerror})") from error
    if len(content) > MAX_TOML_BYTES:
        raise BadFile(str(path), "larger than the limit of 1 MB")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
