"""The default forecast: members weighted by their past out-of-sample errors."""

import numpy as np
from pydantic import Field
from scipy.optimize import nnls

from vispera.core.arrays import Floats
from vispera.core.settings import Table

SKILL_POWER = 6  # a member with 12% more error than the best gets half its weight
MIN_MEAN_ERROR = 1e-6  # a perfect member must not divide by zero
REWEIGHTINGS = 5  # each takes least squares closer to least absolute errors
MIN_RESIDUAL = 0.2  # of the best member's mean error: an exact hit must not get an endless weight

# Of `carried_over`, chosen on 2024.
CARRIED_SHARE = 1 / 3
MIDNIGHT_SHARE = 0.3 * np.exp(-np.arange(24) / 8)  # of the step from one day to the next, by hour


class Ensemble(Table):
    """With `shrinkage` 0 the weights are the best recent mix; with 1 they follow each member's own error.

    `later_members` forecast the days after the first. With none, `members` go on from their own forecasts.
    With `carry_over`, the second day learns from what `members` forecast for the first.
    """

    members: tuple[str, ...] = Field(default=("gbm", "mlp", "lear"), min_length=1)
    later_members: tuple[str, ...] = ("week",)
    carry_over: bool = True
    shrinkage: float = Field(default=0.5, ge=0, le=1)

    def weights(self, forecasts: Floats, actuals: Floats) -> Floats:
        """Weights that sum to 1, from `forecasts` (members, days, 24) and `actuals`; NaN is unknown."""
        errors = (forecasts - actuals).reshape(len(forecasts), -1).T
        errors = errors[~np.isnan(errors).any(axis=1)]
        if not len(errors):
            return np.full(len(forecasts), 1 / len(forecasts))
        mean_errors = np.abs(errors).mean(axis=0) + MIN_MEAN_ERROR
        by_skill = (mean_errors.min() / mean_errors) ** SKILL_POWER
        by_skill /= by_skill.sum()
        best_mix = _best_mix(errors / mean_errors.min(), by_skill)
        return self.shrinkage * by_skill + (1 - self.shrinkage) * best_mix


def carried_over(second_day: Floats, own_first_day: Floats, best_first_day: Floats) -> Floats:
    """A later member's second day, corrected by a better forecast of the first. All end in an axis of hours.

    Part of what the member missed on the first day lasts, above all that of the evening. And prices do not
    jump at midnight.
    """
    missed = best_first_day - own_first_day
    missed_late = missed[..., -3:].mean(axis=-1, keepdims=True)
    step_at_midnight = best_first_day[..., -2:].mean(axis=-1, keepdims=True) - second_day[..., :1]
    correction = CARRIED_SHARE * (missed + missed_late) + MIDNIGHT_SHARE * step_at_midnight
    floor = np.minimum(second_day, 0)  # prices pile up at zero
    return np.maximum(second_day + np.nan_to_num(correction), floor)


def _best_mix(errors: Floats, mix: Floats) -> Floats:
    """The non-negative weights with the least absolute error, by reweighted least squares from `mix`."""
    for _ in range(REWEIGHTINGS):
        residuals = np.maximum(np.abs(errors @ mix), MIN_RESIDUAL)
        weighted_errors = errors / np.sqrt(len(errors) * residuals)[:, None]
        # Every row asks for an error of 0, but for the last, which asks that the weights add up to 1.
        rows = np.vstack([weighted_errors, np.ones(len(mix))])
        targets = np.append(np.zeros(len(errors)), 1)
        mix, _ = nnls(rows, targets)
        mix /= mix.sum()
    return mix
