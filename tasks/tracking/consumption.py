"""Consumption forecasts with their bids, and backtests with their costs, as MLflow runs.

Supply-point codes are personal data: a run holds portfolio figures only, unless `track_supply_points` is set.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tasks.tracking.runs import Run, RunData
from vispera.bidding.bid import Bid
from vispera.bidding.sent import Sending
from vispera.bidding.settlement import ImbalanceCosts
from vispera.consumption.forecasting.backtest import BAND_LEVEL, LoadBacktest
from vispera.consumption.forecasting.result import LoadForecast
from vispera.core.files import write_atomically
from vispera.evaluation.quantiles import coverage_name
from vispera.retailer.settings import ConsumptionSettings

_LOGGED_SETTINGS = {"holidays", "tariff", "lag_days", "silent_days"}


def forecast_run(forecast: LoadForecast, artifacts: list[Path]) -> Run:
    children = []
    for model, total in forecast.totals.items():
        metrics = {"forecast_kwh": forecast.kwh(model), "recent_mae_pct": forecast.recent_error_pct(model)}
        children.append(_model_run(forecast, model, metrics, {"portfolio": _timestamped(total)}))
    return Run(
        f"consumption {forecast.day}",
        params=_params(forecast) | {"model": forecast.model},
        metrics={
            "forecast_kwh": forecast.kwh(),
            "surplus_kwh": forecast.surplus.sum(),
            "supply_points": forecast.points_supplied,
            **{f"{basis}_pct": 100 * share for basis, share in forecast.shares.items()},
        },
        artifacts=artifacts,
        children=children,
        datasets=_datasets(forecast),
    )


def backtest_run(backtest: LoadBacktest, artifacts: list[Path]) -> Run:
    """The run has the first model's scores, and each child its own under the same names."""
    forecasts, scores, children = backtest.forecasts, backtest.scores(), []
    for model, hours in backtest.hourly.items():
        monthly = backtest.monthly[model]
        metrics = _score_metrics(scores.loc[model]) | {
            "mae_pct_by_month": monthly["mae_pct"].tolist(),
            "mae_kwh_by_hour": backtest.by_clock_hour(model).tolist(),
        }
        tables = {"monthly": monthly.reset_index(names="month"), "portfolio": _timestamped(hours)}
        children.append(_model_run(forecasts, model, metrics, tables))
    return Run(
        f"consumption backtest {forecasts.first} to {forecasts.last}",
        params=_params(forecasts) | {"model": scores.index[0]},
        metrics=_score_metrics(scores.iloc[0]) | {"supply_points": len(backtest.point_errors)},
        tables={"scores": scores.reset_index(names="model")},
        artifacts=artifacts,
        children=children,
        datasets=_datasets(forecasts),
    )


def point_artifacts(settings: ConsumptionSettings, by_point_file: Path | None) -> list[Path]:
    """The file that names supply points, if there is one and the user wants it in MLflow."""
    if settings.track_supply_points and by_point_file and by_point_file.is_file():
        return [by_point_file]
    return []


def _score_metrics(scores: pd.Series) -> dict[str, Any]:
    """The band's coverage goes under the name that all jobs share, as well as its own."""
    return scores.to_dict() | {coverage_name(BAND_LEVEL): scores["band_80_pct"]}


def _params(forecasts: LoadForecast) -> dict[str, object]:
    return {
        "first_day": forecasts.first,
        "last_day": forecasts.last,
        **forecasts.panel.settings.model_dump(include=_LOGGED_SETTINGS),
        **forecasts.provenance,
    }


def _datasets(forecast: LoadForecast) -> list[RunData]:
    read = forecast.provenance
    return (
        [RunData("load", read["data_fingerprint"], read["data_first_day"], read["data_last_day"])]
        if read
        else []
    )


def _model_run(
    forecasts: LoadForecast, model: str, metrics: Mapping[str, Any], tables: dict[str, pd.DataFrame]
) -> Run:
    """One model's `metrics` and `tables`, with its last fit."""
    fit, chosen = forecasts.by_model[model].fit, forecasts.by_model[model].model
    settings = {f"{chosen.name}.{key}": value for key, value in chosen.model_dump(mode="json").items()}
    fit_metrics = {f"fit_{name}": value for name, value in fit.figures.items()}
    fit_tables = {} if fit.terms is None else {"terms": fit.terms}
    return Run(
        f"consumption {model}",
        params={"model": model, "first_day": forecasts.first, "last_day": forecasts.last, **settings},
        metrics={**metrics, **fit_metrics},
        tables=tables | fit_tables,
        save_model=partial(_save_model, model, fit.model_text) if fit.model_text else None,
    )


def _save_model(model: str, text: str, folder: Path) -> None:
    write_atomically(folder / f"{model}.txt", text)


def _timestamped(hours: pd.DataFrame) -> pd.DataFrame:
    return hours.reset_index(names="timestamp")


def bid_run(bids: Sequence[Bid], by_point_file: Path | None) -> Run:
    """The first day's forecast as a run, with its bid's figures and each day's files."""
    bid = bids[0]
    files = [file for each in bids for file in each.files]
    run = forecast_run(bid.forecast, [*files, *point_artifacts(bid.settings, by_point_file)])
    params = {**run.params, "least_cost": bid.is_least_cost, "bid_state": str(bid.state)}
    if bid.revisions:
        params["bid_revision"] = bid.revisions[-1].revision
    metrics = {**run.metrics, "bid_mwh": bid.mwh}
    if bid.least_cost_level is not None:
        metrics["least_cost_level"] = bid.least_cost_level
    return replace(run, params=params, metrics=metrics)


def sent_run(sending: Sending) -> Run:
    """The reason stays in the home, as it may name a customer."""
    metrics = {"sent_mwh": sending.sent.mwh, "changed_periods": sending.changed_periods}
    return Run(f"bid sent {sending.sent.day}", {"day": sending.sent.day}, metrics)


def run_with_costs(run: Run, costs: ImbalanceCosts) -> Run:
    """A `backtest_run` with the costs beside the errors, in its metrics and tables and in each child's."""
    scores = costs.scores()
    return replace(
        run,
        metrics={**run.metrics, **scores.loc[run.params["model"]]},
        tables={**run.tables, "scores": run.tables["scores"].join(scores, on="model")},
        children=[_child_with_costs(child, costs) for child in run.children],
    )


def _child_with_costs(child: Run, costs: ImbalanceCosts) -> Run:
    model = str(child.params["model"])
    tables = {
        "monthly": child.tables["monthly"].join(costs.monthly[model], on="month"),
        "portfolio": child.tables["portfolio"].join(
            costs.hourly[model].drop(columns="actual"), on="timestamp"
        ),
    }
    metrics = {**child.metrics, **costs.scores().loc[model]}
    return replace(child, metrics=metrics, tables={**child.tables, **tables})
