"""Setting forecasts against the prices that came.

Point errors are on hourly means, so that years before and after the quarter-hour auction compare. Bands are
scored on the auction's own periods.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.evaluation.errors import coverage, mae, pinball, point_errors
from vispera.evaluation.quantiles import BANDS, QUANTILES, coverage_metric
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, clock_hours, day_start, delivery_days
from vispera.market.grid import hourly_means


@dataclass(frozen=True)
class Score:
    """`hourly` has `forecast`, `actual`, `day` and `hour` for each real hour."""

    metrics: dict[str, float]
    hourly: pd.DataFrame

    @property
    def errors(self) -> pd.Series:
        return self.hourly["forecast"] - self.hourly["actual"]

    @cached_property
    def by_hour(self) -> pd.DataFrame:
        """The point errors of each clock hour, 0 to 23."""
        errors = {
            hour: point_errors(rows["actual"], rows["forecast"]) for hour, rows in self.hourly.groupby("hour")
        }
        return pd.DataFrame.from_dict(errors, orient="index").reindex(range(24))

    @property
    def daily_mae(self) -> pd.Series:
        return self.errors.abs().groupby(self.hourly["day"]).mean()


def with_actuals(table: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    """Add `actual`. Where the stored step is not the auction's, a period gets its hour's mean."""
    hours = table["timestamp"].dt.floor("h")
    by_hour = hourly_means(prices).reindex(hours).to_numpy()
    quarters = prices[prices["minutes"] == 15].set_index("start")["value"]
    by_quarter = quarters.reindex(table["timestamp"]).to_numpy()
    auctioned_by_quarter = table["timestamp"] >= day_start(FIRST_QUARTER_HOUR_DAY)
    stored_by_quarter = hours.isin(quarters.index.floor("h"))
    return table.assign(actual=np.where(auctioned_by_quarter & stored_by_quarter, by_quarter, by_hour))


def score(table: pd.DataFrame) -> Score:
    """Score one model's table, leaving out the periods without an `actual`."""
    table = table.dropna(subset="actual")
    hours = table["timestamp"].dt.floor("h")
    hourly = table[["forecast", "actual"]].groupby(hours).mean()
    hourly = hourly.assign(day=delivery_days(hourly.index), hour=clock_hours(hourly.index))
    daily = hourly.groupby("day")[["forecast", "actual"]].mean()
    metrics = {
        **point_errors(hourly["actual"], hourly["forecast"]),
        "mae_daily_mean": mae(daily["actual"], daily["forecast"]),
        **_band_metrics(table),
        **_quarter_hour_metrics(table, hours, hourly["forecast"]),
    }
    return Score(metrics, hourly)


def _band_metrics(table: pd.DataFrame) -> dict[str, float]:
    if not set(QUANTILES) <= set(table.columns):
        return {}
    by_level = {level: table[column] for column, level in QUANTILES.items()}
    metrics = {"pinball": pinball(table["actual"], by_level)}
    for level, (low, high) in BANDS.items():
        metrics |= coverage_metric(level, coverage(table["actual"], table[low], table[high]))
    return metrics


def _quarter_hour_metrics(table: pd.DataFrame, hours: pd.Series, by_hour: pd.Series) -> dict[str, float]:
    """On the days whose prices vary inside an hour: the MAE, and that of repeating the forecast `by_hour`."""
    varies_in_hour = table["actual"].groupby(hours).transform("nunique") > 1
    on_quarterly_day = varies_in_hour.groupby(delivery_days(hours)).transform("any")
    if not on_quarterly_day.any():
        return {}
    quarters = table[on_quarterly_day]
    return {
        "mae_quarter_hour": mae(quarters["actual"], quarters["forecast"]),
        "mae_quarter_hour_flat": mae(quarters["actual"], by_hour.reindex(hours[on_quarterly_day])),
    }
