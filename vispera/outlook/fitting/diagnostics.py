"""How well an equation fits, and whether what it misses looks like noise."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from vispera.core.arrays import Floats
from vispera.evaluation.errors import goodness_of_fit
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.fitting.normality import anderson_darling, chi_square
from vispera.outlook.fitting.search import aicc
from vispera.outlook.fitting.solvers import unit_columns

ILL_CONDITIONED = 1e6  # above this condition number, the reader is warned of redundant parameters
MIN_SHOCKS_TO_TEST = 3  # the fewest that the Shapiro-Wilk test takes
ROUNDING = 1e-12  # shocks below this share of the curve are those of an exact fit
INTERVAL_PERCENTILES = (2.5, 97.5)


def diagnose(fit: EquationFit) -> dict[str, float]:
    """The goodness of fit, then tests on the shocks. With no persistence, the shocks are the residuals."""
    shocks = fit.shocks.to_numpy()
    figures = {
        "periods": len(fit.index),
        "parameters": len(fit.estimate),
        **goodness_of_fit(fit.sample[fit.name], fit.fitted),
        "aicc": aicc(fit.residuals, len(fit.estimate)),
        "condition": condition_number(fit),
        "persistence": fit.persistence,
        "mean": shocks.mean(),
        "sigma": shocks.std(),
    }
    fits_exactly = shocks.std() <= ROUNDING * np.abs(fit.curve).max()
    if fits_exactly or len(shocks) < MIN_SHOCKS_TO_TEST:
        return figures
    return figures | _shock_tests(shocks)


def condition_number(fit: EquationFit) -> float:
    """That of the scaled Jacobian. When it is large, some parameters are redundant."""
    if not len(fit.estimate):
        return math.nan
    design, _ = unit_columns(fit.equation.jacobian(fit.sample, fit.estimate))
    has_effect = design.any(axis=0)  # a term may apply only outside this history
    return float(np.linalg.cond(design[:, has_effect])) if has_effect.any() else math.nan


def standard_errors(fit: EquationFit) -> Floats:
    """The usual ones, from the Jacobian. They ignore bounds and persistence, which the bootstrap does not."""
    design, norms = unit_columns(fit.equation.jacobian(fit.sample, fit.estimate))
    degrees_of_freedom = len(fit.index) - len(fit.estimate)
    variance = np.sum(fit.residuals**2) / degrees_of_freedom
    return np.sqrt(variance * np.sum(np.linalg.pinv(design) ** 2, axis=1)) / norms


def parameter_table(fit: EquationFit, bootstrap_estimates: Floats) -> pd.DataFrame:
    """A row for each parameter. A fitted one has a standard error and a 95% bootstrap interval."""
    fitted = _fitted_parameters(fit, bootstrap_estimates)
    rows = []
    for position, term in enumerate(fit.equation.terms):
        given = fit.equation.given[position]
        for name in term.parameters:
            figures = {"value": given[name]} if name in given else fitted[position, name]
            rows.append({"variable": fit.name, "term": str(term), "parameter": name, **figures})
    return pd.DataFrame(rows)


def _fitted_parameters(
    fit: EquationFit, bootstrap_estimates: Floats
) -> dict[tuple[int, str], dict[str, float]]:
    """The figures of each, by its term's position and its name."""
    if not fit.equation.free:
        return {}
    errors = standard_errors(fit)
    low, high = np.percentile(bootstrap_estimates, INTERVAL_PERCENTILES, axis=0)
    return {
        (parameter.term, parameter.name): {
            "value": fit.estimate[n],
            "standard_error": errors[n],
            "low": low[n],
            "high": high[n],
        }
        for n, parameter in enumerate(fit.equation.free)
    }


def _shock_tests(shocks: Floats) -> dict[str, float]:
    standardised = shocks / shocks.std()
    probabilities = stats.norm.cdf(standardised)
    return {
        **anderson_darling(probabilities),
        **chi_square(probabilities),
        "shapiro_p": stats.shapiro(standardised).pvalue,
        "durbin_watson": np.sum(np.diff(shocks) ** 2) / np.sum(shocks**2),
    }
