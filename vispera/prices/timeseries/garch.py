"""GARCH(1,1) and GJR-GARCH(1,1) variances of a model's residuals."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from vispera.core.arrays import Floats

SIGNIFICANCE = 0.05
MIN_RESIDUALS = 100
LJUNG_BOX_LAGS = 14
MIN_VARIANCE_SHARE = 0.01  # of the usual variance: weeks of zero prices must not make a day look certain


class GarchFailed(Exception):
    """The likelihood's optimiser did not converge."""


@dataclass(frozen=True)
class Garch:
    """`h[t] = omega + (alpha + gamma·[e[t-1] < 0])·e[t-1]² + beta·h[t-1]`, from `h[0] = usual`.

    `usual` is the variance of all the residuals that it was fitted on.
    """

    usual: float
    omega: float
    alpha: float
    gamma: float
    beta: float

    def variances(self, residuals: Floats, steps: int = 0) -> Floats:
        """The variance of each residual given the earlier ones, then that of `steps` more days."""
        news = self.omega + (self.alpha + self.gamma * (residuals < 0)) * residuals**2
        known = lfilter([1.0], [1.0, -self.beta], np.append(self.usual, news))
        persistence = self.alpha + self.gamma / 2 + self.beta
        later = [known[-1]]
        while len(later) < steps:
            later.append(self.omega + persistence * later[-1])
        return np.maximum(np.append(known[:-1], later[:steps]), MIN_VARIANCE_SHARE * self.usual)


def fit_garch(residuals: Floats) -> Garch | None:
    """None if the squared residuals show no structure; GJR if its asymmetry is significant; else GARCH."""
    from arch import arch_model  # a second to import, and forecasts do not need it
    from statsmodels.stats.diagnostic import acorr_ljungbox

    if len(residuals) < MIN_RESIDUALS:
        return None
    usual = float(np.mean(residuals**2))
    scaled = residuals / np.sqrt(usual)
    with warnings.catch_warnings(action="ignore"):  # convergence is checked below
        ljung_box = acorr_ljungbox(scaled**2, lags=[LJUNG_BOX_LAGS])
        variance_clusters = ljung_box["lb_pvalue"].iloc[0] < SIGNIFICANCE
        if not variance_clusters:
            return None
        for asymmetric in (1, 0):
            model = arch_model(scaled, mean="Zero", o=asymmetric, rescale=False)
            try:
                fit = model.fit(disp="off", show_warning=False, backcast=1.0)
                if fit.convergence_flag or (asymmetric and not fit.pvalues["gamma[1]"] < SIGNIFICANCE):
                    continue
            except np.linalg.LinAlgError:
                continue
            omega, alpha, gamma, beta = (
                float(fit.params.get(name, 0.0)) for name in ("omega", "alpha[1]", "gamma[1]", "beta[1]")
            )
            return Garch(usual, omega * usual, alpha, gamma, beta)
    raise GarchFailed
