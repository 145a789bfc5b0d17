"""The Nyström fit at every λ, from one factorization.

Take features that are orthonormal in H, center them, and rotate them to the axes of
their weighted covariance. There, with variances σⱼ, ridge regression is a division by
σⱼ + λ.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, blas

from nystrom_iw.core._basis import Basis, inverse_transpose, require_finite
from nystrom_iw.core._cholesky import cholesky
from nystrom_iw.core._expansion import Expansion
from nystrom_iw.core._normal_equations import normal_equations
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._table import ArrayTable

#: A center hardly changes the fit if its pivot is below this share of λ.
_IDLE_SHARE = 1e-4


@dataclass(frozen=True)
class Path:
    """The fits for ``lams``, as columns that multiply the features [K_nm, 1]."""

    kernel: Kernel
    basis: Basis
    lams: np.ndarray
    fit_intercept: bool
    #: Of shape (m + 1, lams, targets). They fit y − ``offset``.
    solutions: np.ndarray
    offset: np.ndarray
    #: Gives a row's coordinates z on the axes.
    rotation: np.ndarray
    #: The σⱼ, rising. ``None`` if the axes are triangular, and have σⱼ + λ = 1.
    variances: np.ndarray | None

    def expansion(self, index: int) -> Expansion:
        """Return the fit at ``lams[index]``, in the candidates' order."""
        order = np.argsort(self.basis.positions)
        solution = self.solutions[:, index]
        intercept = self.offset + solution[-1]
        return Expansion(self.basis.centers[order], solution[order], intercept)


def drop_idle_centers(basis: Basis, lam: float) -> Basis:
    """Drop the centers whose pivots are far below ``lam``, for masses that sum to 1."""
    pivots = np.square(basis.factor.diagonal())
    m = 1 + np.flatnonzero(pivots >= min(_IDLE_SHARE * lam, pivots.max()))[-1]
    return basis.first(int(m))


def _can_whiten_last(kernel: Kernel, basis: Basis, lam: float, tol: float) -> bool:
    """Tell whether the m x m sums may be whitened, not the rows, to halve the cost.

    That adds an error of about eps ‖T‖² to the covariance. While it is well below
    ``lam``, the fit moves by at most their ratio, and by about eps / lam², since the
    fit has little in the directions that T stretches most.
    """
    largest, eps = kernel.diag(basis.centers).max(), np.finfo(np.float64).eps
    ratio = eps * np.square(largest * np.linalg.norm(basis.whitener)) / lam
    return bool(ratio < tol or (ratio < 0.5 and lam > 5e-5 * largest))


def _axes(
    covariance: np.ndarray, lams: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the axes and their variances. For one λ, a Cholesky factor will do."""
    if len(lams) == 1:
        with suppress(LinAlgError):
            system = covariance + lams * np.eye(len(covariance))
            return inverse_transpose(cholesky(system)), None
    # NumPy's eigh, unlike SciPy's, lets other threads run meanwhile.
    variances, axes = np.linalg.eigh(covariance)
    return axes, np.maximum(variances, 0)


def divisors(variances: np.ndarray | None, lams: np.ndarray, m: int) -> np.ndarray:
    """Return σⱼ + λ, of shape (axes, lams)."""
    return np.ones((m, 1)) if variances is None else variances[:, None] + lams


def fit_path(
    table: ArrayTable,
    kernel: Kernel,
    basis: Basis,
    *,
    lams: np.ndarray,
    fit_intercept: bool,
    tol: float = 1e-6,
) -> Path:
    """Minimize the objective over the span of ``basis``, for each of ``lams``.

    A shortcut may move the fits by ``tol`` of their size, through rounding.
    """
    m, whitener = len(basis.centers), basis.whitener
    offset, lam = table.mean() * fit_intercept, lams.min() / table.total_mass
    whitens_last = table.n_rows > 2 * m and _can_whiten_last(kernel, basis, lam, tol)
    sums = table.total(
        normal_equations,
        kernel=kernel,
        centers=basis.centers,
        offset=offset,
        intercept=True,
        whitener=None if whitens_last else whitener,
    )
    if whitens_last:
        sums[:m] = blas.dtrmm(1.0, whitener, sums[:m], trans_a=1)
        sums[:, :m] = blas.dtrmm(1.0, whitener, sums[:, :m], side=1)
    mean = require_finite(sums)[:m, m] / sums[m, m] * fit_intercept
    centered = sums[:m] - np.outer(mean, sums[m])
    axes, variances = _axes(centered[:, :m], lams)
    rotation = np.vstack([blas.dtrmm(1.0, whitener, axes), -mean @ axes])
    correlations = axes.T @ centered[:, m + 1 :]
    shrunk = correlations[:, None] / divisors(variances, lams, m)[:, :, None]
    solutions = np.tensordot(rotation, shrunk, axes=1)
    return Path(
        kernel, basis, lams, fit_intercept, solutions, offset, rotation, variances
    )
