"""Least squares with backward elimination, from the cross products alone.

The inverse of X'X is computed once. Dropping a regressor is then a rank-one update of it, not a new fit.
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import stdtrit

from vispera.core.arrays import Flags, Floats, Integers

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


def eliminate(products: CrossProducts, partner: Integers) -> LeastSquares:
    """Drop the regressor with the smallest |t| until all are significant at 5%. The constant stays.

    `partner` gives each column's sine or cosine, or the column itself. Partners go together, and only when
    neither is significant: a pair ranks by its larger |t|.
    """
    norms = np.sqrt(np.diag(products.xx))
    norms[norms == 0] = 1
    norms[0] /= 2  # the largest column is the first pivot, so the constant is never the collinear one
    xy = products.xy / norms
    inverse = _inverse(products.xx / np.outer(norms, norms))
    kept = inverse.diagonal() > 0
    beta = inverse @ xy
    residual_squares = max(products.yy - float(beta @ xy), _EXACT * products.yy, sys.float_info.min)
    while True:
        degrees_of_freedom = products.rows - kept.sum()
        variance = np.where(kept, inverse.diagonal(), np.inf) * residual_squares / degrees_of_freedom
        t = beta / np.sqrt(variance)
        pair_t = np.where(kept, np.maximum(abs(t), abs(t[partner])), np.inf)
        pair_t[0] = np.inf
        weakest = int(pair_t.argmin())
        critical_t = stdtrit(degrees_of_freedom, 1 - SIGNIFICANCE / 2)
        if pair_t[weakest] >= critical_t:
            break
        for column in sorted({weakest, partner[weakest]}):
            if kept[column]:
                inverse_row = _symmetric_row(inverse, column)
                residual_squares += beta[column] ** 2 / inverse_row[column]
                beta -= inverse_row * beta[column] / inverse_row[column]
                inverse = blas.dsyr(-1 / inverse_row[column], inverse_row, a=inverse, overwrite_a=True)
                kept[column] = False
    total_squares = max(products.yy - products.xy[0] ** 2 / products.rows, residual_squares)
    regressors = max(kept.sum() - 1, 1)
    f = (total_squares - residual_squares) / regressors / (residual_squares / degrees_of_freedom)
    return LeastSquares(beta * kept / norms, t, kept, 1 - residual_squares / total_squares, f, products.rows)


def _symmetric_row(matrix: Floats, row: int) -> Floats:
    """Read from the upper triangle, the only half that BLAS's rank-one update keeps up to date."""
    return np.concatenate([matrix[:row, row], matrix[row, row:]])


def _inverse(xx: Floats) -> Floats:
    """By pivoted Cholesky, with zeros for the columns that are collinear with the others."""
    factor, pivots, rank, _ = lapack.dpstrf(xx, tol=_COLLINEAR)
    upper = np.zeros_like(xx)
    upper[:rank, :rank] = np.triu(lapack.dpotri(factor[:rank, :rank])[0])
    order = np.argsort(pivots)
    symmetric = upper + np.triu(upper, 1).T
    return (
        symmetric.take(order, axis=0).take(order, axis=1).T
    )  # in Fortran order, for BLAS to update in place
