"""From kWh at the meters to MW at the auction."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.portfolio import Portfolio
from vispera.consumption.supply import NO_TARIFF, TARIFFS
from vispera.market.calendar import periods
from vispera.market.tariffs import busbar_factors, losses_on


def at_busbars(portfolio: Portfolio, kwh: pd.DataFrame, day: date) -> pd.Series:
    """The total of `kwh` (the day's hours by all points), each raised by the losses of its tariff period."""
    codes = portfolio.supply.tariff[:, portfolio.number(day)]
    codes = np.where(codes == NO_TARIFF, TARIFFS.index(portfolio.settings.tariff), codes)
    losses = losses_on(day, portfolio.settings.losses)
    factors = np.column_stack([busbar_factors(tariff, kwh.index, losses) for tariff in TARIFFS])
    return (kwh * factors[:, codes]).sum(axis=1)


def bid_table(busbar_kwh: pd.Series, day: date) -> pd.DataFrame:
    """A row for each auction `period`, with `mw` in the market's steps of 0.1. An hour's power is level."""
    starts = periods(day)
    mw = busbar_kwh.reindex(starts.floor("h")).to_numpy() / 1000
    return pd.DataFrame(
        {
            "timestamp": starts,
            "period": np.arange(1, len(starts) + 1),
            "mw": np.floor(mw * 10 + 0.5 + 1e-9) / 10,  # halves go up, where `round` would go to even
            "unrounded_mw": mw,
        }
    )
