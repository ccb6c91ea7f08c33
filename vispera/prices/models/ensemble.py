"""The default forecast: members weighted by their past out-of-sample errors."""

import numpy as np
from pydantic import Field
from scipy.optimize import nnls

from vispera.core.arrays import Floats
from vispera.core.settings import Table


class Ensemble(Table):
    """`shrinkage` pulls the weights from the best recent mix to one that goes by each member's own error."""

    members: tuple[str, ...] = Field(default=("gbm", "mlp", "lear"), min_length=1)
    shrinkage: float = Field(default=0.5, ge=0, le=1)

    def weights(self, forecasts: Floats, actuals: Floats) -> Floats:
        """Weights that sum to 1, from `forecasts` (members, days, 24) and `actuals`; NaN is unknown."""
        errors = (forecasts - actuals).reshape(len(forecasts), -1).T
        errors = errors[~np.isnan(errors).any(axis=1)]
        if not len(errors):
            return np.full(len(forecasts), 1 / len(forecasts))
        mean_errors = np.abs(errors).mean(axis=0) + 1e-6
        by_skill = (mean_errors.min() / mean_errors) ** 6
        by_skill /= by_skill.sum()
        return self.shrinkage * by_skill + (1 - self.shrinkage) * _best_mix(
            errors / mean_errors.min(), by_skill
        )


def _best_mix(errors: Floats, mix: Floats) -> Floats:
    """The non-negative weights with the least absolute error, by reweighted least squares from `mix`."""
    for _ in range(5):
        rows = errors / np.sqrt(len(errors) * np.maximum(np.abs(errors @ mix), 0.2))[:, None]
        mix, _ = nnls(np.vstack([rows, np.ones(len(mix))]), np.append(np.zeros(len(rows)), 1))
        mix /= mix.sum()
    return mix
