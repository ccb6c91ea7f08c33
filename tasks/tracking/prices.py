"""Price forecasts and backtests as MLflow runs, with their fitted models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from statistics import fmean

from tasks.tracking.logged_model import save_model
from tasks.tracking.runs import Run
from vispera.market.calendar import DAY
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.forecasting.summary import summarise
from vispera.prices.record.backtesting import PriceBacktest

MEASURES_BY_HOUR = ("mae", "rmse", "smape", "bias")


def forecast_run(forecasts: Sequence[PriceForecast], day: date, days: int) -> Run:
    models = ",".join(forecast.recipe.name for forecast in forecasts)
    return Run(
        f"forecast {day}",
        params={"day": day, "days": days, "models": models},
        children=[model_run(forecast) for forecast in forecasts],
    )


def model_run(forecast: PriceForecast) -> Run:
    """One model's settings, data, forecast and fit."""
    params = {
        "data_from": forecast.data_from,
        "data_to": forecast.last_origin - DAY,
        "data_fingerprint": forecast.fingerprint,
        "inputs": ",".join(("price_es", *forecast.inputs)),
        **_dotted(forecast.recipe.settings),
    }
    metrics = {"mean_forecast": fmean(day.mean for day in summarise(forecast.table))}
    if forecast.recipe.ensemble:
        metrics |= {f"weight_{name}": weight for name, weight in forecast.weights.items()}
    for fitted in reversed(list(forecast.fits.values())):  # so that the first day's fit has the last word
        metrics |= fitted.diagnostics
    return Run(
        forecast.recipe.name,
        params,
        metrics,
        notices=forecast.notices,
        tables={"forecast": forecast.table},
        save_model=partial(save_model, forecast),
    )


def backtest_run(name: str, backtest: PriceBacktest) -> Run:
    """The parent has the most accurate model's errors, so that two backtests can be compared in a list."""
    children = [_scored_model_run(backtest, forecast) for forecast in backtest.forecasts]
    best = min(children, key=lambda child: backtest.scores[child.name].metrics["mae"])
    return Run(
        f"{name} {backtest.first} to {backtest.last}",
        params={**best.params, "models": ",".join(child.name for child in children)},
        metrics=best.metrics,
        tables={
            "errors": backtest.metrics.reset_index(names="model"),
            "diebold_mariano": backtest.p_values().reset_index(names="model"),
        },
        children=children,
    )


def _scored_model_run(backtest: PriceBacktest, forecast: PriceForecast) -> Run:
    run = model_run(forecast)
    scored = backtest.scores[run.name]
    by_hour = {f"{measure}_by_hour": scored.by_hour[measure].tolist() for measure in MEASURES_BY_HOUR}
    return replace(
        run,
        params={**run.params, "from": backtest.first, "to": backtest.last},
        metrics={**run.metrics, **scored.metrics, **by_hour},
        tables={
            "forecast": backtest.table[backtest.table["model"] == run.name],
            "errors_by_hour": scored.by_hour.reset_index(names="hour"),
        },
    )


def _dotted(settings: Mapping[str, object]) -> dict[str, object]:
    """A model's table becomes keys such as `gbm.trees`."""
    flat: dict[str, object] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            flat[key] = value
    return flat
