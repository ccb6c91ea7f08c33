"""The other half of sarima_speed.py, which runs it with the peers' interpreter.

Reads a daily series as JSON from standard input, and prints the model that the named peer chooses for it.
"""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np


def pmdarima(series: np.ndarray) -> dict[str, Any]:
    from pmdarima import auto_arima

    started = time.perf_counter()
    model = auto_arima(series, m=7, information_criterion="aic", error_action="ignore")
    seconds = time.perf_counter() - started
    result = model.arima_res_
    named = dict(zip(result.param_names, result.params, strict=True))
    return {
        "seconds": seconds,
        "differencing": [model.order[1], model.seasonal_order[1]],
        "ar": list(-result.polynomial_reduced_ar[1:]),
        "ma": list(result.polynomial_reduced_ma[1:]),
        "mean": named.get("intercept", 0.0) / result.polynomial_reduced_ar.sum(),
        "parameters": len(named) - 1,  # less the variance
    }


def statsforecast(series: np.ndarray) -> dict[str, Any]:
    from statsforecast.models import AutoARIMA

    started = time.perf_counter()
    model = AutoARIMA(season_length=7, ic="aic").fit(series).model_
    seconds = time.perf_counter() - started
    daily, weekly = model["arma"][5:7]
    named = model["coef"]
    return {
        "seconds": seconds,
        "differencing": [int(daily), int(weekly)],
        "ar": list(model["model"]["phi"]),
        "ma": list(model["model"]["theta"]),
        "mean": named.get("intercept", 0.0) + named.get("drift", 0.0) * (7 if weekly else 1),
        "parameters": len(named),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    peer = {"pmdarima": pmdarima, "statsforecast": statsforecast}[sys.argv[1]]
    print(json.dumps(peer(np.array(json.load(sys.stdin)))))
