"""How prices differ from their level through the day and the week, and how far that may change.

If the shape could not change, peak power would look like a perfect hedge for the night.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.core.arrays import Floats
from vispera.hedging.scenarios.level import LEVEL_DAYS, MIN_LEVEL_DAYS
from vispera.hedging.scenarios.sampling import latin_normals
from vispera.market.day_types import DayType, day_types
from vispera.market.periods import Period

HALF_LIFE = 240  # days; short, because solar power deepens the midday trough year by year
NEIGHBOUR_MONTH_WEIGHT = 0.15
TILTS = 3  # the principal components that are kept
TILT_DAYS = 730
TILT_LAG = 2 * LEVEL_DAYS  # persistence is measured between windows that are well apart
LAGGED_CORRELATION_BOUNDS = (0.2, 0.95)


@dataclass(frozen=True)
class SeasonalShape:
    """`means` is by month, day type and hour; days are typed by the national calendar."""

    means: Floats

    @classmethod
    def fit(cls, swings: Floats, history: Period) -> "SeasonalShape":
        """Weighted means of `swings` (days, 24), which borrow a little from the months on either side."""
        month_offsets = history.dates().month.to_numpy() - np.arange(1, 13)[:, None]
        months_apart = np.abs((month_offsets + 6) % 12 - 6)  # December is next to January
        age = np.arange(len(swings))[::-1]
        by_month = NEIGHBOUR_MONTH_WEIGHT ** (months_apart**2) * 0.5 ** (age / HALF_LIFE)
        is_of_type = day_types(history) == np.arange(len(DayType))[:, None]
        is_whole = np.isfinite(swings).all(axis=1)
        weights = by_month[:, None] * (is_of_type & is_whole)  # (months, day types, days)
        total_weights = np.maximum(weights.sum(axis=2, keepdims=True), 1e-300)
        return cls(weights @ np.nan_to_num(swings) / total_weights)

    def on(self, period: Period) -> Floats:
        return self.means[period.dates().month - 1, day_types(period)]


FLAT = SeasonalShape(np.zeros((12, len(DayType), 24)))


@dataclass(frozen=True)
class Tilts:
    """Slow changes of the day's shape that leave its mean alone.

    Each column of `patterns` (24, TILTS) is scaled by an AR(1) of variance 1 that keeps `persistence` a day.
    """

    patterns: Floats
    persistence: float

    @classmethod
    def fit(cls, swings: Floats) -> "Tilts":
        """From how each month's shape differed from a year before or, in a short history, from the usual."""
        within_day = pd.DataFrame(swings - swings.mean(axis=1, keepdims=True))
        monthly = within_day.rolling(LEVEL_DAYS, min_periods=MIN_LEVEL_DAYS).mean()
        changes = monthly.diff(364).dropna()
        if len(changes) < 3 * TILT_LAG:
            changes = (monthly - within_day.mean()).dropna()
        errors = changes.to_numpy()[-TILT_DAYS:]
        if len(errors) <= TILT_LAG:
            return NO_TILTS
        variances, patterns = np.linalg.eigh(errors.T @ errors / len(errors))
        signs = np.sign(patterns[0])  # an eigenvector's sign is arbitrary, and would change the draws
        patterns = (patterns * np.sqrt(variances.clip(0)) * signs)[:, -TILTS:]
        lagged_correlation = np.mean(errors[TILT_LAG:] * errors[:-TILT_LAG]) / max(np.mean(errors**2), 1e-12)
        return cls(patterns, float(np.clip(lagged_correlation, *LAGGED_CORRELATION_BOUNDS) ** (1 / TILT_LAG)))

    def weights(self, random: np.random.Generator, days: int, count: int) -> Floats:
        """What multiplies the patterns, shape (days, TILTS, count)."""
        shocks = latin_normals(random, days * TILTS, count).reshape(days, TILTS, count)
        shocks[1:] *= np.sqrt(1 - self.persistence**2)
        return lfilter([1], [1, -self.persistence], shocks, axis=0)


NO_TILTS = Tilts(np.zeros((24, TILTS)), 0.0)
