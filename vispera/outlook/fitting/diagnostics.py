"""How well an equation fits, and whether what it misses looks like noise."""

import math

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import stats

from vispera.core.arrays import Floats
from vispera.outlook.fitting.equations import Fit
from vispera.outlook.fitting.search import aicc
from vispera.outlook.fitting.solvers import unit_columns

ILL_CONDITIONED = 1e6

# Marsaglia and Marsaglia (2004), "Evaluating the Anderson-Darling distribution"; lowest power first.
_LIMIT_BELOW_2 = (2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691)
_LIMIT_ABOVE_2 = (1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146)
_CORRECTION_MIDDLE = (-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864)
_CORRECTION_HIGH = (-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844)


def agreement(observed: ArrayLike, modelled: ArrayLike) -> dict[str, float]:
    """`r2` is the squared correlation; `explained`, 1 - SSE/SST, also counts bias. Errors are in %."""
    observed, modelled = np.asarray(observed), np.asarray(modelled)
    errors, relative = observed - modelled, relative_errors(observed, modelled)
    varies = np.ptp(observed) > 0
    return {
        "r2": np.corrcoef(observed, modelled)[0, 1] ** 2 if varies and np.ptp(modelled) > 0 else math.nan,
        "explained": 1 - np.mean(errors**2) / observed.var() if varies else math.nan,
        "mae": np.abs(errors).mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "mean_error_pct": pd.Series(relative).mean(),
        "worst_error_pct": pd.Series(relative).max(),
    }


def relative_errors(observed: Floats, modelled: Floats) -> Floats:
    """In % of what was observed; NaN where that is zero."""
    return 100 * np.abs(observed - modelled) / np.where(observed == 0, np.nan, np.abs(observed))


def diagnose(fit: Fit) -> dict[str, float]:
    """The agreement with history, then tests on the shocks, which are the residuals if none persist."""
    shocks = fit.shocks.to_numpy()
    figures: dict[str, float] = {"periods": len(fit.index), "parameters": len(fit.estimate)}
    figures |= agreement(fit.sample[fit.name], fit.fitted) | {
        "aicc": aicc(fit.residuals, len(fit.estimate)),
        "condition": condition(fit),
        "persistence": fit.persistence,
        "mean": shocks.mean(),
        "sigma": shocks.std(),
    }
    if len(shocks) < 3 or shocks.std() <= 1e-12 * np.abs(fit.curve).max():
        return figures
    probabilities = stats.norm.cdf(shocks / shocks.std())
    return figures | {
        **_anderson_darling(probabilities),
        **_chi_square(probabilities),
        "shapiro_p": stats.shapiro(shocks / shocks.std()).pvalue,
        "durbin_watson": np.sum(np.diff(shocks) ** 2) / np.sum(shocks**2),
    }


def condition(fit: Fit) -> float:
    """The condition number of the scaled Jacobian: when it is large, some parameters are redundant."""
    if not len(fit.estimate):
        return math.nan
    design, _ = unit_columns(fit.equation.jacobian(fit.sample, fit.estimate))
    felt = design[:, design.any(axis=0)]  # a term may apply only outside this history
    return float(np.linalg.cond(felt)) if felt.size else math.nan


def standard_errors(fit: Fit) -> Floats:
    """The usual ones, from the Jacobian. They ignore bounds and persistence, which the bootstrap does not."""
    design, norms = unit_columns(fit.equation.jacobian(fit.sample, fit.estimate))
    variance = np.sum(fit.residuals**2) / (len(fit.index) - len(fit.estimate))
    return np.sqrt(variance * np.sum(np.linalg.pinv(design) ** 2, axis=1)) / norms


def parameter_table(fit: Fit, replicates: Floats) -> pd.DataFrame:
    """A row a parameter. Fitted ones have a standard error, and a 95% interval from the `replicates`."""
    equation = fit.equation
    found = {(n, name): [value] for n, given in enumerate(equation.given) for name, value in given.items()}
    if equation.free:
        columns = [fit.estimate, standard_errors(fit), *np.percentile(replicates, [2.5, 97.5], axis=0)]
        found |= {(p.term, p.name): [column[n] for column in columns] for n, p in enumerate(equation.free)}
    rows = [
        {"variable": fit.name, "term": str(term), "parameter": name}
        | dict(zip(("value", "standard_error", "low", "high"), found[n, name], strict=False))
        for n, term in enumerate(equation.terms)
        for name in term.parameters
    ]
    return pd.DataFrame(rows)


def _anderson_darling(probabilities: Floats) -> dict[str, float]:
    """Against a normal taken as known, which is lenient."""
    u, n = np.clip(np.sort(probabilities), 1e-15, 1 - 1e-15), len(probabilities)
    statistic = -n - np.mean((2 * np.arange(n) + 1) * (np.log(u) + np.log1p(-u[::-1])))
    if statistic < 2:
        limit = math.exp(-1.2337141 / statistic) / math.sqrt(statistic) * polyval(statistic, _LIMIT_BELOW_2)
    else:
        limit = math.exp(-math.exp(polyval(statistic, _LIMIT_ABOVE_2)))
    return {"anderson_darling": statistic, "anderson_darling_p": np.clip(1 - _for_size(limit, n), 0, 1)}


def _for_size(limit: float, n: int) -> float:
    """The distribution function for `n` values, from that of a large sample."""
    knee = 0.01265 + 0.1757 / n
    if limit > 0.8:
        return limit + polyval(limit, _CORRECTION_HIGH) / n
    if limit > knee:
        return (
            limit + polyval((limit - knee) / (0.8 - knee), _CORRECTION_MIDDLE) * (0.04213 + 0.01365 / n) / n
        )
    x = limit / knee
    return limit + math.sqrt(x) * (1 - x) * (49 * x - 102) * (0.0037 / n**2 + 0.00078 / n + 0.00006) / n


def _chi_square(probabilities: Floats) -> dict[str, float]:
    counts, _ = np.histogram(probabilities, math.ceil(2 * len(probabilities) ** 0.4), (0, 1))
    test = stats.chisquare(counts)
    return {"chi_square": test.statistic, "chi_square_p": test.pvalue}
