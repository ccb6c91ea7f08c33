"""Price forecasts and backtests as MLflow runs, with their fitted models."""

import warnings
from dataclasses import replace
from datetime import date
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import Any

import mlflow.pyfunc
import pandas as pd

from tasks.tracking import Run
from vispera import __version__
from vispera.errors import VisperaError
from vispera.home import Home
from vispera.market.calendar import DAY
from vispera.prices.backtesting import Backtest
from vispera.prices.forecasting import Forecast, forecast
from vispera.prices.summary import summarise


class LoggedModel(mlflow.pyfunc.PythonModel):
    """`predict({"home": ..., "day": ..., "days": 1})` gives the table of `vispera forecast`."""

    def __init__(self, result: Forecast) -> None:
        self.recipe, self.fits, self.first_day = result.recipe, result.fits, result.last_origin

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        asked = model_input.iloc[0] if isinstance(model_input, pd.DataFrame) else model_input
        day = date.fromisoformat(str(asked["day"]))
        if day < self.first_day:
            raise VisperaError(
                f"This model has seen the prices before {self.first_day}: ask for that day or a later one."
            )
        return forecast(
            Home.at(asked.get("home")), [self.recipe], day, int(asked.get("days", 1)), given=self.fits
        )[0].table


def model_run(result: Forecast) -> Run:
    params = {
        "data_from": result.data_from,
        "data_to": result.last_origin - DAY,
        "data_fingerprint": result.fingerprint,
    }
    params |= {"inputs": ",".join(("price_es", *result.inputs))}
    for key, value in result.recipe.settings.items():
        params |= (
            {f"{key}.{name}": item for name, item in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    metrics = {"mean_forecast": fmean(day.mean for day in summarise(result.table))}
    if result.recipe.ensemble:
        metrics |= {f"weight_{name}": weight for name, weight in result.weights.items()}
    for fitted in reversed(list(result.fits.values())):
        metrics |= fitted.diagnostics
    tables = {"forecast": result.table}
    return Run(
        result.recipe.name,
        params,
        metrics,
        warnings=result.warnings,
        tables=tables,
        save_model=partial(_save, result),
    )


def backtest_run(name: str, result: Backtest, report: Path) -> Run:
    """The parent has the most accurate model's errors, so that two backtests compare as they stand."""
    span = {"from": result.first, "to": result.last}
    children = []
    for forecasts in result.forecasts:
        run, scored = model_run(forecasts), result.scores[forecasts.recipe.name]
        by_hour = {f"{key}_by_hour": scored.by_hour[key].tolist() for key in ("mae", "rmse", "smape", "bias")}
        tables = {
            "forecast": result.table[result.table["model"] == run.name],
            "errors_by_hour": scored.by_hour.reset_index(names="hour"),
        }
        children.append(
            replace(
                run,
                params={**run.params, **span},
                metrics={**run.metrics, **scored.metrics, **by_hour},
                tables=tables,
            )
        )
    best = min(children, key=lambda child: result.scores[child.name].metrics["mae"])
    return Run(
        f"{name} {result.first} to {result.last}",
        {**best.params, "models": ",".join(child.name for child in children)},
        best.metrics,
        warnings=result.warnings,
        tables={
            "errors": result.metrics.reset_index(names="model"),
            "diebold_mariano": result.p_values().reset_index(names="model"),
        },
        artifacts=[report],
        children=children,
    )


def _save(result: Forecast, folder: Path) -> None:
    """Víspera is not among the requirements: on a package index, its name would be somebody else's."""
    pinned = [f"{name}=={version(name)}" for name in ("mlflow", "numpy", "lightgbm")]
    with warnings.catch_warnings(action="ignore"):
        mlflow.pyfunc.save_model(
            str(folder),
            python_model=LoggedModel(result),
            pip_requirements=pinned,
            metadata={"vispera": __version__},
        )
