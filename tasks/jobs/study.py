"""Studying the hourly prices."""

from datetime import date

from tasks.step import step
from vispera.core.home import Home
from vispera.prices.study.hourly import Study, study_prices
from vispera.store.series import SeriesStore


@step("study {first} to {last}")
def study_hours(home: Home, first: date, last: date) -> Study:
    return study_prices(SeriesStore(home), first, last)
