"""The network's losses, which a retailer buys on top of what the meters read."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.bidding.quarters import on_quarters
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.arrays import Floats
from vispera.market.calendar import periods
from vispera.market.tariffs import busbar_factors, losses_on
from vispera.portfolio.layout import TARIFFS
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

K_SERIES = ("loss_factor_final", "loss_factor")  # measured, and else estimated


def ree_factor(store: SeriesStore | AsOfView, first: date, last: date) -> pd.Series:
    """REE's factor K on the standard losses, by quarter-hour; NaN where it has not been imported."""
    quarters = periods(first, last, 15)
    measured, estimated = (on_quarters(store.read(name, first), quarters) for name in K_SERIES)
    return measured.fillna(estimated)


def loss_shares(day: date, k: pd.Series, settings: ConsumptionSettings) -> Floats:
    """The losses on one metered kWh, shape (the day's quarter-hours, `TARIFFS`). An unknown K counts as 1."""
    quarters, losses = periods(day, minutes=15), losses_on(day, settings.losses)
    standard = np.column_stack([busbar_factors(tariff, quarters, losses) - 1 for tariff in TARIFFS])
    return standard * k.reindex(quarters).fillna(1).to_numpy()[:, None]
