"""A year of `lear`, refitted daily, beside the usual way: 24 scikit-learn LassoLarsIC fits a day.

    VISPERA_TEST_DATA=... python benchmarks/lear_speed.py

Both run on one core. Ours is the whole backtest, with loading, bands and scoring.
"""

import time
import warnings
from datetime import date

import numpy as np
from measuring import MARKET_TABLES, scratch_home
from sklearn.linear_model import LassoLarsIC
from threadpoolctl import threadpool_limits

from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import load_panel
from vispera.prices.inputs.fundamentals import yesterdays_prices
from vispera.prices.inputs.history import PriceHistory
from vispera.prices.inputs.windows import lagged
from vispera.prices.models.recipe import recipes
from vispera.prices.record.backtesting import backtest

FIRST, LAST = date(2024, 1, 1), date(2024, 12, 31)
REFERENCE_DAYS = [date(2024, month, 15) for month in (2, 5, 10)]
FORECASTS = ("demand_forecast", "wind_solar_forecast")


def reference_seconds(history: PriceHistory) -> float:
    """The regressors of Lago et al. (2021): 364 days by 247 columns, asinh-scaled."""
    columns = [lagged(yesterdays_prices(history), lag - 1) for lag in (1, 2, 3, 7)]
    columns += [lagged(history.inputs[name], lag) for name in FORECASTS for lag in (0, 1, 7)]
    x = np.hstack([squashed(np.hstack(columns)[-365:-1]), np.eye(7)[history.weekdays[-365:-1]]])
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        for prices in squashed(history.prices[-364:]).T:
            LassoLarsIC(criterion="aic", max_iter=2500).fit(x, prices)
    return time.perf_counter() - started


def squashed(values: np.ndarray) -> np.ndarray:
    centred = np.nan_to_num(values - np.nanmedian(values, axis=0))
    return np.arcsinh(centred / (1.4826 * np.median(np.abs(centred), axis=0)))


if __name__ == "__main__":
    with scratch_home(MARKET_TABLES) as home, threadpool_limits(1):
        started = time.perf_counter()
        result = backtest(home, recipes(home, ["lear"]), FIRST, LAST, in_process)
        ours = (time.perf_counter() - started) / 366
        panel = load_panel(home, LAST)
        theirs = np.mean([reference_seconds(panel.history(day, FORECASTS)) for day in REFERENCE_DAYS])
    print(
        f"lear on 2024: MAE {result.metrics.loc['lear', 'mae']:.2f} (target 11.8), {1000 * ours:.1f} ms a day"
    )
    print(f"24 LassoLarsIC fits: {theirs:.2f} s a day, {theirs / ours:.0f} times longer (target 100)")
