"""The few figures of a forecast that a reader wants first."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from vispera.market.calendar import MADRID, delivery_days


class HourPrice(NamedTuple):
    """An hour's `clock_label`, and its mean price in EUR/MWh."""

    label: str
    price: float


@dataclass(frozen=True)
class DaySummary:
    day: date
    mean: float
    cheapest: HourPrice
    dearest: HourPrice


def summarise(table: pd.DataFrame) -> list[DaySummary]:
    """One summary for each day of one model's table."""
    hourly = table["forecast"].groupby(table["timestamp"].dt.floor("h")).mean()
    return [
        DaySummary(
            day=day.date(),
            mean=prices.mean(),
            cheapest=HourPrice(clock_label(prices.idxmin()), prices.min()),
            dearest=HourPrice(clock_label(prices.idxmax()), prices.max()),
        )
        for day, prices in hourly.groupby(delivery_days(hourly.index))
    ]


def clock_label(instant: pd.Timestamp) -> str:
    """`14:00`; the hour that the long day repeats also names its time zone."""
    local = instant.to_pydatetime().astimezone(MADRID)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%H:%M %Z}" if repeated else f"{local:%H:%M}"
