"""Studying the hourly prices."""

from datetime import date

from prefect import task
from prefect.cache_policies import NO_CACHE

from vispera.core.home import Home
from vispera.prices.study.hourly import Study, study_prices
from vispera.store.series import SeriesStore


@task(task_run_name="study {first} to {last}", cache_policy=NO_CACHE)
def study_hours(home: Home, first: date, last: date) -> Study:
    return study_prices(SeriesStore(home), first, last)
