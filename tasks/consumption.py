"""Forecasting consumption."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.workers import mapper
from vispera.consumption.forecasting.backtest import LoadBacktest, backtest_load
from vispera.consumption.forecasting.engine import forecast_days, note_delays
from vispera.consumption.forecasting.result import LoadForecast
from vispera.consumption.models.choosing import ModelChoice
from vispera.core.errors import VisperaError
from vispera.core.notices import Notice
from vispera.retailer.snapshot import Snapshot


@task(task_run_name="forecast consumption for {day}", cache_policy=NO_CACHE)
def forecast_consumption(
    snapshot: Snapshot, day: date, days: int = 1, models: Sequence[str] = ()
) -> list[LoadForecast]:
    first, *later = forecast_days(snapshot, day, days, models, mapper(snapshot.home, or_here=True))
    try:
        note_delays(snapshot.home, first)
    except VisperaError as error:  # a note that cannot be written must not cost the bid
        notice = Notice.warning("readings", f"This morning's delays were not noted. {error}")
        first = replace(first, notices=[*first.notices, notice])
    return [first, *later]


@task(task_run_name="backtest consumption from {first} to {last}", cache_policy=NO_CACHE)
def backtest_consumption(
    snapshot: Snapshot,
    first: date,
    last: date,
    models: Sequence[ModelChoice] = (),
    replay_delays: bool = False,
) -> LoadBacktest:
    return backtest_load(snapshot, first, last, models, mapper(snapshot.home), replay_delays=replay_delays)
