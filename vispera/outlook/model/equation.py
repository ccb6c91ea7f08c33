"""A variable's terms as one function of its inputs and of the parameters left to fit."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vispera.core.arrays import Floats
from vispera.outlook.model.forms import FORMS, TINY, safe_exp
from vispera.outlook.model.variables import TIME, Parameter, Term, Variable
from vispera.outlook.timeline import share_within

BLOWN_UP = 1e100  # a value this large comes from a mistake in the model
COMPLEX_STEP = 1e-100

Inputs = Mapping[str, Floats]
"""Each variable's values, and `time`: of shape (periods,) or (draws, periods)."""


class FreeParameter(NamedTuple):
    """A parameter to fit; `term` is its term's position, and `linear` says whether it is an amplitude."""

    term: int
    name: str
    stated: Parameter
    linear: bool


class Equation:
    """Estimates have shape (free,) or (draws, free); values, (periods,) or (draws, periods).

    Values are those of the sum of terms: the variable's logarithm, if it has `log`.
    """

    def __init__(self, variable: Variable, months: int, terms: Sequence[Term] | None = None) -> None:
        self.variable = variable
        self.months = months
        self.terms = tuple(terms or variable.stated_terms)
        self.given = [_given_parameters(term, months) for term in self.terms]
        self.free = [
            FreeParameter(position, name, stated, name in FORMS[term.form].amplitudes)
            for position, term in enumerate(self.terms)
            for name, stated in term.parameters.items()
            if name not in self.given[position]
        ]

    def __str__(self) -> str:
        total = " + ".join(map(_term_text, self.terms, self.given)).replace("+ -", "- ")
        return f"exp({total})" if self.variable.log else total

    @property
    def linear(self) -> bool:
        """Whether it is linear in the parameters to fit."""
        return all(parameter.linear for parameter in self.free)

    def __call__(self, inputs: Inputs, estimate: Floats, only_form: str | None = None) -> Floats:
        """The sum of the terms, or of those whose form is `only_form`."""
        chosen = [n for n, term in enumerate(self.terms) if only_form in (None, term.form)]
        return sum((self._term(n, inputs, estimate) for n in chosen), np.zeros_like(inputs[TIME]))

    def jacobian(self, inputs: Inputs, estimate: Floats) -> Floats:
        """Shape (..., periods, free). It is exact, whatever the size of a parameter.

        A derivative is the imaginary part of f(x + ih), over h (Squire and Trapp, 1998).
        """
        columns = []
        for position, parameter in enumerate(self.free):
            stepped = estimate.astype(complex)
            stepped[..., position] += COMPLEX_STEP * 1j
            columns.append(self._term(parameter.term, inputs, stepped).imag * (1 / COMPLEX_STEP))
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def to_term_scale(self, values: Floats) -> Floats:
        """The variable's values on the scale of the terms."""
        return np.log(np.maximum(values, TINY)) if self.variable.log else values

    def to_own_unit(self, values: Floats) -> Floats:
        """The inverse of `to_term_scale`."""
        return safe_exp(values) if self.variable.log else values

    @np.errstate(all="ignore")
    def given_values(self, inputs: Inputs) -> Floats:
        """The variable itself, when there is nothing to fit."""
        total = self(inputs, estimate=np.empty(0))
        return np.clip(self.to_own_unit(total), *self.variable.bounds)

    def _term(self, position: int, inputs: Inputs, estimate: Floats) -> Any:
        fitted = {p.name: estimate[..., n, None] for n, p in enumerate(self.free) if p.term == position}
        term = self.terms[position]
        value = FORMS[term.form].function(term_argument(term, inputs), **self.given[position], **fitted)
        if term.during:
            return value * share_within(inputs[TIME], self.months, *term.during)
        return value


def term_argument(term: Term, inputs: Inputs) -> Floats:
    """What the term's form is applied to: `scale` × the product of `of` ÷ the product of `per`."""
    x = np.full_like(inputs[TIME], term.scale)
    for name in term.of:
        x = x * inputs[name]
    for name in term.per:
        x = x / np.where(inputs[name] == 0, TINY, inputs[name])
    return x


def _term_text(term: Term, given: Mapping[str, float]) -> str:
    """A given constant or straight line as arithmetic; any other term by the name of its form."""
    if term.during:
        return str(term)
    if "level" in given:
        return f"{given['level']:g}"
    if term.form == "linear" and given:
        product = f"{given['slope'] * term.scale:g}·{term.argument_text}"
        return product.removeprefix("1·").replace("-1·", "-")
    return str(term)


def _given_parameters(term: Term, months: int) -> dict[str, float]:
    """The stated values, and zero for the parts of a season that are too quick for the step to show."""
    given = {name: stated.value for name, stated in term.parameters.items() if stated.value is not None}
    if term.form == "season" and "cycles" in given:
        cycles_per_period = given["cycles"] * months / 12
        if cycles_per_period % 0.5 == 0:  # the sine is zero at the start of every period
            given.setdefault("sin", 0.0)
        if cycles_per_period % 1 == 0:  # the cosine is a constant there
            given.setdefault("cos", 0.0)
    return given
