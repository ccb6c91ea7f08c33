"""What a model file may say. It is data: names are looked up, and nothing is evaluated."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from vispera.outlook import periods
from vispera.outlook.forms import FORMS
from vispera.settings import Table, hint

TIME, BASELINE, AUTO = "time", "baseline", "auto"


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _month(value: Any) -> date:
    if month := periods.parse(f"{value:%Y-%m}" if isinstance(value, date) else str(value)):
        return month
    raise ValueError(f'\'{value}\' is not a period from 1950 to 2100: write it as "2027-07" or "2027-H2"')


def _last_month(value: Any) -> date:
    """As the end of a range, a year or a half-year means its last month."""
    more = 11 if str(value).isdigit() else 5 if re.search("(?i)[hs]", str(value)) else 0
    return periods.later(_month(value), more).date()


def _in_order(span: tuple[date, date]) -> tuple[date, date]:
    if span[0] > span[1]:
        raise ValueError("a range of periods must begin before it ends")
    return span


def _weights(value: Any) -> Any:
    return [{choice: 1} if isinstance(choice, str) else choice for choice in _listed(value)]


def _points(value: Any) -> Any:
    """A lone number is a path of one point, long ago: it holds from the first period."""
    if not isinstance(value, dict):
        return {"1950": value}
    if any(isinstance(point, dict) for point in value.values()):
        raise ValueError('put a period with a dot in quotes, as in { "2027.5" = 30 }')
    return value


Names = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(max_length=12)]
Month = Annotated[date, BeforeValidator(_month)]
LastMonth = Annotated[date, BeforeValidator(_last_month)]
Span = Annotated[tuple[Month, LastMonth], AfterValidator(_in_order)]
Weights = Annotated[dict[str, float], Field(min_length=1)]
Points = Annotated[dict[Month, float], BeforeValidator(_points), Field(min_length=1)]
Percent = Annotated[float, Field(ge=-100, le=1000)]


class Bounded(Table):
    min: float | None = None
    max: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return -float("inf") if self.min is None else self.min, float("inf") if self.max is None else self.max

    @model_validator(mode="after")
    def _min_below_max(self) -> Self:
        if self.bounds[0] >= self.bounds[1]:
            raise ValueError("min must be below max")
        return self


class Parameter(Bounded):
    """Given, if it has a `value`; else fitted between `min` and `max`, from `start` if there is one."""

    value: float | None = None
    start: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, written: Any) -> Any:
        if isinstance(written, str | bool | list):
            raise ValueError("give a number, or a table such as { start = 1, min = 0 } to have it fitted")
        return {"value": written} if isinstance(written, int | float) else written

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        if any(x is not None and not self.bounds[0] <= x <= self.bounds[1] for x in (self.value, self.start)):
            raise ValueError("it lies outside its own min and max")
        return self


class Term(Table):
    """A form applied to `scale` × the product of `of` ÷ the product of `per`; zero if not `during`."""

    form: str
    of: Names = ()
    per: Names = ()
    scale: float = 1
    during: Span | None = None
    optional: bool = False
    parameters: dict[str, Parameter] = Field(default_factory=dict)

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.of + self.per

    @property
    def subject(self) -> str:
        return " / ".join([" × ".join(self.of), *self.per])

    def __str__(self) -> str:
        when = " during {:%Y-%m} to {:%Y-%m}".format(*self.during) if self.during else ""
        return (f"{self.form}({self.subject})" if self.of else self.form) + when

    @model_validator(mode="before")
    @classmethod
    def _gather_parameters(cls, written: Any) -> Any:
        if not isinstance(written, dict) or not isinstance(name := written.get("form"), str):
            return written
        _check_form(name)
        keys = [key for key in cls.model_fields if key != "parameters"]
        for key in written:
            if key not in (known := [*FORMS[name].parameters, *keys]):
                raise ValueError(f"the form '{name}' has no '{key}'{hint(key, known)}")
        stated: dict[str, Any] = {
            **{key: {} for key in FORMS[name].parameters},
            **FORMS[name].defaults,
            **written,
        }
        term = {key: stated.pop(key) for key in keys if key in stated} | {"parameters": stated}
        return ({"of": TIME} if name == "season" else {}) | term

    @model_validator(mode="after")
    def _has_argument(self) -> Self:
        if self.form == "constant" and self.inputs:
            raise ValueError("a constant depends on nothing: take out `of` and `per`")
        if self.form != "constant" and not self.of:
            raise ValueError(f"say what the form '{self.form}' applies to, as in of = \"time\"")
        return self


class Variable(Bounded):
    """The sum of `terms`; or a constant and a `form` of each of `depends_on`, searched for if need be."""

    unit: str = ""
    observed: Annotated[tuple[Weights, ...], BeforeValidator(_weights)] = ()
    terms: Annotated[tuple[Term, ...], Field(max_length=20)] = ()
    depends_on: Names = ()
    form: Names = ("linear",)
    choose_by: Literal["aicc", "backtest"] = "aicc"
    log: bool = False
    persistence: Annotated[float, Field(ge=0, le=1)] | Literal["fit"] = 0.0
    exclude: tuple[Span, ...] = ()

    @property
    def searched(self) -> bool:
        return len(self.form) > 1 or AUTO in self.form

    @property
    def stated_terms(self) -> tuple[Term, ...]:
        """The terms; for a searched variable, straight lines that stand in until the search is done."""
        form = "linear" if self.searched else self.form[0]
        return self.terms or (Term(form="constant"), *(Term(form=form, of=(x,)) for x in self.depends_on))

    @property
    def inputs(self) -> list[str]:
        """The other variables that it depends on."""
        names = self.depends_on or [name for term in self.terms for name in term.inputs]
        return [name for name in dict.fromkeys(names) if name != TIME]

    @property
    def given(self) -> bool:
        """Whether it has no parameter to fit."""
        return all(p.value is not None for term in self.stated_terms for p in term.parameters.values())

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.terms) == bool(self.depends_on) or (self.terms and "form" in self.model_fields_set):
            raise ValueError('give either `terms`, or `depends_on` (such as "time") with a `form`')
        if not self.form or "constant" in self.form:
            raise ValueError("name a form other than 'constant', which every such equation has already")
        for name in self.form:
            _check_form(name, AUTO)
        return self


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
        if len(self.ranges) > 10:
            raise ValueError("give at most 10 ranges")
        for (_, name), (low, high) in self.ranges.items():
            if low > high:
                raise ValueError(f"the range of '{name}' must be [low, high]")
        return self


class Bands(Table):
    level: Annotated[float, Field(ge=0.5, le=0.99)] = 0.95
    draws: Annotated[int, Field(ge=100, le=200_000)] = 2000
    shocks: Literal["resampled", "normal"] = "resampled"
    seed: Annotated[int, Field(ge=0)] = 0


class Origins(Table):
    origins: Annotated[int, Field(ge=0, le=200)] = 12
    every_months: Annotated[int, Field(ge=1, le=60)] = 6


class Model(Table):
    title: str = "Price outlook"
    description: str = ""
    price: str = "price"
    step: Literal["month", "half-year"] = "month"
    history: str | None = None
    min_months: Annotated[int, Field(ge=0)] = 0
    years: Annotated[int, Field(ge=1, le=50)] = 3
    until: LastMonth | None = None
    variables: Annotated[dict[str, Variable], Field(min_length=1, max_length=50)]
    scenarios: Annotated[dict[str, Scenario], Field(max_length=50)] = Field(default_factory=dict)
    envelope: Envelope = Envelope()
    bands: Bands = Bands()
    backtest: Origins = Origins()

    @property
    def months(self) -> int:
        """The length of a period."""
        return 1 if self.step == "month" else 6

    def order(self, swaps: Iterable[tuple[str, str]] = ()) -> list[str]:
        """The variables, each after those that it depends on or is swapped for."""
        graph = TopologicalSorter({name: variable.inputs for name, variable in self.variables.items()})
        for name, other in swaps:
            graph.add(name, other)
        try:
            return list(graph.static_order())
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise ValueError(f"these variables form a cycle, {circle}: remove one of the links") from None

    def upstream(self, name: str) -> set[str]:
        """The variable and all that it depends on, directly or not."""
        found = {name}
        for other in reversed(self.order()):
            if other in found:
                found.update(self.variables[other].inputs)
        return found

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        for name in self.variables:
            if name == TIME or not re.fullmatch(r"[^\W\d]\w{0,39}", name):
                raise ValueError(
                    f"'{name}' cannot name a variable: use letters, digits and _, and not 'time'"
                )
        _check_names("`price` names", [self.price], self.variables)
        _check_names("the envelope names", [name for _, name in self.envelope.ranges], self.variables)
        for name, variable in self.variables.items():
            _check_names(f"'{name}' depends on", variable.inputs, self.variables)
        self.order()
        for name, scenario in self.scenarios.items():
            _check_names(f"the scenario '{name}' names", scenario.variables, self.variables)
            self.order([*self.scenarios.get(BASELINE, scenario).swap.items(), *scenario.swap.items()])
        return self


def _check_form(name: str, *others: str) -> None:
    if name not in (known := [*FORMS, *others]):
        raise ValueError(f"there is no form '{name}'{hint(name, known)}")


def _check_names(subject: str, names: Iterable[str], variables: Mapping[str, Variable]) -> None:
    for name in names:
        if name not in variables:
            raise ValueError(f"{subject} '{name}', which is not a variable{hint(name, variables)}")
