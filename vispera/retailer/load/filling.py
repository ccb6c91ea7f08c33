"""Filling a curve's gaps and late days from its own pattern."""

import numpy as np
from numpy.typing import NDArray

from vispera.core.arrays import Flags
from vispera.market.day_types import SATURDAY, SUNDAY
from vispera.retailer.load.curves import Curves, mean_of_known

WEEKS_IN_A_YEAR = 52
WEEKS_YEAR_DAYS = WEEKS_IN_A_YEAR * 7  # whole weeks keep the weekday
NEAREST_WEEK_WEIGHT = 0.5  # of the nearest week that has the hour; the weeks beyond it share the rest


def fill_gaps(
    kwh: Curves, first_weekday: int, holidays: Flags, nearest_weight: float = NEAREST_WEEK_WEIGHT
) -> Curves:
    """`kwh`, of shape (points, days, 24), with NaN left only for a point without any reading.

    A gap takes that hour of that weekday from the weeks before and after it, the nearer counting for more.
    Holidays, of shape (points, days), are filled as Sundays and stand for no other day. With a
    `nearest_weight` of 0, all weeks on one side count alike.
    """
    points, days, _ = kwh.shape
    weeks = -(-(first_weekday + days) // 7)
    own_days = slice(first_weekday, first_weekday + days)
    by_week = np.full((points, weeks * 7, 24), np.nan, dtype=kwh.dtype)
    by_week[:, own_days] = kwh
    by_week[:, own_days][holidays] = np.nan
    pattern = _from_both_sides(by_week.reshape(points, weeks, 7, 24), nearest_weight)
    _stand_in_for_unseen_hours(pattern, kwh)

    expected = pattern.reshape(points, weeks * 7, 24)[:, own_days]
    point, day = np.nonzero(holidays)
    expected[point, day] = pattern[point, (first_weekday + day) // 7, SUNDAY]
    return np.where(np.isnan(kwh), expected, kwh)


def _from_both_sides(by_week: Curves, nearest_weight: float) -> Curves:
    """Shape (points, weeks, 7, 24): a line between the running means of the earlier and the later weeks."""
    earlier, weeks_since = _running_means(by_week, nearest_weight)
    later, weeks_until = (part[:, ::-1] for part in _running_means(by_week[:, ::-1], nearest_weight))
    share_of_later = weeks_since / np.maximum(weeks_since + weeks_until, np.float32(1))
    between = earlier + share_of_later * (later - earlier)
    return np.where(np.isnan(between), np.fmax(earlier, later), between)


def _running_means(by_week: Curves, nearest_weight: float) -> tuple[Curves, NDArray[np.int16]]:
    """Up to each week: the mean of each hour's readings, NaN before the first, and the latest one's age."""
    means, ages = np.empty_like(by_week), np.empty(by_week.shape, dtype=np.int16)
    mean, count = np.zeros_like(by_week[:, 0]), np.zeros_like(by_week[:, 0])
    age = np.zeros(mean.shape, dtype=np.int16)
    for week in range(by_week.shape[1]):
        is_read = ~np.isnan(by_week[:, week])
        count += is_read
        weight = np.maximum(1 / np.maximum(count, 1), nearest_weight)
        mean += weight * np.where(is_read, by_week[:, week] - mean, 0)
        age = (age + 1) * ~is_read
        means[:, week], ages[:, week] = np.where(count > 0, mean, np.nan), age
    return means, ages


def _stand_in_for_unseen_hours(pattern: Curves, kwh: Curves) -> None:
    """With under a week read, working days stand for each other, as do days off; then any day or hour."""
    has_unseen_hours = np.isnan(pattern[:, 0]).any(axis=(1, 2))
    short = np.flatnonzero(has_unseen_hours & ~np.isnan(kwh).all(axis=(1, 2)))
    weeks = pattern[short]
    for alike in (weeks[:, :, :SATURDAY], weeks[:, :, SATURDAY:]):
        np.copyto(alike, mean_of_known(alike, axis=2), where=np.isnan(alike))
    for axis in (1, (1, 2)):
        np.copyto(weeks, mean_of_known(kwh[short], axis)[:, None], where=np.isnan(weeks))
    pattern[short] = weeks
