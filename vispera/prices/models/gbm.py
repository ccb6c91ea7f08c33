"""Gradient-boosted trees."""

import numpy as np
from pydantic import Field

from vispera.core.arrays import Floats
from vispera.prices.models.pooled import Learner, PooledModel

HUBER_WIDTH = 0.15  # in mean absolute deviations of the target


class Gbm(PooledModel):
    """LightGBM with a Huber loss narrow enough to act as an absolute one."""

    name = "gbm"

    refit_days: int = Field(default=14, ge=1, le=366)
    trees: int = Field(default=400, ge=1)
    leaves: int = Field(default=31, ge=2)
    learning_rate: float = Field(default=0.18, gt=0, le=1)

    def learn(
        self, rows: np.ndarray, targets: Floats, weights: Floats, random: np.random.Generator
    ) -> Learner:
        import lightgbm  # slow to import

        # Dropping old hours at random is as accurate as weighting them, and twice as fast.
        kept = random.random(len(rows)) < weights
        parameters = {
            "objective": "huber",
            "alpha": HUBER_WIDTH,
            "learning_rate": self.learning_rate,
            "num_leaves": self.leaves,
            "min_data_in_leaf": 30,
            "feature_fraction": 0.15,
            "max_bin": 63,
            "seed": int(random.integers(2**31)),
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": 1,
            "verbose": -1,
        }
        return lightgbm.train(parameters, lightgbm.Dataset(rows[kept], targets[kept]), self.trees)
