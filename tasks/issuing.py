"""Putting price forecasts on the record."""

from collections.abc import Sequence
from datetime import date, timedelta

from prefect import task
from prefect.cache_policies import NO_CACHE

from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, days_between, delivery_days
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.record.issued import IssuedForecast, IssuedForecasts
from vispera.reports.morning import MorningIssue
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView
from vispera.tables.writing import write_csv

WEEK = timedelta(days=7)


@task(task_run_name="issue the price forecast for {day}", cache_policy=NO_CACHE)
def issue_forecast(home: Home, day: date, forecast: PriceForecast, notices: Sequence[Notice]) -> MorningIssue:
    """Record the forecast with the `notices` so far. A later revision gets a file of its own."""
    issued = IssuedForecasts(home).add(day, forecast.table, notices)
    name, revised = f"daily-{day}", []
    if issued.revision > 1:
        name += f"-r{issued.revision}"
        text = f"This is revision {issued.revision} of the forecast for {day}; the earlier ones are kept."
        revised.append(Notice.warning("forecast", text))
    file = write_csv(forecast.table, home.reports / f"{name}.csv")
    eve = AsOfView.for_delivery(SeriesStore(home), day).read("price_es", day - DAY)
    return MorningIssue(forecast, issued, file, eve.set_index("start")["value"], revised)


def days_to_backfill(home: Home, days: Sequence[date]) -> list[date]:
    """The days with no forecast on the record, or only provisional ones."""
    record = IssuedForecasts(home)
    return [day for day in days if all(issued.provisional for issued in record.revisions(day))]


@task(task_run_name="issue each day's price forecast", cache_policy=NO_CACHE)
def issue_each_day(home: Home, forecast: PriceForecast, *, download_failed: bool) -> list[IssuedForecast]:
    """A day's forecast is provisional if a download failed, or if the week before it lacks a day's prices."""
    record = IssuedForecasts(home)
    priced_days = set(delivery_days(SeriesStore(home).read("price_es")["start"]).tolist())
    issued = []
    for midnight, table in forecast.table.groupby(delivery_days(forecast.table["timestamp"])):
        day = midnight.date()
        week_is_whole = priced_days.issuperset(days_between(day - WEEK, day - DAY))
        provisional = download_failed or not week_is_whole
        issued.append(record.add(day, table, forecast.notices, provisional=provisional))
    return issued
