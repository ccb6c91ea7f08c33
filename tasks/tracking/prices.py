"""Price forecasts and backtests as MLflow runs, with their fitted models."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

from tasks.tracking.logged_model import save_model
from tasks.tracking.runs import Run
from vispera.market.calendar import DAY
from vispera.prices.forecasting.engine import Forecast
from vispera.prices.forecasting.summary import summarise
from vispera.prices.record.backtesting import Backtest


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
        save_model=partial(save_model, result),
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
