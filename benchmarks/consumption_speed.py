"""One regression fit, and tomorrow's forecast for 100 and 1,000 supply points with two years of history.

    VISPERA_TEST_DATA=... python benchmarks/consumption_speed.py [MODEL...]

The portfolios are the 18 real curves, scaled and given noise: fit for timing, not for judging accuracy.
"""

import sys
import time
from datetime import date

import numpy as np
import pandas as pd
from measuring import measure, scratch_home

from vispera.consumption.forecasting.inputs import LoadInputs
from vispera.consumption.models.regression.model import Regression
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.home import Home
from vispera.core.parallel import in_process
from vispera.market.readings import Reading, intervals
from vispera.store.meters import MeterStore

FIRST, LAST, DAY = date(2021, 12, 14), date(2023, 12, 13), date(2023, 12, 15)
MARKET = ("forecasts", "actuals")


def time_one_regression(home: Home) -> None:
    history = LoadInputs.load(home, ConsumptionSettings(holidays="GB-ENG"), DAY, DAY).as_of(DAY)
    started = time.perf_counter()
    figures = Regression().fit(history.of_points(np.array([0])), in_process).summary().figures
    seconds = (time.perf_counter() - started) / 2  # the point's own equation, and its portfolio's
    kept = f"{figures['regressors']} of 574 regressors kept on {figures['hours']:,} hours"
    print(f"One regression fit (target 3 s): {seconds:.2f} s; {kept}", flush=True)


def multiply(curves: pd.DataFrame, home: Home, points: int) -> None:
    random = np.random.default_rng(0)
    kwh = curves.to_numpy().T[np.arange(points) % curves.shape[1]] * random.lognormal(0, 1, (points, 1))
    kwh *= random.lognormal(0, 0.1, kwh.shape)
    rows = intervals(curves.index[np.tile(np.arange(len(curves)), points)], 60, kwh.round(3).ravel())
    names = [f"simulated-{number}" for number in range(points)]
    rows["supply_point"] = pd.Categorical.from_codes(np.arange(points).repeat(len(curves)), names)
    MeterStore(home).write([Reading("consumption", rows)])


if __name__ == "__main__":
    with scratch_home(["meter_curves", *MARKET]) as real:
        time_one_regression(real)
        curves = MeterStore(real).hourly(FIRST, LAST)
    for points in (100, 1000):
        with scratch_home(MARKET) as home:
            multiply(curves, home, points)
            for model in sys.argv[1:] or ["gbm", "regression"]:
                usage = measure(
                    home, "consumption", "forecast", "--day", DAY, "--holidays", "GB-ENG", "--model", model
                )
                print(f"{model}, {points:,} points (targets 180 s and 4 GB for 1,000): {usage}", flush=True)
