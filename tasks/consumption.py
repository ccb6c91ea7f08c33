"""Forecasting consumption."""

from collections.abc import Sequence
from datetime import date

from prefect import task

from tasks.workers import mapper
from vispera.consumption.forecasting.backtest import LoadBacktest, backtest_load
from vispera.consumption.forecasting.day_ahead import DayForecast, forecast_day
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.home import Home


@task(name="forecast consumption")
def forecast_consumption(
    home: Home, settings: ConsumptionSettings, day: date, models: Sequence[str] = ()
) -> DayForecast:
    return forecast_day(home, settings, day, models, mapper(home))


@task(name="backtest consumption")
def backtest_consumption(
    home: Home, settings: ConsumptionSettings, first: date, last: date, models: Sequence[str] = ()
) -> LoadBacktest:
    return backtest_load(home, settings, first, last, models, mapper(home))
