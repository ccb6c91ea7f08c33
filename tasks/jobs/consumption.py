"""Forecasting consumption."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from tasks.step import step
from tasks.workers import mapper
from vispera.consumption.forecasting.backtest import LoadBacktest, backtest_load
from vispera.consumption.forecasting.day_ahead import DayForecast, forecast_day, forecast_days, note_delays
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice


@step("forecast consumption for {day}")
def forecast_consumption(
    home: Home, settings: ConsumptionSettings, day: date, models: Sequence[str] = ()
) -> DayForecast:
    return _with_delays_noted(forecast_day(home, settings, day, models, mapper(home)))


@step("forecast consumption from {day}")
def forecast_consumption_days(
    home: Home, settings: ConsumptionSettings, day: date, days: int, models: Sequence[str] = ()
) -> list[DayForecast]:
    first, *later = forecast_days(home, settings, day, days, models, mapper(home))
    return [_with_delays_noted(first), *later]


@step("backtest consumption from {first} to {last}")
def backtest_consumption(
    home: Home,
    settings: ConsumptionSettings,
    first: date,
    last: date,
    models: Sequence[str] = (),
    replay_delays: bool = False,
) -> LoadBacktest:
    return backtest_load(home, settings, first, last, models, mapper(home), replay_delays=replay_delays)


def _with_delays_noted(forecast: DayForecast) -> DayForecast:
    """A note that cannot be written must not cost the bid."""
    try:
        note_delays(forecast)
    except VisperaError as error:
        notice = Notice.warning("readings", f"This morning's delays were not noted. {error}")
        return replace(forecast, notices=[*forecast.notices, notice])
    return forecast
