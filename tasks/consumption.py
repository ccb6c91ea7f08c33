"""Forecasting consumption, and bidding for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from prefect import task

from tasks.tracking.consumption import forecast_run
from tasks.tracking.runs import Run
from tasks.workers import mapper
from vispera.consumption.backtest import Backtest, backtest
from vispera.consumption.forecasting.day_ahead import DayAhead, forecast_day
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.reports.consumption.forecast import bid_section, forecast_lines
from vispera.reports.page import Section
from vispera.store.meters import MeterStore
from vispera.tables.writing import write_csv


@dataclass(frozen=True)
class DailyConsumption:
    """The part of the daily routine that is about the customers."""

    lines: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]
    run: Run


@task(name="forecast consumption")
def forecast_consumption(
    home: Home, settings: ConsumptionSettings, day: date, models: Sequence[str]
) -> DayAhead:
    return forecast_day(home, settings, day, models, mapper(home))


@task(name="backtest consumption")
def backtest_consumption(
    home: Home, settings: ConsumptionSettings, first: date, last: date, models: Sequence[str]
) -> Backtest:
    return backtest(home, settings, first, last, models, mapper(home))


def daily_consumption(home: Home, day: date, name: str) -> DailyConsumption | None:
    """Writes `<name>-bid.csv` and `<name>-consumption.csv` under reports/. None without meter curves."""
    if MeterStore(home).summary().empty:
        return None
    settings = ConsumptionSettings.of(home)
    try:
        result = forecast_consumption(home, settings, day, [])
    except NotEnoughData as error:
        warnings = [f"There is no bid. {error}"]
        return DailyConsumption([], warnings, [], Run(f"consumption {day}", warnings=warnings))
    bid = write_csv(result.bid, home.reports / f"{name}-bid.csv")
    by_point = result.forecasts.write(home.reports / f"{name}-consumption.csv")
    run = forecast_run(result, [bid, by_point] if settings.track_supply_points else [bid])
    return DailyConsumption(
        [*forecast_lines(result), f"Bid file: {bid}"], result.warnings, [bid_section(result)], run
    )
