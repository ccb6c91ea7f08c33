"""Which days and hours of which supply points `gbm` learns from."""

from dataclasses import dataclass

import numpy as np

from vispera.consumption.forecasting.history import LoadHistory
from vispera.core.arrays import Flags, Floats, Integers
from vispera.retailer.load.curves import HISTORY_DAYS, NEVER

TRAINING_DAYS = 730
MAX_POINT_DAYS = 14_000  # a larger portfolio is sampled, so the cost of a fit has a ceiling
HOURS_A_DAY = 6  # of each point-day, on average; neighbouring hours repeat each other
LATE_SHARE = 0.05  # of point-days have their last readings held back, even for a point that is never late
MAX_DAYS_HELD_BACK = 14
MIN_DAYS_BEFORE = 7  # of history behind a point-day


@dataclass(frozen=True)
class TrainingDays:
    """An entry for each point-day. `last_read` is the last day whose readings its features may use.

    `weight` is the point's size over the chance that the day was drawn, so large customers count for more.
    """

    points: Integers
    days: Integers
    last_read: Integers
    weight: Floats


def daily_kwh(history: LoadHistory) -> Floats:
    """Each point's size: its kWh on a mean day of the training period."""
    kwh = history.kwh[:, -TRAINING_DAYS:]
    hours_read = (~np.isnan(kwh)).sum(axis=(1, 2)).clip(1)
    return 24 * np.nansum(kwh, axis=(1, 2), dtype=float) / hours_read


def sample_days(history: LoadHistory, sizes: Floats, random: np.random.Generator) -> TrainingDays:
    """Every day read or, above `MAX_POINT_DAYS`, a sample drawn in proportion to `sizes`."""
    in_training = np.arange(HISTORY_DAYS) >= HISTORY_DAYS - TRAINING_DAYS
    points, days = np.nonzero(history.has_reading & in_training & (sizes > 0)[:, None])
    chance, sizes = np.ones(len(points)), sizes * history.represents
    if len(points) > MAX_POINT_DAYS:
        chance = (sizes[points] * MAX_POINT_DAYS / sizes[points].sum()).clip(max=1)
    delay = random.integers(1, MAX_DAYS_HELD_BACK + 1, len(points))
    is_late = random.random(len(points)) < LATE_SHARE
    seen_delay = history.delays[points, days % history.delays.shape[1]]
    last_due = days - history.lag_days - np.maximum(seen_delay, delay * is_late)
    last_read = history.latest_read[points, last_due.clip(0)]
    first_needed = (last_read - MIN_DAYS_BEFORE + 1).clip(0)
    has_history = history.latest_read[points, first_needed] != NEVER
    drawn = (random.random(len(points)) < chance) & has_history
    return TrainingDays(points[drawn], days[drawn], last_read[drawn], (sizes[points] / chance)[drawn])


def sample_hours(day_weight: Floats, usable: Flags, random: np.random.Generator) -> tuple[Integers, Floats]:
    """Rows of `Features.matrix`, and their weights. `usable` has shape (point-days, 24).

    An hour's chance goes with the square root of its day's weight.
    """
    chance = HOURS_A_DAY / 24 * day_weight**0.5 / (day_weight**0.5).mean()
    rows = np.flatnonzero((random.random(usable.shape) < chance[:, None]) & usable)
    weight = (day_weight / chance.clip(max=1))[rows // 24]
    return rows, weight
