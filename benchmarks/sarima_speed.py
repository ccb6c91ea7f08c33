"""SARIMA order search and fit, beside pmdarima's auto_arima and statsforecast's AutoARIMA.

The peers need an environment of their own:

    uv venv peers && uv pip install -p peers pmdarima statsforecast
    python benchmarks/sarima_speed.py peers/bin/python --series 4
"""

import argparse
import json
import os
import subprocess
import time
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import own_peak_megabytes, real_data
from statsmodels.tsa.statespace.sarimax import SARIMAX
from threadpoolctl import threadpool_limits

from vispera.core.arrays import Floats
from vispera.market.catalogue.readings import intervals
from vispera.market.grid import day_grid
from vispera.prices.timeseries.arima import Differencing
from vispera.prices.timeseries.search import auto_arima

FIRST, LAST = date(2018, 10, 25), date(2020, 12, 16)  # what Torres Ponce (2021) fits on
TIMES_FASTER = {"pmdarima": 10, "statsforecast": 1}
UNSCORED_DAYS = 8  # a daily and a weekly difference use these up


def ours(series: Floats) -> dict[str, Any]:
    started = time.perf_counter()
    model = auto_arima(series)
    seconds = time.perf_counter() - started
    ar, ma = model.polynomials
    return {
        "seconds": seconds,
        "differencing": model.differencing,
        "ar": ar,
        "ma": ma,
        "mean": model.mean,
        "parameters": sum(model.orders) + (not any(model.differencing)),
    }


def theirs(python: str, peer: str, series: Floats) -> dict[str, Any] | None:
    """The peer times its own search, without its imports. None if it raised."""
    done = subprocess.run(
        [python, Path(__file__).with_name("sarima_peers.py"), peer],
        input=json.dumps(series.tolist()),
        capture_output=True,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    if done.returncode:
        print(f"{peer} failed: {done.stderr.strip().splitlines()[-1:]}")
        return None
    return json.loads(done.stdout)


def aic(model: dict[str, Any], series: Floats) -> float:
    """By statsmodels' exact likelihood at the model's parameters, on the same days for any differencing."""
    values = Differencing(*model["differencing"]).apply(series) - model["mean"]
    arma = SARIMAX(values, order=(len(model["ar"]), 0, len(model["ma"])), concentrate_scale=True)
    by_day = arma.loglikeobs(np.concatenate([model["ar"], model["ma"]]))
    return float(-2 * by_day[UNSCORED_DAYS - len(series) :].sum() + 2 * (model["parameters"] + 1))


def hourly_prices() -> Floats:
    table = pd.read_csv(real_data() / "history" / "prices.csv.gz")
    return day_grid(
        intervals(pd.to_datetime(table["timestamp"], utc=True), 60, table["price_es"]), FIRST, LAST
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", help="an interpreter that has pmdarima and statsforecast")
    parser.add_argument(
        "--series", type=int, default=4, choices=range(1, 25), metavar="N", help="hours to fit"
    )
    arguments = parser.parse_args()
    prices = hourly_prices()
    auto_arima(prices[:60, 0])  # compiles the kernels, or loads them
    rows = []
    for hour in ((np.arange(arguments.series) + 0.5) * 24 / arguments.series).astype(int):
        series = prices[:, hour]
        models = {"vispera": ours(series)} | {p: theirs(arguments.python, p, series) for p in TIMES_FASTER}
        rows += [(hour, name, fit["seconds"], aic(fit, series)) for name, fit in models.items() if fit]
    table = pd.DataFrame(rows, columns=["hour", "library", "seconds", "aic"]).pivot(
        index="hour", columns="library"
    )
    print(table.round(3))
    for peer, target in TIMES_FASTER.items():
        if peer not in table["seconds"]:
            raise SystemExit(f"{peer} fitted no series: there is nothing to compare.")
        seconds, scores = (table[measure].dropna(subset=peer) for measure in ("seconds", "aic"))
        peers, own = seconds[peer].mean(), seconds["vispera"].mean()
        print(
            f"{peer}, {len(seconds)} series: {peers:.2f} s each against "
            f"{own:.3f} s, so {peers / own:.0f} times "
            f"faster (target {target}); median AIC {(scores['vispera'] - scores[peer]).median():+.1f} "
            "(target +2 or less)"
        )
    print(f"Peak memory: {own_peak_megabytes():.0f} MB")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
