"""Meter readings as rows of `supply_point` (a sorted category), `start`, `minutes`, `value` and `version`."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from vispera.core.arrays import Floats, Integers
from vispera.market.calendar import delivery_days, epoch_seconds
from vispera.market.catalogue.readings import Reading, intervals, no_intervals
from vispera.store.base import WriteCounts
from vispera.store.series import latest_versions, without_overlaps

COLUMNS = ["supply_point", "start", "minutes", "value"]
KEY = ["supply_point", "start", "minutes"]
_LONGER_THAN_A_MONTH = np.timedelta64(32, "D")


def no_rows() -> pd.DataFrame:
    points = pd.Categorical([], categories=pd.Index([], dtype="str"))
    return no_intervals().assign(supply_point=points, version=0)[[*COLUMNS, "version"]]


def concat(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate rows, with `supply_point` as one sorted category."""
    points = union_categoricals([part["supply_point"] for part in parts], sort_categories=True)
    rows = pd.concat([part.drop(columns="supply_point") for part in parts], ignore_index=True)
    is_used = np.bincount(points.codes, minlength=len(points.categories)) > 0
    rows.insert(0, "supply_point", points.set_categories(points.categories[is_used]))
    return rows


def by_month(readings: Iterable[Reading]) -> dict[str, pd.DataFrame]:
    """The rows that have a value, by UTC month such as `2025-01`, in order of arrival."""
    if not (readings := list(readings)):
        return {}

    def joined(column: Callable[[pd.DataFrame], np.ndarray]) -> np.ndarray:
        return np.concatenate([column(reading.rows) for reading in readings])

    seconds = joined(lambda rows: rows["start"].array.as_unit("s").asi8).view("datetime64[s]")
    minutes, values = (
        joined(lambda rows: rows["minutes"].to_numpy()),
        joined(lambda rows: rows["value"].to_numpy()),
    )
    versions = np.array([reading.version for reading in readings], np.int64)
    rows = intervals(pd.DatetimeIndex(seconds, tz="UTC"), minutes, values)
    rows.insert(0, "supply_point", _joined_points(readings))
    rows["version"] = versions.repeat([len(reading.rows) for reading in readings])
    months, has_value = seconds.astype("datetime64[M]"), ~np.isnan(values)
    found = np.unique(pd.unique(months[has_value].view(np.int64))).view("datetime64[M]")
    return {str(month): concat([rows[has_value & (months == month)]]) for month in found}


def _joined_points(readings: list[Reading]) -> pd.Categorical:
    """Files that were parsed together share their categories, which are then looked at once."""
    parts = [pd.Categorical(reading.rows["supply_point"].array, copy=False) for reading in readings]
    shared = {id(part.categories): part.categories for part in parts}
    names = pd.Index(np.concatenate([own.astype("str").to_numpy() for own in shared.values()]), dtype="str")
    codes, points = pd.factorize(names, sort=True)
    ends = np.cumsum([len(own) for own in shared.values()])
    new_codes = dict(zip(shared, np.split(codes.astype(np.int32), ends[:-1]), strict=True))
    joined = np.concatenate([new_codes[id(part.categories)][part.codes] for part in parts])
    return pd.Categorical.from_codes(joined, points)


def of_points(rows: pd.DataFrame, points: pd.Index) -> pd.DataFrame:
    category = rows["supply_point"].cat
    is_wanted = points.get_indexer(category.categories) >= 0
    return rows if is_wanted.all() else rows[is_wanted[category.codes]]


def merge(stored: pd.DataFrame, arriving: pd.DataFrame) -> tuple[pd.DataFrame, WriteCounts]:
    """A month's rows sorted by `KEY`. Only the stored rows of the times that arrive are compared."""
    if arriving.empty:
        return concat([stored]), WriteCounts()
    at_stake = stored["start"].between(arriving["start"].min(), arriving["start"].max())
    winners = latest_versions(concat([stored[at_stake], arriving]), KEY)
    counts = WriteCounts.between(stored[at_stake], winners, KEY)
    rows = concat([stored[~at_stake], winners])
    order = np.argsort(epoch_seconds(_end_to_end(rows)), kind="stable")
    return rows.take(order).reset_index(drop=True), counts


def shown(rows: pd.DataFrame) -> pd.DataFrame:
    """A month's rows without those that another resolution of the same time hides."""
    if rows.empty or rows["minutes"].min() == rows["minutes"].max():
        return rows
    return rows.loc[without_overlaps(rows.assign(start=_end_to_end(rows))).index]


def index_entries(month: str, rows: pd.DataFrame) -> pd.DataFrame:
    """For each `supply_point`: its `first` and `last` starts, `intervals`, and the `days` with readings.

    Bit n of `days` stands for the Madrid day n days after the month's first.
    """
    rows = shown(rows)
    points, starts = rows["supply_point"].array, rows["start"].array
    first_rows = np.flatnonzero(np.diff(points.codes, prepend=-1))
    last_rows = np.append(first_rows[1:], len(rows)) - 1
    return pd.DataFrame(
        {
            "supply_point": points.categories[points.codes[first_rows]].astype("str"),
            "first": starts[first_rows],
            "last": starts[last_rows],
            "intervals": last_rows - first_rows + 1,
            "days": np.bitwise_or.reduceat(1 << _days_into(month, rows["start"]), first_rows),
        }
    )


def by_hour(rows: pd.DataFrame, points: pd.Index) -> tuple[Integers, Floats]:
    """The hours since 1970 that `rows` span, and their kWh, shape (points, hours), NaN unless whole."""
    hour = epoch_seconds(rows["start"]) // 3600
    hours = np.arange(hour.min(), hour.max() + 1)
    category = rows["supply_point"].cat
    first_cell = points.get_indexer(category.categories) * len(hours) - hours[0]
    cell, cells = first_cell[category.codes] + hour, len(points) * len(hours)
    if (rows["minutes"] == 60).all():
        kwh = np.full(cells, np.nan)
        kwh[cell] = rows["value"].to_numpy()
    else:
        kwh = np.bincount(cell, rows["value"], cells).astype(float)
        kwh[np.bincount(cell, rows["minutes"], cells) < 60] = np.nan
    return hours, kwh.reshape(len(points), len(hours))


def _end_to_end(rows: pd.DataFrame) -> pd.Series:
    """The starts of a month's rows, with each supply point's moved to after those of the one before."""
    return rows["start"] + rows["supply_point"].cat.codes.to_numpy(np.int64) * _LONGER_THAN_A_MONTH


def _days_into(month: str, starts: pd.Series) -> Integers:
    """Each start's Madrid day, counted from the month's first. The clock is looked up once an hour."""
    hours = pd.date_range(month, periods=31 * 24, freq="h", tz="UTC")
    day_of_hour = (delivery_days(hours) - np.datetime64(month, "D")).astype(np.int64)
    return day_of_hour[(epoch_seconds(starts) - epoch_seconds(hours)[0]) // 3600]
