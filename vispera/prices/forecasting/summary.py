"""The few figures of a forecast that a reader wants first."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from vispera.market.calendar import MADRID, delivery_days


@dataclass(frozen=True)
class DaySummary:
    """Prices in EUR/MWh; the cheapest and dearest hours are (label, mean price)."""

    day: date
    mean: float
    cheapest: tuple[str, float]
    dearest: tuple[str, float]

    def __str__(self) -> str:
        return (
            f"{self.day:%a %Y-%m-%d}: mean {self.mean:z.2f} EUR/MWh, cheapest {self.cheapest[0]} "
            f"({self.cheapest[1]:z.2f}), dearest {self.dearest[0]} ({self.dearest[1]:z.2f})"
        )


def summarise(table: pd.DataFrame) -> list[DaySummary]:
    """One summary for each day of one model's table."""
    hourly = table["forecast"].groupby(table["timestamp"].dt.floor("h")).mean()
    return [
        DaySummary(
            day.date(),
            prices.mean(),
            (clock_label(prices.idxmin()), prices.min()),
            (clock_label(prices.idxmax()), prices.max()),
        )
        for day, prices in hourly.groupby(delivery_days(hourly.index))
    ]


def clock_label(instant: pd.Timestamp) -> str:
    """`14:00`; the hour that the long day repeats also names its time zone."""
    local = instant.to_pydatetime().astimezone(MADRID)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%H:%M %Z}" if repeated else f"{local:%H:%M}"
