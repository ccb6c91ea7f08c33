"""Price forecasts and backtests as MLflow runs, with their fitted models."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from statistics import fmean
from typing import cast

import pandas as pd

from tasks.tracking.logged_model import save_model
from tasks.tracking.runs import Run, RunData
from vispera.market.calendar import DAY
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.forecasting.summary import summarise
from vispera.prices.models import ENSEMBLE
from vispera.prices.models.base import FittedModel
from vispera.prices.record.backtesting import PriceBacktest
from vispera.prices.record.variants import differences, dotted_settings, label

MEASURES_BY_HOUR = ("mae", "rmse", "smape", "bias")


def forecast_run(forecasts: Sequence[PriceForecast], day: date, days: int) -> Run:
    models = ",".join(forecast.recipe.name for forecast in forecasts)
    return Run(
        _name(f"forecast {day}", forecasts),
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
        **dotted_settings(forecast.recipe.settings),
    }
    metrics = {"mean_forecast": fmean(day.mean for day in summarise(forecast.table))}
    if forecast.recipe.ensemble:
        metrics |= {f"weight_{name}": weight for name, weight in forecast.weights.items()}
    for fitted in reversed(list(forecast.fits.values())):  # so that the first day's fit has the last word
        metrics |= fitted.diagnostics
    return Run(
        label(forecast.recipe),
        params,
        metrics,
        notices=forecast.notices,
        tables={"forecast": forecast.table, **_fit_tables(forecast)},
        save_model=partial(save_model, forecast),
        datasets=[RunData("prices", forecast.fingerprint, forecast.data_from, forecast.last_origin - DAY)],
    )


def _fit_tables(forecast: PriceForecast) -> dict[str, pd.DataFrame]:
    """Of each member's fit for the first day. In an ensemble's run, their names begin with the member's."""
    first_fits: dict[str, FittedModel] = {}
    for (member, _), fitted in forecast.fits.items():
        first_fits.setdefault(member.name, fitted)
    return {
        f"{member}_{name}" if forecast.recipe.ensemble else name: table
        for member, fitted in first_fits.items()
        for name, table in fitted.tables().items()
    }


def backtest_run(backtest: PriceBacktest, name: str = "") -> Run:
    """The parent has the most accurate model's errors, so that two backtests can be compared in a list."""
    children = [_scored_model_run(backtest, forecast) for forecast in backtest.forecasts]
    best = min(children, key=lambda child: cast(float, child.metrics["mae"]))
    models = ",".join(forecast.recipe.name for forecast in backtest.forecasts)
    return Run(
        name or _name(f"backtest {backtest.first} to {backtest.last}", backtest.forecasts) + _reach(backtest),
        params={**best.params, "models": models},
        metrics=best.metrics,
        tables=_comparison_tables(backtest),
        children=children,
    )


def sweep_runs(backtest: PriceBacktest) -> list[Run]:
    """A run for each value, with no parent, so that MLflow lists them side by side, values first."""
    runs = [_scored_model_run(backtest, forecast) for forecast in backtest.forecasts]
    days, comparisons = f"backtest {backtest.first} to {backtest.last}", _comparison_tables(backtest)
    return [
        replace(run, name=f"{run.name}, {days}{_reach(backtest)}", tables={**run.tables, **comparisons})
        for run in runs
    ]


def _name(job_and_days: str, forecasts: Sequence[PriceForecast]) -> str:
    """Followed by what differs from the defaults: the models, then their settings."""
    chosen = [forecast.recipe for forecast in forecasts]
    models = ",".join(recipe.name for recipe in chosen)
    return " ".join([job_and_days, *([] if models == ENSEMBLE else [models]), *differences(chosen)])


def _reach(backtest: PriceBacktest) -> str:
    return "" if backtest.by_lead.empty else f" days={backtest.by_lead['lead'].max()}"


def _comparison_tables(backtest: PriceBacktest) -> dict[str, pd.DataFrame]:
    return {
        "errors": backtest.metrics.reset_index(names="model"),
        "diebold_mariano": backtest.p_values().reset_index(names="model"),
    }


def _scored_model_run(backtest: PriceBacktest, forecast: PriceForecast) -> Run:
    model = forecast.recipe.name
    run = _with_leads(model_run(forecast), backtest.by_lead, model)
    scored = backtest.scores[model]
    by_hour = {f"{measure}_by_hour": scored.by_hour[measure].tolist() for measure in MEASURES_BY_HOUR}
    return replace(
        run,
        params={**run.params, "from": backtest.first, "to": backtest.last},
        metrics={**scored.metrics, **run.metrics, **by_hour},  # MLflow's comparison plots the first
        tables={
            **run.tables,
            "forecast": backtest.table[backtest.table["model"] == model],
            "errors_by_hour": scored.by_hour.reset_index(names="hour"),
        },
    )


def _with_leads(run: Run, by_lead: pd.DataFrame, model: str) -> Run:
    if by_lead.empty:
        return run
    own = by_lead[by_lead["model"] == model]
    metrics = {f"mae_day_{lead}": mae for lead, mae in zip(own["lead"], own["mae"], strict=True)}
    return replace(
        run,
        params={**run.params, "days": own["lead"].max()},
        metrics={**run.metrics, **metrics},
        tables={**run.tables, "errors_by_lead": own},
    )
