"""Random shocks, and the spread of scenarios."""

import numpy as np
from scipy.special import ndtri

from vispera.core.arrays import Floats


def latin_normals(random: np.random.Generator, dimensions: int, count: int) -> Floats:
    """Standard normals, shape (dimensions, count): a row has one in each of `count` equally likely bins."""
    bins = random.permuted(np.broadcast_to(np.arange(count, dtype=float), (dimensions, count)), axis=1)
    return ndtri((bins + random.uniform(1e-9, 1 - 1e-9, bins.shape)) / count)


def mixing_matrix(correlation: Floats) -> Floats:
    """What turns independent normals into correlated ones. Unlike Cholesky's, it exists for twin hours."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T


def with_volatility(prices: Floats, factor: float) -> Floats:
    """Each hour's distance from its mean, multiplied."""
    scaled = prices * factor
    scaled += (1 - factor) * prices.mean(axis=0)
    return scaled
