"""Cleaning the stored series."""

from datetime import date

import pandas as pd
from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from vispera.core.home import Home
from vispera.market.catalogue.own_series import own_series
from vispera.prices.inputs.features import OPTIONAL_READS, READS
from vispera.store.quality import Inspection, inspect

BID_READS = ("consumption", "demand", "demand_forecast", "imbalance_price_up", "imbalance_price_down")


def morning_series(home: Home) -> set[str]:
    """What the morning reads, so that it never warns of another job's series."""
    return {"price_es", *READS, *OPTIONAL_READS, *BID_READS, *own_series(home)}


@task(task_run_name="clean the data up to {last}", cache_policy=NO_CACHE)
def clean(home: Home, first: date, last: date, as_of: pd.Timestamp) -> Inspection:
    """Find what is impossible, missing or stale. Impossible values are hidden from the models."""
    inspection = inspect(home, first, last, as_of, only=morning_series(home))
    get_run_logger().info("%s", inspection.hidden_text if inspection.hidden else "No value is hidden.")
    return inspection
