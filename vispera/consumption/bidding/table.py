"""From kWh at the meters to MW in each period of the auction."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.settings import ConsumptionSettings
from vispera.core.arrays import Floats, Integers
from vispera.market.calendar import periods
from vispera.market.tariffs import busbar_factors, losses_on
from vispera.portfolio.layout import NO_TARIFF, TARIFFS

STEPS_PER_MW = 10  # OMIE takes power in steps of 0.1 MW
_ROUNDING_SLACK = 1e-9  # keeps an exact half from falling just short in floating point


def at_busbars(kwh: pd.DataFrame, tariffs: Integers, settings: ConsumptionSettings, day: date) -> pd.Series:
    """The total of `kwh` (the day's hours by all points), each raised by the losses of its tariff period.

    `tariffs` has each point's index in `TARIFFS`, or `NO_TARIFF`.
    """
    tariffs = np.where(tariffs == NO_TARIFF, TARIFFS.index(settings.tariff), tariffs)
    losses = losses_on(day, settings.losses)
    factors = np.column_stack([busbar_factors(tariff, kwh.index, losses) for tariff in TARIFFS])
    return (kwh * factors[:, tariffs]).sum(axis=1)


def bid_table(busbar_kwh: pd.Series, day: date) -> pd.DataFrame:
    """A row for each auction `period`. The quarters of an hour bid the same power."""
    starts = periods(day)
    mw = busbar_kwh.reindex(starts.floor("h")).to_numpy() / 1000
    return pd.DataFrame(
        {
            "timestamp": starts,
            "period": np.arange(1, len(starts) + 1),
            "mw": _round_to_step(mw),
            "unrounded_mw": mw,
        }
    )


def _round_to_step(mw: Floats) -> Floats:
    """Halves go up, where `round` would go to the even step."""
    return np.floor(mw * STEPS_PER_MW + 0.5 + _ROUNDING_SLACK) / STEPS_PER_MW
