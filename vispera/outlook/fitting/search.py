"""Choosing a variable's terms from the catalogue, by AICc or by the error on later periods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats
from vispera.outlook.fitting.solvers import NEAR_ZERO, FittingProblem
from vispera.outlook.history.assembly import MIN_DEGREES_OF_FREEDOM
from vispera.outlook.model.equation import Equation, Inputs, term_argument
from vispera.outlook.model.forms import FORMS
from vispera.outlook.model.variables import AUTO, TIME, Term, Variable

MAX_TERMS = 5
BACKTEST_BLOCKS = 4
MIN_AICC_GAIN = 4  # the best of many tries gains about 2 by chance alone
MAX_ERROR_RATIO = 0.9  # a term must take a tenth off the backtest's RMSE
REPEATABLE_FORMS = ("gaussian", "logistic")  # a second bump or step adds something; a second line does not
ROUNDING = 1e-12  # a mean squared error below this share of the target's mean square is an exact fit


@dataclass(frozen=True)
class TriedEquation:
    """An equation that was tried. Its `score` is the AICc or the backtest's RMSE: lower is better."""

    equation: Equation
    score: float


def search_terms(
    variable: Variable, months: int, inputs: Inputs, target: Floats
) -> tuple[Equation, list[TriedEquation]]:
    """The chosen equation, and all those tried.

    From a constant, it adds the best term for as long as the score improves clearly. Of terms that do
    about as well, it takes the one with the fewest parameters.
    """

    by_backtest = variable.choose_by == "backtest"
    score = _backtest_error if by_backtest else _fitted_aicc

    def try_terms(terms: Sequence[Term]) -> TriedEquation:
        equation = Equation(variable, months, terms)
        return TriedEquation(equation, score(equation, inputs, target))

    def clearly_better(one: TriedEquation, other: TriedEquation) -> bool:
        if by_backtest:
            return one.score < other.score * MAX_ERROR_RATIO
        return one.score < other.score - MIN_AICC_GAIN

    possible_terms = _possible_terms(variable, inputs)
    best = try_terms([Term(form="constant")])
    all_tried = [best]
    for _ in range(MAX_TERMS):
        terms = best.equation.terms
        additions = [term for term in possible_terms if term not in terms or term.form in REPEATABLE_FORMS]
        longer = [try_terms([*terms, term]) for term in additions]
        all_tried += longer
        improvements = [tried for tried in longer if clearly_better(tried, best)]
        if not improvements:
            break
        leader = min(improvements, key=lambda tried: tried.score)
        about_as_good = [tried for tried in improvements if not clearly_better(leader, tried)]
        best = min(about_as_good, key=lambda tried: (len(tried.equation.free), tried.score))
    return best.equation, sorted(all_tried, key=lambda tried: tried.score)


def aicc(residuals: Floats, parameters: int, min_variance: float = 0) -> float:
    """Akaike's criterion for small samples (Hurvich and Tsai, 1989). The variance counts as a parameter."""
    n, k = len(residuals), parameters + 1
    if n <= k + 1:
        return np.inf
    variance = max(float(np.mean(residuals**2)), min_variance, NEAR_ZERO)
    penalty = 2 * k * n / (n - k - 1)
    return float(n * np.log(variance) + penalty)


def _possible_terms(variable: Variable, inputs: Inputs) -> list[Term]:
    """Each form of each input and of their product, where the form makes sense."""
    forms = [name for name in FORMS if name != "constant"] if AUTO in variable.form else variable.form
    arguments: list[tuple[str, ...]] = [(name,) for name in variable.depends_on]
    if len(variable.inputs) > 1:
        arguments.append(tuple(variable.inputs))
    terms = [Term(form=form, of=of) for of in arguments for form in forms]
    return [term for term in terms if _makes_sense(term, inputs)]


def _makes_sense(term: Term, inputs: Inputs) -> bool:
    """A season needs time; a logarithm or a power needs a positive quantity other than time."""
    of_time = term.of == (TIME,)
    if term.form == "season":
        return of_time
    if term.form in ("log", "power"):
        return not of_time and bool((term_argument(term, inputs) > 0).all())
    return True


def _fitted_aicc(equation: Equation, inputs: Inputs, target: Floats) -> float:
    if len(target) <= len(equation.free) + MIN_DEGREES_OF_FREEDOM:
        return np.inf
    estimate = FittingProblem(equation, inputs).solve(target)
    residuals = target - equation(inputs, estimate)
    return aicc(residuals, len(equation.free), min_variance=_rounding_variance(target))


def _backtest_error(equation: Equation, inputs: Inputs, target: Floats) -> float:
    """The RMSE on the last third of the periods, in blocks, each fitted on the periods before it."""
    first_tested = len(target) * 2 // 3
    if first_tested < len(equation.free) + MIN_DEGREES_OF_FREEDOM:
        return np.inf
    tested = np.arange(first_tested, len(target))
    errors = []
    for block in np.array_split(tested, min(BACKTEST_BLOCKS, len(tested))):
        earlier_inputs = {name: values[: block[0]] for name, values in inputs.items()}
        estimate = FittingProblem(equation, earlier_inputs).solve(target[: block[0]])
        residuals = target - equation(inputs, estimate)
        errors.append(residuals[block])
    mean_square = float(np.mean(np.concatenate(errors) ** 2))
    return max(mean_square, _rounding_variance(target)) ** 0.5


def _rounding_variance(target: Floats) -> float:
    """No score counts a smaller error than this, so that no term is added to an exact fit."""
    return float(ROUNDING * np.mean(target**2))
