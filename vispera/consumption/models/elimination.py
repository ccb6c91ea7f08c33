"""Least squares with backward elimination, from the cross products alone.

The inverse of X'X is computed once. Dropping a regressor is then a rank-one update of it, not a new fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import stdtrit

from vispera.consumption.history import Flags, Indices
from vispera.market.grid import Floats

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
    xx, xy = products.xx / np.outer(norms, norms), products.xy / norms
    kept = _independent(xx)
    inverse = np.zeros_like(xx, order="F")
    inverse[np.ix_(kept, kept)] = np.linalg.inv(xx[np.ix_(kept, kept)])
    beta = inverse @ xy
    residual = max(products.yy - beta @ xy, _EXACT * products.yy, np.finfo(float).tiny)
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
                link = inverse[:, column].copy()
                residual += beta[column] ** 2 / link[column]
                beta -= link * beta[column] / link[column]
                inverse = blas.dger(-1 / link[column], link, link, a=inverse, overwrite_a=True)
                kept[column] = False
    total = max(products.yy - products.xy[0] ** 2 / products.rows, residual)
    f = (total - residual) / max(kept.sum() - 1, 1) / (residual / freedom)
    return LeastSquares(beta * kept / norms, t, kept, 1 - residual / total, f, products.rows)


def _independent(xx: Floats) -> Flags:
    """The constant, and as many other columns as are not collinear, by pivoted Cholesky."""
    beyond_constant = xx[1:, 1:] - np.outer(xx[0, 1:], xx[0, 1:])
    _, order, rank, _ = lapack.dpstrf(beyond_constant, tol=_COLLINEAR)
    independent = np.zeros(len(xx), dtype=bool)
    independent[[0, *order[:rank]]] = True  # LAPACK counts from 1, which skips the constant
    return independent
