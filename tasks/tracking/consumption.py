"""Consumption forecasts and backtests as MLflow runs.

Supply-point codes are personal data: a run holds portfolio figures only, unless `track_supply_points` is set.
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from tasks.tracking.runs import Run
from vispera.consumption.backtest import Backtest
from vispera.consumption.forecasting.day_ahead import DayAhead
from vispera.consumption.forecasting.result import Forecasts
from vispera.core.files import write_atomically


def forecast_run(result: DayAhead, artifacts: Sequence[Path]) -> Run:
    forecasts = result.forecasts
    children = [
        _model_run(
            forecasts,
            model,
            total,
            {"forecast_kwh": result.kwh(model), "recent_mae_pct": result.recent_error_pct(model)},
        )
        for model, total in result.totals.items()
    ]
    known = result.day - timedelta(days=forecasts.portfolio.settings.lag_days)
    metrics = {"forecast_kwh": result.kwh(), "bid_mwh": result.bid_mwh, "supply_points": result.supplied}
    return Run(
        f"consumption {result.day}",
        _params(forecasts, known) | {"model": result.model, "least_cost": result.bids_least_cost},
        metrics | ({} if result.level is None else {"least_cost_level": result.level}),
        artifacts=artifacts,
        children=children,
    )


def backtest_run(result: Backtest, artifacts: Sequence[Path]) -> Run:
    """The run has the first model's scores, and each child its own under the same names."""
    forecasts, scores, children = result.forecasts, result.scores(), []
    for model, hours in result.hourly.items():
        monthly = result.monthly[model]
        steps = {
            "mae_pct_by_month": monthly["mae_pct"].tolist(),
            "mae_kwh_by_hour": result.by_clock_hour(model).tolist(),
        }
        metrics = scores.loc[model].to_dict() | steps
        children.append(
            _model_run(forecasts, model, hours, metrics, monthly=monthly.reset_index(names="month"))
        )
    return Run(
        f"consumption backtest {forecasts.first} to {forecasts.last}",
        _params(forecasts, forecasts.last) | {"model": scores.index[0]},
        scores.iloc[0].to_dict() | {"supply_points": len(result.point_errors)},
        tables={"scores": scores.reset_index(names="model")},
        artifacts=artifacts,
        children=children,
    )


def _params(forecasts: Forecasts, last_read: date) -> dict[str, object]:
    settings = forecasts.portfolio.settings.model_dump(
        include={"holidays", "tariff", "lag_days", "silent_days"}
    )
    return (
        {"first_day": forecasts.first, "last_day": forecasts.last}
        | settings
        | forecasts.portfolio.provenance(last_read)
    )


def _model_run(
    forecasts: Forecasts, model: str, total: pd.DataFrame, metrics: Mapping[str, Any], **tables: pd.DataFrame
) -> Run:
    """The portfolio's hours, and the model's last fit."""
    fit = forecasts.rolled[model].fit

    def save(folder: Path) -> None:
        write_atomically(folder / f"{model}.txt", fit.saved)

    return Run(
        f"consumption {model}",
        {"model": model, "first_day": forecasts.first, "last_day": forecasts.last},
        {**metrics, **{f"fit_{name}": value for name, value in fit.figures.items()}},
        tables=tables
        | {"portfolio": total.reset_index(names="timestamp")}
        | ({} if fit.terms is None else {"terms": fit.terms}),
        save_model=save if fit.saved else None,
    )
