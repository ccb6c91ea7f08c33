"""The morning, the afternoon's score and a backfill as MLflow runs."""

from dataclasses import replace
from datetime import date

from tasks.tracking.consumption import bid_run
from tasks.tracking.prices import model_run
from tasks.tracking.runs import Run, RunData
from vispera.core.fingerprint import fingerprint
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.monitoring import TrackRecord
from vispera.reports.morning import Morning, Scores

DAY_SCORES = ["mae", "naive_mae", "bias", "coverage_80"]


def daily_run(morning: Morning) -> Run:
    day, prices, bid = morning.day, morning.prices, morning.bid
    params: dict[str, object] = {"day": day}
    children = []
    if prices:
        issued = prices.issued
        params |= {"model": prices.forecast.recipe.name, "revision": issued.revision, "kind": issued.kind}
        children.append(model_run(prices.forecast))
    if bid.made and bid.by_point_file:
        children.append(replace(bid_run([bid.made], bid.by_point_file), notices=bid.notices))
    elif bid.notices:
        children.append(Run(f"consumption {day}", notices=bid.notices))
    metrics = morning.scores.metrics | ({"bid_mwh": bid.issued.mwh} if bid.issued else {})
    return Run(f"daily {day}", params, metrics, children=children)


def score_run(day: date, scores: Scores) -> Run:
    """The record's errors, and the day's own once its prices are in."""
    metrics, daily = scores.metrics, scores.prices.daily
    for of_the_day in daily.loc[daily["day"] == day, DAY_SCORES].to_dict("records"):
        metrics |= of_the_day
    return Run(f"score {day}", {"day": day}, metrics, datasets=[_scored(scores.prices)])


def backfill_run(
    first: date, last: date, model: str, issued: int, forecast: PriceForecast | None, record: TrackRecord
) -> Run:
    return Run(
        f"backfill {first} to {last}",
        {"from": first, "to": last, "model": model},
        {"issued": issued, **record.metrics},
        children=[model_run(forecast)] if forecast else [],
        datasets=[] if forecast else [_scored(record)],
    )


def _scored(record: TrackRecord) -> RunData:
    days = list(record.daily["day"])
    digest = fingerprint(record.table.to_csv())
    return RunData("issued forecasts", digest, min(days, default=None), max(days, default=None))
