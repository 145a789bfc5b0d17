"""The Cholesky factorization, safe at any size."""

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

# OpenBLAS 0.3.30's threaded Cholesky crashes the process on large matrices (seen at
# 25,000 rows). Past this size, general products on panels do the same arithmetic.
_LARGEST_DIRECT = 8192
_PANEL = 512


def cholesky(symmetric: np.ndarray) -> np.ndarray:
    """Return the lower triangular L with L Lᵀ = ``symmetric``, or raise LinAlgError.

    Only the upper triangle is used, and the matrix is overwritten.
    """
    matrix, n = symmetric.T, len(symmetric)
    if n <= _LARGEST_DIRECT:
        return _by_lapack(matrix)
    for start in range(0, n, _PANEL):
        stop = min(start + _PANEL, n)
        panel = matrix[start:, start:stop]
        panel -= (matrix[start:stop, :start] @ matrix[start:, :start].T).T
        corner = _by_lapack(panel[: stop - start])
        matrix[:start, start:stop] = 0
        panel[: stop - start] = corner
        if stop < n:
            below = panel[stop - start :]
            below[:] = blas.dtrsm(1.0, corner, below, side=1, lower=1, trans_a=1)
    return matrix


def not_positive_definite(lam: float) -> ValueError:
    """Build the error for a regularized system that has no Cholesky factor."""
    return ValueError(
        f"The system is not positive definite. Either lam={lam:g} is lost in the "
        "rounding of the kernel's values (raise lam, or standardize X), or kernel is "
        "not positive semidefinite."
    )


def _by_lapack(matrix: np.ndarray) -> np.ndarray:
    factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
    if failed:
        raise LinAlgError("The matrix is not positive definite.")
    return factor
