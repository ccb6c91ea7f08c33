"""Backtesting price models, and scoring the forecasts that were issued."""

from collections.abc import Sequence
from datetime import date

from prefect import task

from tasks.workers import mapper
from vispera.core.home import Home
from vispera.prices.models.recipe import Recipe
from vispera.prices.record.backtesting import PriceBacktest, backtest
from vispera.prices.record.monitoring import WINDOW_DAYS, TrackRecord, save_expectations, track_record


@task(name="backtest")
def run_backtest(home: Home, recipes: Sequence[Recipe], first: date, last: date) -> PriceBacktest:
    result = backtest(home, recipes, first, last, mapper(home))
    save_expectations(home, result)
    return result


@task(name="score issued forecasts")
def score_issued(home: Home, last: date, recipe: Recipe, days: int = WINDOW_DAYS) -> TrackRecord:
    return track_record(home, last, recipe, days)
