"""A similar day, scaled by the change in national demand."""

from calendar import FRIDAY, MONDAY, SATURDAY

import numpy as np

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.models.base import RuleModel
from vispera.consumption.models.replica import copy_nearest
from vispera.core.arrays import Integers
from vispera.retailer.load.curves import Curves


class ScaledProfile(RuleModel):
    """use(D) = use(F) × demand forecast(D) / demand(F), where F is the nearest known day of D's type."""

    name = "scaled-profile"
    reads_demand = True

    def predict(self, history: LoadHistory) -> Curves:
        days, kwh = history.recent()
        types = _day_types(history)
        alike = np.take_along_axis(types, days, 1) == types[:, [TARGET_DAY]]
        demand_ratio = np.nan_to_num(history.demand_forecast[TARGET_DAY] / history.known_demand, nan=1.0)
        return copy_nearest(history, days, kwh * demand_ratio[days], alike)


def _day_types(history: LoadHistory) -> Integers:
    """0 Sunday or holiday, 1 Saturday, 2 Friday or eve, 3 Monday or day after, 4 the rest; first match."""
    weekdays = history.weekdays
    eve, day_after = np.roll(history.holidays, -1, axis=1), np.roll(history.holidays, 1, axis=1)
    conditions = [
        history.rest_days,
        weekdays == SATURDAY,
        eve | (weekdays == FRIDAY),
        day_after | (weekdays == MONDAY),
    ]
    return np.select(np.broadcast_arrays(*conditions), range(4), default=4)
