"""Unit-root tests of one daily series, and what they add up to."""

import math
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from arch.unitroot import ADF, KPSS, PhillipsPerron
from arch.utility.exceptions import InfeasibleTestException

from vispera.core.arrays import Floats

SIGNIFICANCE = 0.05
FLAT = 1e-9  # EUR/MWh: a series that varies less cannot be tested
Terms = Literal["c", "ct"]
TERMS: dict[str, Terms] = {"constant": "c", "trend": "ct"}


@dataclass(frozen=True)
class UnitRoots:
    """Statistics and p-values, NaN where a test cannot be computed.

    The null of ADF and Phillips-Perron is a unit root; that of KPSS is stationarity.
    """

    adf: float
    adf_p: float
    pp: float
    pp_p: float
    kpss: float
    kpss_p: float

    @property
    def stationary(self) -> bool | None:
        """What ADF and Phillips-Perron agree on, else what KPSS says; None if it cannot."""
        if self.adf_p < SIGNIFICANCE and self.pp_p < SIGNIFICANCE:
            return True
        if self.adf_p >= SIGNIFICANCE and self.pp_p >= SIGNIFICANCE:
            return False
        return None if math.isnan(self.kpss_p) else self.kpss_p >= SIGNIFICANCE


def unit_roots(series: Floats, terms: Terms) -> UnitRoots:
    """ADF picks its lags by AIC; the other two use Schwert's 12·(n/100)^¼. Missing days are closed up."""
    values = series[~np.isnan(series)]
    lags = math.ceil(12 * (len(values) / 100) ** 0.25)
    return UnitRoots(
        *_statistic_and_p_value(ADF, values, terms, None),
        *_statistic_and_p_value(PhillipsPerron, values, terms, lags),
        *_statistic_and_p_value(KPSS, values, terms, lags),
    )


def integration(levels: UnitRoots, differences: UnitRoots) -> str:
    """How many differences make the series stationary."""
    if levels.stationary:
        return "I(0)"
    if levels.stationary is None or differences.stationary is None:
        return "untestable"
    return "I(1)" if differences.stationary else "I(2) or more"


def _statistic_and_p_value(test: type, values: Floats, terms: Terms, lags: int | None) -> tuple[float, float]:
    if len(values) <= (lags or 1) or np.ptp(values) < FLAT:
        return math.nan, math.nan
    try:
        with warnings.catch_warnings(action="ignore"):  # a degenerate series ends as NaN either way
            result = test(values, lags=lags, trend=terms)
            return float(result.stat), float(result.pvalue)
    except (InfeasibleTestException, np.linalg.LinAlgError, ValueError):
        return math.nan, math.nan
