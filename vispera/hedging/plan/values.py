"""The kinds of value that a plan's keys take, with their limits."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from vispera.market.periods import Period

GROWTH_RULES = ("median", "mean", "minimum")


def _checked_growth(value: object) -> object:
    if value in GROWTH_RULES or (type(value) in (int, float) and -1 < value <= 5):  # type: ignore[operator]
        return value
    raise ValueError(f"should be a yearly rate, such as 0.03, or one of {', '.join(GROWTH_RULES)}")


def _forward_slashes(path: object) -> object:
    """So that a plan written on Windows works anywhere."""
    return path.replace("\\", "/") if isinstance(path, str) else path


def _as_text(check: Callable[[Any], object]) -> PlainValidator:
    return PlainValidator(check, json_schema_input_type=str)


Price = Annotated[float, Field(ge=-10_000, le=10_000)]
Amount = Annotated[float, Field(ge=0, le=1e8)]
Share = Annotated[float, Field(ge=0, le=1)]
Hour = Annotated[int, Field(ge=1, le=24)]
Name = Annotated[str, Field(min_length=1, max_length=80, coerce_numbers_to_str=True)]
File = Annotated[Path, BeforeValidator(_forward_slashes)]
WrittenPeriod = Annotated[Period, _as_text(Period.parse)]
DayShape = Annotated[list[Annotated[float, Field(ge=0, le=1000)]], Field(min_length=24, max_length=24)]
Growth = Annotated[str | float, _as_text(_checked_growth)]
Measure = Literal["terminal", "cumulative", "hourly", "weighted_hourly"]
