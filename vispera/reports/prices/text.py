"""What the price jobs say in the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vispera.core.wording import counted
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.forecasting.summary import DaySummary, summarise
from vispera.prices.record.backtesting import PriceBacktest
from vispera.prices.record.challenge import Verdict
from vispera.prices.record.monitoring import TrackRecord

if TYPE_CHECKING:  # the study takes seconds to import, and the morning does not need it
    from vispera.prices.study.hourly import Study

CHAMPION_UNREAD = "The champion could not be read: the default model stood in, and nothing is replaced."
BACKTEST_HEADINGS = {
    "mae": "MAE",
    "rmae": "rMAE",
    "rmse": "RMSE",
    "coverage_80": "in 80%",
    "coverage_90": "in 90%",
}


def forecast_lines(forecasts: Sequence[PriceForecast]) -> list[str]:
    """A line for each model and day."""
    return [
        f"{forecast.recipe.name}, {day_text(summary)}"
        for forecast in forecasts
        for summary in summarise(forecast.table)
    ]


def day_text(summary: DaySummary) -> str:
    cheapest, dearest = summary.cheapest, summary.dearest
    return (
        f"{summary.day:%a %Y-%m-%d}: mean {summary.mean:z.2f} EUR/MWh, "
        f"cheapest {cheapest.label} ({cheapest.price:z.2f}), dearest {dearest.label} ({dearest.price:z.2f})"
    )


def track_record_lines(record: TrackRecord) -> list[str]:
    """A line for the live forecasts, and one for the backfilled."""
    return [
        f"{kind.capitalize()} error over {counted(len(days), 'day')}: {days['mae'].mean():.2f} EUR/MWh "
        f"(naive: {days['naive_mae'].mean():.2f})."
        for kind, days in record.daily.groupby("kind")
    ]


def backtest_lines(backtest: PriceBacktest) -> list[str]:
    """A table of the main errors, with the most accurate model first."""
    ranked = backtest.metrics.sort_values("mae")
    table = ranked[list(BACKTEST_HEADINGS)].rename(columns=BACKTEST_HEADINGS)
    rows = table.to_string(float_format="{:.2f}".format, col_space=7).splitlines()
    lines = [f"{backtest.first} to {backtest.last}, hourly errors in EUR/MWh:", *rows]
    if len(backtest.by_lead):
        by_lead = backtest.by_lead.pivot_table(index="model", columns="lead", values="mae").loc[ranked.index]
        by_lead = by_lead.rename_axis(index=None, columns=None).add_prefix("day ")
        lines += [
            "MAE by days ahead:",
            *by_lead.to_string(float_format="{:.2f}".format, col_space=7).splitlines(),
        ]
    return lines


def verdict_text(verdict: Verdict) -> str:
    if verdict.winner == verdict.champion:
        return f"No challenger is significantly better (p < {verdict.significance:.3g}): the champion stays."
    errors = f"MAE {verdict.winner_mae:.2f} against {verdict.champion_mae:.2f}"
    return f"{verdict.winner} is the new champion ({errors}, p = {verdict.p_value:.4f})."


def study_lines(study: "Study") -> list[str]:
    table = study.statistics[["hour", "mean", "std", "min", "median", "max"]]
    table = table.assign(hour=table["hour"].map("{:02}:00".format), order=study.integration["constant"])
    rows = table.to_string(index=False, float_format="{:.2f}".format, col_space=8).splitlines()
    mean = f"mean price {study.mean_price:.2f} EUR/MWh"
    return [*rows, f"{study.first} to {study.last}: {mean}; {integration_text(study)}."]


def integration_text(study: "Study") -> str:
    """How many hours have each order of integration, by the tests with a constant."""
    counts = study.integration["constant"].value_counts()
    return ", ".join(f"{n} {'hour is' if n == 1 else 'hours are'} {order}" for order, n in counts.items())
