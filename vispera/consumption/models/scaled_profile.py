"""A similar day, scaled by the change in national demand."""

import numpy as np

from vispera.consumption.forecasting.history import DAYS, FRIDAY, MONDAY, SATURDAY, Curves, History, Indices
from vispera.consumption.models.base import Rule
from vispera.consumption.models.replica import copy_nearest


class ScaledProfile(Rule):
    """use(D) = use(F) × demand forecast(D) / demand(F), where F is the nearest known day of D's type."""

    name = "scaled-profile"
    reads_demand = True

    def predict(self, history: History) -> Curves:
        days, kwh = history.recent()
        types = day_types(history)
        alike = np.take_along_axis(types, days, 1) == types[:, [DAYS]]
        change = history.demand_forecast[DAYS] / history.known_demand
        return copy_nearest(history, days, kwh * np.nan_to_num(change, nan=1.0)[days], alike)


def day_types(history: History) -> Indices:
    """0 Sunday or holiday, 1 Saturday, 2 Friday or eve, 3 Monday or day after, 4 the rest; first match."""
    weekdays = history.weekdays
    eve, day_after = np.roll(history.holidays, -1, axis=1), np.roll(history.holidays, 1, axis=1)
    tests = [
        history.rest_days,
        weekdays == SATURDAY,
        eve | (weekdays == FRIDAY),
        day_after | (weekdays == MONDAY),
    ]
    return np.select(np.broadcast_arrays(*tests), range(4), default=4)
