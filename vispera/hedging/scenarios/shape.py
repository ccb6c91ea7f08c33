"""How prices differ from their level through the day and the week, and how far that may change.

Without the second, peak power would look like a perfect hedge for the night.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.core.arrays import Floats
from vispera.hedging.plan.horizon import DAY_TYPES, Period
from vispera.hedging.scenarios.level import WINDOW
from vispera.hedging.scenarios.sampling import latin_normals

HALF_LIFE = 240  # days; short, because solar power deepens the midday trough year by year
NEIGHBOUR_MONTH_WEIGHT = 0.15
TILTS = 3
TILT_DAYS = 730
TILT_LAG = 2 * WINDOW


@dataclass(frozen=True)
class SeasonalShape:
    """`means` is by month, day type and hour; days are typed by the national calendar."""

    means: Floats

    @classmethod
    def fit(cls, swings: Floats, history: Period) -> "SeasonalShape":
        """Weighted means of `swings` (days, 24), which borrow a little from the months on either side."""
        apart = np.abs((history.dates().month.to_numpy() - np.arange(1, 13)[:, None] + 6) % 12 - 6)
        by_month = NEIGHBOUR_MONTH_WEIGHT ** (apart**2) * 0.5 ** (np.arange(len(swings))[::-1] / HALF_LIFE)
        of_type = history.day_types("ES") == np.arange(len(DAY_TYPES))[:, None]
        weights = by_month[:, None] * (of_type & np.isfinite(swings).all(axis=1))
        return cls(weights @ np.nan_to_num(swings) / np.maximum(weights.sum(axis=2, keepdims=True), 1e-300))

    def on(self, period: Period) -> Floats:
        return self.means[period.dates().month - 1, period.day_types("ES")]


FLAT = SeasonalShape(np.zeros((12, len(DAY_TYPES), 24)))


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
        monthly = within_day.rolling(WINDOW, min_periods=WINDOW - 4).mean()
        changes = monthly.diff(364).dropna()
        if len(changes) < 3 * TILT_LAG:
            changes = (monthly - within_day.mean()).dropna()
        errors = changes.to_numpy()[-TILT_DAYS:]
        if len(errors) <= TILT_LAG:
            return NO_TILTS
        variances, patterns = np.linalg.eigh(errors.T @ errors / len(errors))
        patterns = (patterns * np.sqrt(variances.clip(0)) * np.sign(patterns[0]))[:, -TILTS:]
        kept = np.mean(errors[TILT_LAG:] * errors[:-TILT_LAG]) / max(np.mean(errors**2), 1e-12)
        return cls(patterns, float(np.clip(kept, 0.2, 0.95) ** (1 / TILT_LAG)))

    def weights(self, random: np.random.Generator, days: int, count: int) -> Floats:
        """What multiplies the patterns, shape (days, TILTS, count)."""
        shocks = latin_normals(random, days * TILTS, count).reshape(days, TILTS, count)
        shocks[1:] *= np.sqrt(1 - self.persistence**2)
        return lfilter([1], [1, -self.persistence], shocks, axis=0)


NO_TILTS = Tilts(np.zeros((24, TILTS)), 0.0)
