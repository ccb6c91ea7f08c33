"""The rule to beat: copy a similar day."""

import numpy as np

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.models.base import RuleModel
from vispera.core.arrays import Flags, Integers
from vispera.retailer.load.curves import Curves


class Replica(RuleModel):
    """The last same weekday that was no holiday; for a Sunday or a holiday, the last Sunday or holiday."""

    name = "replica"

    def predict(self, history: LoadHistory) -> Curves:
        days, kwh = history.recent()
        was_rest_day = np.take_along_axis(history.rest_days, days, 1)
        is_rest_day = history.rest_days[:, [TARGET_DAY]]
        same_weekday = history.weekdays[days] == history.weekdays[TARGET_DAY]
        alike = np.where(is_rest_day, was_rest_day, same_weekday & ~was_rest_day)
        return copy_nearest(history, days, kwh, alike)


def copy_nearest(history: LoadHistory, days: Integers, values: Curves, alike: Flags) -> Curves:
    """For each point and hour, the value of the latest `alike` day that has one; shape (points, 24).

    `days` and `values` are a window, latest first. A short history may hold no such day: then a working day
    stands for any working day and a day off for any day off, and last of all any day will do.
    """
    both_off_or_working = np.take_along_axis(history.days_off, days, 1) == history.days_off[:, [TARGET_DAY]]
    rank = 1 + both_off_or_working + 2 * alike
    rank_by_hour = rank[:, :, None] * ~np.isnan(values)  # a gap ranks 0, below any day
    best = rank_by_hour.argmax(axis=1)  # of equals, the first, which is the latest
    return np.take_along_axis(values, best[:, None], 1)[:, 0]
