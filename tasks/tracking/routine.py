"""The morning, the afternoon's score and a backfill as MLflow runs."""

from collections.abc import Mapping, Sequence
from datetime import date

from tasks.issuing import MorningIssue
from tasks.tracking.prices import model_run
from tasks.tracking.runs import Run
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.monitoring import TrackRecord

DAY_SCORES = ["mae", "naive_mae", "bias", "coverage_80"]


def daily_run(
    day: date, prices: MorningIssue | None, metrics: Mapping[str, float], bid_runs: Sequence[Run]
) -> Run:
    if prices is None:
        return Run(f"daily {day}", {"day": day}, metrics, children=bid_runs)
    params = {
        "day": day,
        "model": prices.forecast.recipe.name,
        "revision": prices.issued.revision,
        "kind": prices.issued.kind,
    }
    return Run(f"daily {day}", params, metrics, children=[model_run(prices.forecast), *bid_runs])


def score_run(day: date, record: TrackRecord, bid_metrics: Mapping[str, float]) -> Run:
    """The record's errors, and the day's own once its prices are in."""
    metrics = {**record.metrics, **bid_metrics}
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
