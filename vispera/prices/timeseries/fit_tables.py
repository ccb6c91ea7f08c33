"""A fitted SARIMA's coefficients, standard errors and residual tests, by statsmodels."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.sarimax import SARIMAX

from vispera.core.arrays import Floats
from vispera.prices.timeseries.arima import Arima
from vispera.prices.timeseries.garch import LJUNG_BOX_LAGS
from vispera.prices.timeseries.kalman import WEEK, coefficients


def describe_fit(arima: Arima, series: Floats) -> tuple[dict[str, float], pd.DataFrame]:
    """The fit's figures, and a row for each term. Both are empty for a series that does not vary."""
    variance = float(np.mean(arima.residuals(series) ** 2))
    if not variance > 0:
        return {}, pd.DataFrame()
    p, q, weekly_p, weekly_q = arima.orders
    with warnings.catch_warnings(
        action="ignore"
    ):  # a root near 1 leaves a standard error of NaN, which shows
        model = SARIMAX(
            arima.stationary(series), order=(p, 0, q), seasonal_order=(weekly_p, 0, weekly_q, WEEK)
        )
        results = model.filter([*_in_statsmodels_order(arima), variance], cov_type="opg")
        terms = {"coefficient": results.params, "standard_error": results.bse, "p_value": results.pvalues}
        return _figures(results, sum(arima.orders)), pd.DataFrame({"term": model.param_names, **terms})


def _in_statsmodels_order(arima: Arima) -> Floats:
    """AR, MA, weekly AR, weekly MA."""
    p, q, weekly_p, _ = arima.orders
    blocks = np.split(arima.free, np.cumsum([p, weekly_p, q]))
    ar, weekly_ar, ma, weekly_ma = (coefficients(block.copy(), len(block), 0) for block in blocks)
    return np.concatenate([ar, -ma, weekly_ar, -weekly_ma])


def _figures(results: Any, parameters: int) -> dict[str, float]:
    """Each test's p-value is small if the residuals are correlated, not normal, or of changing variance."""
    residuals = results.standardized_forecasts_error[0]
    ljung_box = acorr_ljungbox(residuals, lags=[min(LJUNG_BOX_LAGS, len(residuals) - 1)], model_df=parameters)
    return {
        "log_likelihood": results.llf,
        "aic": results.aic,
        "ljung_box_p": ljung_box["lb_pvalue"].iloc[0],
        "jarque_bera_p": results.test_normality("jarquebera")[0, 1],
        "heteroskedasticity_p": results.test_heteroskedasticity("breakvar")[0, 1],
    }
