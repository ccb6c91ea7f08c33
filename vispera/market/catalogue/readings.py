"""What a source hands to the store: values over intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.internals import create_dataframe_from_blocks

from vispera.market.calendar import Instants

_COLUMNS = pd.Index(["start", "minutes", "value"])


@dataclass(frozen=True)
class Reading:
    """Part of one series.

    `rows` come from `intervals`; `consumption` adds a `supply_point` column. `version` is the publisher's
    issue number, where a higher one wins whatever the order of arrival, or 0 if there is none. An interval
    may appear twice: the store keeps the later row, and records the other for the quality checks.
    """

    series: str
    rows: pd.DataFrame
    version: float = 0


def intervals(start: Instants, minutes: ArrayLike, value: ArrayLike) -> pd.DataFrame:
    """Rows of `start` (UTC), `minutes` (the interval's length; one number or one a row) and `value`."""
    index = pd.DatetimeIndex(start).tz_convert("UTC").as_unit("s")
    shape = (1, len(index))
    columns = index.array.copy(), np.full(shape, minutes, np.int32), np.full(shape, value, np.float64)
    # Five times quicker than the constructor, which would take most of the time of importing daily files.
    blocks = [(column, np.array([position])) for position, column in enumerate(columns)]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(index)), _COLUMNS.view())


def no_intervals() -> pd.DataFrame:
    return intervals(pd.DatetimeIndex([], tz="UTC"), 0, [])
