"""What is kept of a block of supply points once its curves have been let go."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import timedelta
from typing import Any

import numpy as np

from vispera.consumption.forecasting.inputs import LoadInputs, days_late_on
from vispera.consumption.forecasting.rolling import PointDay
from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.fingerprint import fingerprint
from vispera.market.calendar import periods
from vispera.portfolio.curves import Curves, day_numbers

Provenance = dict[str, Any]


@dataclass(frozen=True)
class PointResults:
    """Each array has a row for each supply point.

    `days` are the forecasts of the horizon. `metered` and `metered_surplus` have its real hours, NaN outside
    a contract, and `false_zeros` counts those that may be false. `tariff` is the register's on the last day,
    and `days_late` the lateness on its morning. `weather_row` is the point's row in the stored weather.
    """

    days: list[PointDay]
    metered: Curves
    metered_surplus: Curves
    false_zeros: Integers
    tariff: Integers
    days_late: Floats
    weather_row: Integers

    @classmethod
    def of(cls, inputs: LoadInputs, days: list[PointDay]) -> "PointResults":
        portfolio, horizon = inputs.portfolio, inputs.horizon
        hours = periods(horizon.first, horizon.last, 60)
        contracted: Flags = portfolio.register.contracted[:, day_numbers(hours, portfolio.first_day)]
        surplus = portfolio.hourly_surplus.reindex(index=hours, columns=portfolio.points).to_numpy(np.float32)
        return cls(
            days,
            metered=portfolio.contracted_readings(hours).to_numpy().T,
            metered_surplus=np.where(contracted, surplus.T, np.float32("nan")),
            false_zeros=portfolio.false_zeros(portfolio.day_number(horizon.first), len(days)).sum(
                axis=(1, 2)
            ),
            tariff=portfolio.register.tariff[:, portfolio.day_number(horizon.last)].astype(np.int64),
            days_late=days_late_on(portfolio, horizon.morning(horizon.last)).to_numpy(),
            weather_row=inputs.weather_rows,
        )


def join_blocks(blocks: Sequence[Any], order: Integers) -> Any:
    """The rows of all blocks, put in `order`. A block is an array, or a list or a dataclass of such."""
    kind = type(blocks[0])
    if kind is np.ndarray:
        return np.concatenate(blocks)[order]
    if kind is list:
        return [join_blocks(parts, order) for parts in zip(*blocks, strict=True)]
    by_field = ([getattr(block, field.name) for block in blocks] for field in fields(kind))
    return kind(*(join_blocks(parts, order) for parts in by_field))


def block_provenance(inputs: LoadInputs) -> Provenance:
    """Of the readings behind a live forecast, or of all those that a backtest reads."""
    horizon, portfolio = inputs.horizon, inputs.portfolio
    last_due_day = horizon.morning(horizon.last) - timedelta(days=portfolio.settings.lag_days)
    return portfolio.provenance(last_due_day if horizon.is_live else horizon.last)


def join_provenance(blocks: Sequence[Provenance]) -> Provenance:
    read = [block for block in blocks if block]
    if len(read) < 2:
        return read[0] if read else {}
    return {
        "data_first_day": min(block["data_first_day"] for block in read),
        "data_last_day": max(block["data_last_day"] for block in read),
        "data_fingerprint": fingerprint(*(block["data_fingerprint"] for block in read)),
    }
