"""What each roof will feed into the grid: its recent days of the same kind, moved by the day's sunshine.

REE's forecast of solar output stands for the sunshine. A roof feeds what is left after its owner's use, so
surplus moves more than in proportion to the sun: each roof has its own slope, which starts from proportion.
"""

import numpy as np

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.models.gbm.window import DayWindow, day_kinds
from vispera.core.arrays import Floats, Integers
from vispera.retailer.load.curves import Curves, KnownCurves

PRIOR_SHARE = 0.001  # the weight of the proportional slope, as a share of the sunshine's sum of squares
CEILING_OVER_PEAK = 1.15  # an hour feeds at most this many times its recent highest


@np.errstate(invalid="ignore", divide="ignore")
def forecast_surplus(history: LoadHistory, roofs: Integers, fed: KnownCurves, solar_mw: Floats) -> Curves:
    """kWh of shape (roofs, 24). `roofs` are rows of `history`, and `solar_mw` has its days and the next."""
    past, kwh = fed.recent()
    kinds, kind = (
        day_kinds(history, roofs, past),
        day_kinds(history, roofs, np.full((len(roofs), 1), TARGET_DAY)),
    )
    surplus = DayWindow(kwh, kinds)
    sun = DayWindow(np.where(np.isnan(kwh), np.nan, solar_mw[past]).astype(np.float32), kinds)
    usual = np.nan_to_num(surplus.profile(kind))
    more_sun = np.nan_to_num(solar_mw[TARGET_DAY] - sun.profile(kind))
    highest = surplus.zero_filled.max(axis=1)
    forecast = usual + _slopes(surplus, sun, highest > 0)[:, None] * more_sun * (usual > 0)
    return forecast.clip(0, CEILING_OVER_PEAK * highest)


def _slopes(surplus: DayWindow, sun: DayWindow, feeds: np.ndarray) -> Floats:
    """Each roof's kWh for one more MW of solar output, over the clock hours in which it `feeds` the grid."""

    def total(values: Curves) -> Floats:
        return (values * sun.known * feeds[:, None]).sum(axis=(1, 2), dtype=float)

    sun_change = sun.residuals()
    prior_weight = PRIOR_SHARE * total(sun.zero_filled**2)
    in_proportion = total(surplus.zero_filled) / total(sun.zero_filled)
    covariance = total(sun_change * surplus.residuals()) + prior_weight * in_proportion
    return np.nan_to_num(covariance / (total(sun_change**2) + prior_weight), posinf=0).clip(0)
