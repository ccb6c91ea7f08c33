"""Backtesting price models, and scoring the forecasts that were issued."""

from collections.abc import Sequence
from datetime import date

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.training import training_mapper
from vispera.core.home import Home
from vispera.prices.models.recipe import Recipe
from vispera.prices.record.backtesting import PriceBacktest, backtest
from vispera.prices.record.monitoring import WINDOW_DAYS, TrackRecord, save_expectations, track_record


@task(task_run_name="backtest {first} to {last}", cache_policy=NO_CACHE)
def run_backtest(
    home: Home, recipes: Sequence[Recipe], first: date, last: date, days: int | None = None
) -> PriceBacktest:
    result = backtest(home, recipes, first, last, training_mapper(home), days)
    save_expectations(home, result)
    return result


@task(task_run_name="score the forecasts up to {last}", cache_policy=NO_CACHE)
def score_issued(home: Home, last: date, recipe: Recipe, days: int = WINDOW_DAYS) -> TrackRecord:
    return track_record(home, last, recipe, days)
