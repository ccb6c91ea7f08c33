"""Forecasting consumption, bidding for it, and recording both.

Supply-point codes are personal data: a run holds portfolio figures only, unless `track_supply_points` is set.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import task

from tasks.spreading import mapper
from tasks.tracking import Run
from vispera.consumption.backtest import Backtest, backtest
from vispera.consumption.forecast import DayAhead, forecast_day
from vispera.consumption.result import Forecasts
from vispera.consumption.settings import ConsumptionSettings
from vispera.errors import NotEnoughData
from vispera.files import write_atomically
from vispera.home import Home
from vispera.output import write_csv
from vispera.reports.consumption import bid_section, forecast_lines
from vispera.reports.page import Section
from vispera.store.meters import MeterStore


@dataclass(frozen=True)
class DailyConsumption:
    """The part of the daily routine that is about the customers."""

    lines: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]
    run: Run


@task(name="forecast consumption")
def forecast_consumption(
    home: Home, settings: ConsumptionSettings, day: date, models: Sequence[str]
) -> DayAhead:
    return forecast_day(home, settings, day, models, mapper(home))


@task(name="backtest consumption")
def backtest_consumption(
    home: Home, settings: ConsumptionSettings, first: date, last: date, models: Sequence[str]
) -> Backtest:
    return backtest(home, settings, first, last, models, mapper(home))


def daily_consumption(home: Home, day: date, name: str) -> DailyConsumption | None:
    """Writes `<name>-bid.csv` and `<name>-consumption.csv` under reports/. None without meter curves."""
    if MeterStore(home).summary().empty:
        return None
    settings = ConsumptionSettings.of(home)
    try:
        result = forecast_consumption(home, settings, day, [])
    except NotEnoughData as error:
        warnings = [f"There is no bid. {error}"]
        return DailyConsumption([], warnings, [], Run(f"consumption {day}", warnings=warnings))
    bid = write_csv(result.bid, home.reports / f"{name}-bid.csv")
    by_point = result.forecasts.write(home.reports / f"{name}-consumption.csv")
    run = forecast_run(result, [bid, by_point] if settings.track_supply_points else [bid])
    return DailyConsumption(
        [*forecast_lines(result), f"Bid file: {bid}"], result.warnings, [bid_section(result)], run
    )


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
        warnings=result.warnings,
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
        warnings=result.warnings,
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
