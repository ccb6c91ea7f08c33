"""Backtesting price models, and scoring the forecasts that were issued."""

from collections.abc import Sequence
from datetime import date

from prefect import task

from tasks.spreading import mapper
from vispera.home import Home
from vispera.prices.backtesting import Backtest, backtest
from vispera.prices.monitoring import WINDOW_DAYS, TrackRecord, remember, track_record
from vispera.prices.registry import Recipe


@task(name="backtest")
def run_backtest(home: Home, recipes: Sequence[Recipe], first: date, last: date) -> Backtest:
    result = backtest(home, recipes, first, last, mapper(home))
    remember(home, result)
    return result


@task(name="score issued forecasts")
def score_issued(home: Home, last: date, recipe: Recipe, days: int = WINDOW_DAYS) -> TrackRecord:
    return track_record(home, last, recipe, days)
