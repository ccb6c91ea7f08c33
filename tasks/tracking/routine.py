"""The morning, the afternoon's score and a backfill as MLflow runs."""

from collections.abc import Sequence
from datetime import date

from tasks.tracking.prices import model_run
from tasks.tracking.runs import Run
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.issued import IssuedForecast
from vispera.prices.record.monitoring import TrackRecord

DAY_SCORES = ["mae", "naive_mae", "bias", "coverage_80"]


def daily_run(
    forecast: PriceForecast, issued: IssuedForecast, record: TrackRecord, bid_runs: Sequence[Run]
) -> Run:
    params = {
        "day": issued.day,
        "model": forecast.recipe.name,
        "revision": issued.revision,
        "kind": issued.kind,
    }
    return Run(f"daily {issued.day}", params, record.metrics, children=[model_run(forecast), *bid_runs])


def score_run(day: date, record: TrackRecord) -> Run:
    """The record's errors, and the day's own once its prices are in."""
    metrics = record.metrics
    for scores in record.daily.loc[record.daily["day"] == day, DAY_SCORES].to_dict("records"):
        metrics |= scores
    return Run(f"score {day}", {"day": day}, metrics)


def backfill_run(
    first: date, last: date, model: str, issued: int, forecast: PriceForecast | None, record: TrackRecord
) -> Run:
    return Run(
        f"backfill {first} to {last}",
        {"from": first, "to": last, "model": model},
        {"issued": issued, **record.metrics},
        children=[model_run(forecast)] if forecast else [],
    )
