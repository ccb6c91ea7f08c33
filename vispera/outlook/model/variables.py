"""A variable as a model file states it: its terms, their parameters, and where its history is."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vispera.core.settings import Table
from vispera.core.wording import hint
from vispera.outlook.model.forms import FORMS
from vispera.outlook.model.months import MonthSpan

TIME = "time"  # the input that every model has, in decimal years
AUTO = "auto"  # as a `form`: search the whole catalogue


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_weights(value: Any) -> Any:
    """Each choice of columns as weights by name: `"gas"` is `{ gas = 1 }`."""
    return [{choice: 1} if isinstance(choice, str) else choice for choice in _as_list(value)]


Names = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(max_length=12)]
Weights = Annotated[dict[str, float], Field(min_length=1)]


class Bounded(Table):
    min: float | None = None
    max: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        low = -math.inf if self.min is None else self.min
        high = math.inf if self.max is None else self.max
        return low, high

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
        low, high = self.bounds
        stated = [number for number in (self.value, self.start) if number is not None]
        if not all(low <= number <= high for number in stated):
            raise ValueError("it lies outside its own min and max")
        return self


class Term(Table):
    """A form applied to `scale` × the product of `of` ÷ the product of `per`; zero if not `during`."""

    form: str
    of: Names = ()
    per: Names = ()
    scale: float = 1
    during: MonthSpan | None = None
    optional: bool = False
    parameters: dict[str, Parameter] = Field(default_factory=dict)

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.of + self.per

    @property
    def argument_text(self) -> str:
        return " / ".join([" × ".join(self.of), *self.per])

    def __str__(self) -> str:
        when = " during {:%Y-%m} to {:%Y-%m}".format(*self.during) if self.during else ""
        return (f"{self.form}({self.argument_text})" if self.of else self.form) + when

    @model_validator(mode="before")
    @classmethod
    def _gather_parameters(cls, written: Any) -> Any:
        """A file writes a form's parameters beside the term's own keys. Those it omits are fitted."""
        if not isinstance(written, dict) or not isinstance(name := written.get("form"), str):
            return written
        _check_form(name)
        form = FORMS[name]
        own_keys = [key for key in cls.model_fields if key != "parameters"]
        known_keys = [*form.parameters, *own_keys]
        term: dict[str, Any] = {"of": TIME} if name == "season" else {}
        parameters: dict[str, Any] = {key: form.defaults.get(key, {}) for key in form.parameters}
        for key, value in written.items():
            if key in own_keys:
                term[key] = value
            elif key in parameters:
                parameters[key] = value
            else:
                raise ValueError(f"the form '{name}' has no '{key}'{hint(key, known_keys)}")
        return term | {"parameters": parameters}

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
    observed: Annotated[tuple[Weights, ...], BeforeValidator(_as_weights)] = ()
    terms: Annotated[tuple[Term, ...], Field(max_length=20)] = ()
    depends_on: Names = ()
    form: Names = ("linear",)
    choose_by: Literal["aicc", "backtest"] = "aicc"
    log: bool = False
    persistence: Annotated[float, Field(ge=0, le=1)] | Literal["fit"] = 0.0
    exclude: tuple[MonthSpan, ...] = ()

    @property
    def needs_search(self) -> bool:
        return len(self.form) > 1 or AUTO in self.form

    @property
    def stated_terms(self) -> tuple[Term, ...]:
        """The terms; for a searched variable, straight lines that stand in until the search is done."""
        if self.terms:
            return self.terms
        form = "linear" if self.needs_search else self.form[0]
        return Term(form="constant"), *(Term(form=form, of=(name,)) for name in self.depends_on)

    @property
    def required_terms(self) -> list[Term]:
        return [term for term in self.stated_terms if not term.optional]

    @property
    def optional_terms(self) -> list[Term]:
        return [term for term in self.stated_terms if term.optional]

    @property
    def inputs(self) -> list[str]:
        """The other variables that it depends on."""
        names = self.depends_on or [name for term in self.terms for name in term.inputs]
        return [name for name in dict.fromkeys(names) if name != TIME]

    @property
    def fully_given(self) -> bool:
        """Whether it has no parameter to fit."""
        return all(p.value is not None for term in self.stated_terms for p in term.parameters.values())

    @model_validator(mode="after")
    def _terms_or_form(self) -> Self:
        both_or_neither = bool(self.terms) == bool(self.depends_on)
        if both_or_neither or (self.terms and "form" in self.model_fields_set):
            raise ValueError('give either `terms`, or `depends_on` (such as "time") with a `form`')
        if not self.form or "constant" in self.form:
            raise ValueError("name a form other than 'constant', which every such equation has already")
        for name in self.form:
            _check_form(name, AUTO)
        return self


def _check_form(name: str, *others: str) -> None:
    if name not in (known := [*FORMS, *others]):
        raise ValueError(f"there is no form '{name}'{hint(name, known)}")
