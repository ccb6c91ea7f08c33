"""Features and prices on one scale, so that years of different price levels can be learnt from together."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from vispera.core.arrays import Floats
from vispera.prices.inputs.features import Features
from vispera.prices.inputs.windows import rolling_std

# In EUR/MWh. They keep a week of flat or zero prices from blowing up the scaled ones.
MIN_PEAK = 10
MIN_VOLATILITY = 2

Scaling = Literal["ratio", "residual"]


@dataclass(frozen=True)
class Examples:
    """`columns` is (days + 1, 24, features); a price is `base + scale * target`."""

    columns: np.ndarray
    base: Floats
    scale: Floats

    def targets(self, prices: Floats) -> Floats:
        return (prices - self.base[:-1]) / self.scale[:-1]

    def last_day_prices(self, target: Floats) -> Floats:
        return self.base[-1] + self.scale[-1] * target


def scaled_examples(features: Features, scaling: Scaling) -> Examples:
    """The table to learn from, under one of two scalings.

    "ratio" divides by the week's usual peak, which keeps zero at zero. "residual" subtracts a simple
    forecast and divides by recent volatility. They err differently, so their mean is better than either.
    """
    yesterday = features.levels["day_1"]
    if scaling == "ratio":
        base = np.zeros_like(yesterday)
        scale = np.maximum(features.levels["usual_peak"], MIN_PEAK)
    else:
        base = features.simple_forecast
        scale = volatility(yesterday)
    parts = [
        *((values - base) / scale for values in features.levels.values()),
        *(values / scale for values in features.changes.values()),
        *features.others.values(),
    ]
    columns = np.empty((len(parts), *base.shape), np.float32)
    for column, values in zip(columns, parts, strict=True):
        column[:] = values
    return Examples(np.moveaxis(columns, 0, -1), base, scale)


def volatility(yesterday: Floats) -> Floats:
    """How far prices have lately moved, in EUR/MWh, shape (days + 1, 1)."""
    return (rolling_std(yesterday, 7) + rolling_std(yesterday, 28)) / 2 + MIN_VOLATILITY
