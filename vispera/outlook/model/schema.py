"""What a model file may say. It is data: names are looked up, and nothing is evaluated."""

import re
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vispera.core.settings import Table
from vispera.core.wording import hint
from vispera.market.periods import FIRST_YEAR
from vispera.outlook.model.months import FirstMonth, LastMonth
from vispera.outlook.model.variables import TIME, Variable

BASELINE = "baseline"
FUNDAMENTALS = "fundamentals"  # the baseline without the forward curve
MAX_ENVELOPE_RANGES = 10  # the search tries every corner of the ranges: 2^10 of them
VARIABLE_NAME = re.compile(r"[^\W\d]\w{0,39}")  # up to 40 letters, digits and _, with no digit first


def _points(value: Any) -> Any:
    """A lone number is a path of one point, long ago: it holds from the first period."""
    if not isinstance(value, dict):
        return {FIRST_YEAR: value}
    if any(isinstance(point, dict) for point in value.values()):
        raise ValueError('put a period with a dot in quotes, as in { "2027.5" = 30 }')
    return value


Points = Annotated[dict[FirstMonth, float], BeforeValidator(_points), Field(min_length=1)]
Percent = Annotated[float, Field(ge=-100, le=1000)]


class Scenario(Table):
    """Changes to the baseline. `ramp` and `growth` are in % a year, and `shift` in %."""

    description: str = ""
    until: LastMonth | None = None
    swap: dict[str, str] = Field(default_factory=dict)
    paths: str | None = None
    path: dict[str, Points] = Field(default_factory=dict)
    growth: dict[str, Percent] = Field(default_factory=dict)
    shift: dict[str, Percent] = Field(default_factory=dict)
    ramp: dict[str, Percent] = Field(default_factory=dict)

    @property
    def variables(self) -> list[str]:
        """The names that it mentions."""
        return [*self.swap, *self.swap.values(), *self.path, *self.growth, *self.shift, *self.ramp]

    @model_validator(mode="after")
    def _replaces_once(self) -> Self:
        replaced = [*self.swap, *self.path, *self.growth]
        if twice := next((name for name in replaced if replaced.count(name) > 1), None):
            raise ValueError(f"'{twice}' is set by more than one of swap, path and growth: keep one")
        return self


class Envelope(Table):
    """The ranges, as [low, high], within which to search for the lowest and the highest price."""

    until: LastMonth | None = None
    growth: dict[str, tuple[Percent, Percent]] = Field(default_factory=dict)
    shift: dict[str, tuple[Percent, Percent]] = Field(default_factory=dict)
    ramp: dict[str, tuple[Percent, Percent]] = Field(default_factory=dict)

    @property
    def ranges(self) -> dict[tuple[str, str], tuple[float, float]]:
        """By kind of change and variable."""
        kinds = {"growth": self.growth, "shift": self.shift, "ramp": self.ramp}
        return {(kind, name): ends for kind, table in kinds.items() for name, ends in table.items()}

    @model_validator(mode="after")
    def _searchable(self) -> Self:
        if len(self.ranges) > MAX_ENVELOPE_RANGES:
            raise ValueError(f"give at most {MAX_ENVELOPE_RANGES} ranges")
        for (_, name), (low, high) in self.ranges.items():
            if low > high:
                raise ValueError(f"the range of '{name}' must be [low, high]")
        return self


class BandSettings(Table):
    level: Annotated[float, Field(ge=0.5, le=0.99)] = 0.95
    draws: Annotated[int, Field(ge=100, le=200_000)] = 2000
    shocks: Literal["resampled", "normal"] = "resampled"
    seed: Annotated[int, Field(ge=0)] = 0


class BacktestSettings(Table):
    origins: Annotated[int, Field(ge=0, le=200)] = 12
    every_months: Annotated[int, Field(ge=1, le=60)] = 6


class OutlookModel(Table):
    """A whole model file. docs/outlook.md explains each key."""

    title: str = "Price outlook"
    description: str = ""
    price: str = "price"
    step: Literal["month", "half-year"] = "month"
    history: str | None = None
    forward_curve: bool = True
    min_months: Annotated[int, Field(ge=0)] = 0
    years: Annotated[int, Field(ge=1, le=50)] = 3
    until: LastMonth | None = None
    variables: Annotated[dict[str, Variable], Field(min_length=1, max_length=50)]
    scenarios: Annotated[dict[str, Scenario], Field(max_length=50)] = Field(default_factory=dict)
    envelope: Envelope = Envelope()
    bands: BandSettings = BandSettings()
    backtest: BacktestSettings = BacktestSettings()

    @property
    def months(self) -> int:
        """The length of a period, in months."""
        return 1 if self.step == "month" else 6

    @property
    def files(self) -> list[Path]:
        """The tables that it points to."""
        names = (self.history, *(scenario.paths for scenario in self.scenarios.values()))
        return [Path(name) for name in names if name]

    def causal_order(self, swaps: Iterable[tuple[str, str]] = ()) -> list[str]:
        """The variables, each after those that it depends on or is swapped for."""
        graph = TopologicalSorter({name: variable.inputs for name, variable in self.variables.items()})
        for name, other in swaps:
            graph.add(name, other)
        try:
            return list(graph.static_order())
        except CycleError as error:
            cycle = " → ".join(error.args[1])
            raise ValueError(f"these variables form a cycle, {cycle}: remove one of the links") from None

    def with_ancestors(self, name: str) -> set[str]:
        """The variable and all that it depends on, directly or not."""
        found = {name}
        for other in reversed(self.causal_order()):
            if other in found:
                found.update(self.variables[other].inputs)
        return found

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        for name in self.variables:
            if name == TIME or not VARIABLE_NAME.fullmatch(name):
                raise ValueError(
                    f"'{name}' cannot name a variable: use letters, digits and _, and not 'time'"
                )
        _check_names("`price` names", [self.price], self.variables)
        _check_names("the envelope names", [name for _, name in self.envelope.ranges], self.variables)
        for name, variable in self.variables.items():
            _check_names(f"'{name}' depends on", variable.inputs, self.variables)
        self.causal_order()  # raises on a cycle
        baseline_swaps = self.scenarios.get(BASELINE, Scenario()).swap.items()
        for name, scenario in self.scenarios.items():
            _check_names(f"the scenario '{name}' names", scenario.variables, self.variables)
            self.causal_order([*baseline_swaps, *scenario.swap.items()])
        return self


def _check_names(subject: str, names: Iterable[str], variables: Mapping[str, Variable]) -> None:
    for name in names:
        if name not in variables:
            raise ValueError(f"{subject} '{name}', which is not a variable{hint(name, variables)}")
