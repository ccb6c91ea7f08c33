"""Meter readings as rows of `supply_point` (a sorted category), `start`, `minutes`, `value` and `version`."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from vispera.core.arrays import Floats, Integers
from vispera.market.calendar import delivery_days, epoch_seconds
from vispera.market.catalogue.readings import Reading, no_intervals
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
    months: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for reading in readings:
        rows = reading.rows[COLUMNS].dropna(subset="value").astype({"supply_point": "category"})
        points = rows["supply_point"].cat
        rows["supply_point"] = points.rename_categories(points.categories.astype("str"))
        utc_months = epoch_seconds(rows["start"]).astype("datetime64[s]").astype("datetime64[M]")
        for number, part in rows.groupby(utc_months.astype(np.int64)):
            month = str(np.datetime64(int(number), "M"))
            months[month].append(part.assign(version=reading.version))
    return {month: concat(parts) for month, parts in months.items()}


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
