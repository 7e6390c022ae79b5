"""Symmetric matrices, by LAPACK itself: at the sizes of our models, NumPy's checks take as long as the work."""

import numpy as np
from scipy.linalg import lapack

from mvmads.arrays import Floats


def eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues in rising order, and the eigenvectors as columns."""
    values, vectors, failed = lapack.dsyevd(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError
    return values, vectors


def solve_definite(matrix: Floats, sides: Floats) -> Floats:
    """The solution for each row of `sides`, by Cholesky's method. The positive definite `matrix` is overwritten."""
    _, solved, failed = lapack.dposv(matrix.T, sides.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError
    rows: Floats = solved.T
    return rows
