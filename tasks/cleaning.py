"""Checking the stored series."""

from datetime import date

import pandas as pd
from prefect import task

from vispera.core.home import Home
from vispera.store.quality import Inspection, inspect


@task(name="clean")
def clean(
    home: Home, first: date | None = None, last: date | None = None, as_of: pd.Timestamp | None = None
) -> Inspection:
    return inspect(home, first, last, as_of)
