"""The rule to beat: copy a similar day."""

import numpy as np

from vispera.consumption.forecasting.history import DAYS, SATURDAY, Curves, Flags, History, Indices
from vispera.consumption.models.base import Rule


class Replica(Rule):
    """The last same weekday that was no holiday; for a Sunday or a holiday, the last Sunday or holiday."""

    name = "replica"

    def predict(self, history: History) -> Curves:
        days, kwh = history.recent()
        rest, rest_tomorrow = np.take_along_axis(history.rest_days, days, 1), history.rest_days[:, [DAYS]]
        same_weekday = history.weekdays[days] == history.weekdays[DAYS]
        alike = np.where(rest_tomorrow, rest, same_weekday & ~rest)
        return copy_nearest(history, days, kwh, alike)


def copy_nearest(history: History, days: Indices, values: Curves, alike: Flags) -> Curves:
    """For each point and hour, the value of the latest `alike` day that has one; shape (points, 24).

    `days` and `values` are a window, latest first. A short history may hold no such day: then a working day
    stands for any working day and a day off for any day off, and last of all any day will do.
    """
    off = history.rest_days | (history.weekdays == SATURDAY)
    likeness = 1 + (np.take_along_axis(off, days, 1) == off[:, [DAYS]]) + 2 * alike
    best = (likeness[:, :, None] * ~np.isnan(values)).argmax(axis=1)
    return np.take_along_axis(values, best[:, None], 1)[:, 0]
