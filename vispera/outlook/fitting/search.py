"""Choosing a variable's terms from the catalogue, by AICc or by the error on later periods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats
from vispera.outlook.fitting.solvers import Problem
from vispera.outlook.model.equation import Equation, Inputs, argument
from vispera.outlook.model.forms import FORMS
from vispera.outlook.model.variables import AUTO, TIME, Term, Variable

MAX_TERMS = 5
FOLDS = 4
AICC_GAIN = 4  # the best of many tries gains about 2 by chance alone
ERROR_GAIN = 0.9


@dataclass(frozen=True)
class Candidate:
    """An equation that was tried. Its `score` is the AICc or the backtest's RMSE: lower is better."""

    equation: Equation
    score: float


def search(
    variable: Variable, months: int, inputs: Inputs, target: Floats
) -> tuple[Equation, list[Candidate]]:
    """The chosen equation, and all those tried.

    From a constant, it adds the best term for as long as the score improves clearly. Of terms that do
    about as well, it takes the one with the fewest parameters.
    """

    def tried(terms: Sequence[Term]) -> Candidate:
        equation = Equation(variable, months, terms)
        score = _backtest_error if variable.choose_by == "backtest" else _fitted_aicc
        return Candidate(equation, score(equation, inputs, target))

    def clearly_better(one: Candidate, other: Candidate) -> bool:
        if variable.choose_by == "backtest":
            return one.score < other.score * ERROR_GAIN
        return one.score < other.score - AICC_GAIN

    best = tried([Term(form="constant")])
    candidates, options = [best], _options(variable, inputs)
    for _ in range(MAX_TERMS):
        terms = best.equation.terms
        longer = [tried([*terms, t]) for t in options if t not in terms or t.form in ("gaussian", "logistic")]
        candidates += longer
        if not (gains := [candidate for candidate in longer if clearly_better(candidate, best)]):
            break
        leader = min(gains, key=lambda candidate: candidate.score)
        rivals = [candidate for candidate in gains if not clearly_better(leader, candidate)]
        best = min(rivals, key=lambda candidate: (len(candidate.equation.free), candidate.score))
    return best.equation, sorted(candidates, key=lambda candidate: candidate.score)


def aicc(residuals: Floats, parameters: int, floor: float = 0) -> float:
    """Akaike's criterion for small samples; the variance counts as a parameter, and is at least `floor`."""
    n, k = len(residuals), parameters + 1
    if n <= k + 1:
        return np.inf
    return float(n * np.log(max(float(np.mean(residuals**2)), floor, 1e-300)) + 2 * k * n / (n - k - 1))


def _options(variable: Variable, inputs: Inputs) -> list[Term]:
    """Each form of each input and of their product, where the form makes sense."""
    forms = [name for name in FORMS if name != "constant"] if AUTO in variable.form else variable.form
    arguments: list[tuple[str, ...]] = [(name,) for name in variable.depends_on]
    if len(variable.inputs) > 1:
        arguments.append(tuple(variable.inputs))
    terms = [Term(form=form, of=of) for of in arguments for form in forms]
    return [term for term in terms if _suits(term, inputs)]


def _suits(term: Term, inputs: Inputs) -> bool:
    if term.form in ("log", "power"):
        return term.of != (TIME,) and bool((argument(term, inputs) > 0).all())
    return term.form != "season" or term.of == (TIME,)


def _fitted_aicc(equation: Equation, inputs: Inputs, target: Floats) -> float:
    if len(target) <= len(equation.free) + 2:
        return np.inf
    residuals = target - equation(inputs, Problem(equation, inputs).solve(target))
    return aicc(residuals, len(equation.free), _exact(target))


def _backtest_error(equation: Equation, inputs: Inputs, target: Floats) -> float:
    """The RMSE on the last third of the periods, in blocks, each fitted on the periods before it."""
    first = len(target) * 2 // 3
    if first < len(equation.free) + 2:
        return np.inf
    errors = []
    for block in np.array_split(np.arange(first, len(target)), min(FOLDS, len(target) - first)):
        before = {name: values[: block[0]] for name, values in inputs.items()}
        estimate = Problem(equation, before).solve(target[: block[0]])
        errors.append((target - equation(inputs, estimate))[block])
    return max(float(np.mean(np.concatenate(errors) ** 2)), _exact(target)) ** 0.5


def _exact(target: Floats) -> float:
    """A mean square that is only rounding, so that nothing is added to an exact fit."""
    return float(1e-12 * np.mean(target**2))
