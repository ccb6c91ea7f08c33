"""An outlook as an MLflow run."""

import math

import pandas as pd

from tasks.tracking.runs import Run, RunData
from vispera.evaluation.quantiles import coverage_metric
from vispera.outlook.backtest import GIVEN_DRIVERS, MODEL_ALONE, TRUE_FORECAST, OutlookBacktest
from vispera.outlook.result import Outlook

KIND_SUFFIXES = {GIVEN_DRIVERS: "_given_drivers", MODEL_ALONE: "_fundamentals"}


def outlook_run(outlook: Outlook) -> Run:
    """The run of the whole model, with a child for each variable's fit."""
    model, history, baseline = outlook.model, outlook.history, outlook.baseline
    mean_price, _, _ = baseline.mean_price(outlook.next_year)
    first, last = history.values.index[0].date(), history.last_period.date()
    return Run(
        name=f"outlook {outlook.model_file.stem} from {outlook.label(baseline.central.index[0])}",
        params={
            "model": outlook.model_file.name,
            "step": model.step,
            "from": first,
            "to": last,
            "data_fingerprint": history.fingerprint,
            "forward_curve": outlook.market.trade_date if outlook.market else "none",
            "scenarios": ", ".join(outlook.scenarios),
            **{f"bands_{key}": value for key, value in model.bands},
        },
        metrics={
            "mean_price": mean_price,
            "price_by_period": baseline.central[model.price].tolist(),
            **(_backtest_metrics(outlook.backtest, model.bands.level) if outlook.backtest else {}),
        },
        tables=_tables(outlook),
        artifacts=[outlook.model_file],
        datasets=[RunData("outlook history", history.fingerprint, first, last)],
        children=[_fit_run(outlook, name) for name in outlook.fits],
    )


def _backtest_metrics(backtest: OutlookBacktest, band_level: float) -> dict[str, float]:
    """Named by horizon and kind of run, as in `mae_6m` and `mae_6m_given_drivers`."""
    metrics: dict[str, float] = {}
    for score in backtest.scores.to_dict("records"):
        figures = {
            "mae": score["mae"],
            "rmse": score["rmse"],
            **coverage_metric(band_level, score["coverage"]),
            "coverage": score["coverage"],  # the same as a share, under its released name
        }
        suffix = f"{score['horizon']}m"
        if score["kind"] == TRUE_FORECAST:
            figures["last_period_mae"] = score["last_period_mae"]
            figures["curve_mae"] = score.get("curve_mae", math.nan)
        else:
            suffix += KIND_SUFFIXES[score["kind"]]
        metrics |= {f"{name}_{suffix}": value for name, value in figures.items()}
    return metrics


def _tables(outlook: Outlook) -> dict[str, pd.DataFrame]:
    paths = pd.concat({name: projection.central for name, projection in outlook.scenarios.items()})
    tables = {
        "outlook": outlook.prices,
        "variables": paths.reset_index(names=["scenario", "period"], allow_duplicates=True),
        "history": outlook.history.values.reset_index(names="period", allow_duplicates=True),
        "parameters": outlook.parameters.astype(object),  # as objects, numbers keep all their digits
        "envelope": outlook.envelope,
        "backtest": outlook.backtest.runs if outlook.backtest else None,
    }
    return {name: table for name, table in tables.items() if table is not None and len(table)}


def _fit_run(outlook: Outlook, name: str) -> Run:
    return Run(
        name=name,
        params={"variable": name, "equation": outlook.equation(name)},
        metrics=outlook.diagnostics.loc[name].to_dict(),
    )
