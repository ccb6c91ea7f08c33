"""Least squares with backward elimination, from the cross products alone.

The inverse of X'X is computed once. Dropping a regressor is then a rank-one update of it, not a new fit.
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import stdtrit

from vispera.consumption.forecasting.history import Flags, Indices
from vispera.core.arrays import Floats

SIGNIFICANCE = 0.05
_COLLINEAR = 1e-9  # the share of a column's sum of squares that the others must leave unexplained
_EXACT = 1e-12  # residuals under this share of y'y are rounding


@dataclass(frozen=True)
class CrossProducts:
    """X'X, X'y and y'y over `rows` observations. Column 0 of X is the constant."""

    xx: Floats
    xy: Floats
    yy: float
    rows: int


@dataclass(frozen=True)
class LeastSquares:
    """`coefficients` and `t` have an entry for each column, which is 0 for those not `kept`."""

    coefficients: Floats
    t: Floats
    kept: Flags
    r_squared: float
    f: float
    rows: int


def eliminate(products: CrossProducts, partner: Indices) -> LeastSquares:
    """Drop the regressor with the smallest |t| until all are significant at 5%. The constant stays.

    `partner` gives each column's sine or cosine, or the column itself. Partners go together, and only when
    neither is significant: a pair ranks by its larger |t|.
    """
    norms = np.sqrt(np.diag(products.xx))
    norms[norms == 0] = 1
    norms[0] /= 2  # the largest column is the first pivot, so the constant is never the collinear one
    xy = products.xy / norms
    inverse = _inverse(products.xx / np.outer(norms, norms))
    kept, beta = inverse.diagonal() > 0, inverse @ xy
    residual = max(products.yy - float(beta @ xy), _EXACT * products.yy, sys.float_info.min)
    while True:
        freedom = products.rows - kept.sum()
        t = beta / np.sqrt(np.where(kept, inverse.diagonal(), np.inf) * residual / freedom)
        strength = np.where(kept, np.maximum(abs(t), abs(t[partner])), np.inf)
        strength[0] = np.inf
        weakest = int(strength.argmin())
        if strength[weakest] >= stdtrit(freedom, 1 - SIGNIFICANCE / 2):
            break
        for column in sorted({weakest, partner[weakest]}):
            if kept[column]:
                link = np.concatenate([inverse[:column, column], inverse[column, column:]])
                residual += beta[column] ** 2 / link[column]
                beta -= link * beta[column] / link[column]
                inverse = blas.dsyr(-1 / link[column], link, a=inverse, overwrite_a=True)  # upper half
                kept[column] = False
    total = max(products.yy - products.xy[0] ** 2 / products.rows, residual)
    f = (total - residual) / max(kept.sum() - 1, 1) / (residual / freedom)
    return LeastSquares(beta * kept / norms, t, kept, 1 - residual / total, f, products.rows)


def _inverse(xx: Floats) -> Floats:
    """By pivoted Cholesky, with zeros for the columns that are collinear with the others."""
    factor, pivots, rank, _ = lapack.dpstrf(xx, tol=_COLLINEAR)
    upper = np.zeros_like(xx)
    upper[:rank, :rank] = np.triu(lapack.dpotri(factor[:rank, :rank])[0])
    order = np.argsort(pivots)
    return (upper + np.triu(upper, 1).T).take(order, axis=0).take(order, axis=1).T
