"""Setting forecasts against the prices that came.

Point errors are on hourly means, so that years before and after the quarter-hour auction compare. Bands are
scored on the auction's own periods.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.evaluation.errors import coverage, pinball, point_errors
from vispera.market.calendar import FIRST_QUARTER_HOUR_DAY, clock_hours, day_start, delivery_days
from vispera.market.grid import hourly_means
from vispera.prices.forecasting.bands import COLUMNS, LEVELS

BANDS = {50: ("q25", "q75"), 80: ("q10", "q90"), 90: ("q05", "q95")}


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
    quarterly = table["timestamp"] >= day_start(FIRST_QUARTER_HOUR_DAY)
    quarters = prices[prices["minutes"] == 15].set_index("start")["value"]
    hours = table["timestamp"].dt.floor("h")
    by_hour = hourly_means(prices).reindex(hours).to_numpy()
    by_quarter = quarters.reindex(table["timestamp"]).to_numpy()
    return table.assign(
        actual=np.where(quarterly & hours.isin(quarters.index.floor("h")), by_quarter, by_hour)
    )


def score(table: pd.DataFrame) -> Score:
    """Score one model's table, leaving out the periods without an `actual`."""
    table = table.dropna(subset="actual")
    hours = table["timestamp"].dt.floor("h")
    hourly = table[["forecast", "actual"]].groupby(hours).mean()
    hourly = hourly.assign(day=delivery_days(hourly.index), hour=clock_hours(hourly.index))
    daily = hourly.groupby("day")[["forecast", "actual"]].mean()
    metrics = point_errors(hourly["actual"], hourly["forecast"])
    metrics["mae_daily_mean"] = point_errors(daily["actual"], daily["forecast"])["mae"]
    metrics["pinball"] = pinball(table["actual"], {q: table[c] for q, c in zip(LEVELS, COLUMNS, strict=True)})
    metrics |= {
        f"coverage_{n}": 100 * coverage(table["actual"], table[a], table[b]) for n, (a, b) in BANDS.items()
    }
    varies = table["actual"].groupby(hours).transform("nunique") > 1
    if (quarterly := varies.groupby(delivery_days(hours)).transform("any")).any():
        actual, repeated = table["actual"][quarterly], hourly["forecast"].reindex(hours[quarterly])
        metrics["mae_quarter_hour"] = point_errors(actual, table["forecast"][quarterly])["mae"]
        metrics["mae_quarter_hour_flat"] = point_errors(actual, repeated)["mae"]
    return Score(metrics, hourly)
