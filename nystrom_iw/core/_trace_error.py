"""The trace error D = Σ massᵢ dist²(Kᵢ, span of the centers), or a bound above it.

By Pythagoras, D is the trace Σ massᵢ k(xᵢ, xᵢ), less the variance along each axis of an
orthonormal basis of the span. A direct fit's own sums give those variances. Nothing
here samples rows: a few rows far from every center can hold nearly all of D.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas
from sklearn.utils import gen_batches

from nystrom_iw.core._basis import Basis, whiten
from nystrom_iw.core._blocks import kernel_blocks
from nystrom_iw.kernels import Kernel, _Stationary
from nystrom_iw.runtime._table import Table
from nystrom_iw.runtime._threads import map_over_threads, rows_per_block

_EPS = np.finfo(np.float64).eps
#: Up to this many rows, a pass over them replaces a bound that has this much slack.
_SMALL, _SLACK = 5000, 1e-6


class Bounds(NamedTuple):
    """What a fit knows of its trace error."""

    #: Minus infinity if the fit formed no normal equations.
    lower: float
    upper: float

    def is_loose(self, lam: float) -> bool:
        """Tell whether the certificate D ≤ lam is undecided, or nothing is known."""
        return self.lower <= lam < self.upper or self.lower < 0


def residual_diagonal(
    kernel: Kernel, X: np.ndarray, centers: np.ndarray, whitener: np.ndarray
) -> np.ndarray:
    """Return k(x, x) − ‖k(x, centers) T‖² for every row, with T the ``whitener``.

    For a basis's own T, these are the squared distances that the trace error sums.
    """
    residuals = np.empty(len(X))

    def subtract(row_ranges: Iterator[slice]) -> None:
        for rows, block in kernel_blocks(kernel, centers, X, row_ranges):
            whiten(block, whitener)
            inside = np.einsum("ij,ij->i", block, block)
            residuals[rows] = kernel.diag(X[rows]) - inside

    map_over_threads(subtract, len(X), len(centers), height=512)
    return np.maximum(residuals, 0)


def trace_error(table: Table, kernel: Kernel, basis: Basis) -> float:
    """Return D by its definition, in n m² operations."""

    def part(X: np.ndarray, y: np.ndarray, mass: np.ndarray, **span: Any) -> np.ndarray:
        return mass @ residual_diagonal(kernel, X, **span)

    return float(table.total(part, centers=basis.centers, whitener=basis.whitener))


def trace(table: Table, kernel: Kernel, basis: Basis) -> float:
    """Return Σ massᵢ k(xᵢ, xᵢ), which no centers' trace error exceeds."""

    def part(X: np.ndarray, y: np.ndarray, mass: np.ndarray) -> np.ndarray:
        blocks = gen_batches(len(X), rows_per_block(X.shape[1]))  # diag may copy X.
        return np.sum([mass[rows] @ kernel.diag(X[rows]) for rows in blocks])

    if isinstance(kernel, _Stationary):
        return float(table.total_mass * kernel.diag(basis.centers[:1])[0])
    return float(table.total(part))


def bounds_from_whitened(
    table: Table, kernel: Kernel, basis: Basis, sums: np.ndarray
) -> Bounds:
    """Return D twice, given the normal equations of an orthonormal basis."""
    variances = sums.diagonal()[: len(basis.centers)]
    value = max(trace(table, kernel, basis) - float(variances.sum()), 0.0)
    return Bounds(value, value)


def bounds_from_plain(
    table: Table, kernel: Kernel, basis: Basis, sums: np.ndarray
) -> Bounds:
    """Bound D, given normal equations that begin with S = K_nmᵀ M K_nm.

    The variance along a column t of the whitener is tᵀSt, and the rounding of S moves
    it by about eps Σ tᵢ² Sᵢᵢ. The upper bound counts only what is left of each variance
    after an allowance for that.
    """
    m, axes = len(basis.centers), basis.whitener
    images = blas.dtrmm(1.0, axes.T, sums[:m, :m].T, lower=1)
    variances = np.einsum("ji,ij->j", images, axes)
    # Sums of repeated rows round one way, and were seen to be off by 30 eps.
    rounding = _EPS * (64 + table.n_rows / 10_000)
    allowances = rounding * np.einsum("i,ij,ij->j", sums.diagonal()[:m], axes, axes)
    whole = trace(table, kernel, basis)
    lower = max(whole - float(np.sum(variances + allowances)), 0.0)
    upper = max(whole - float(np.maximum(variances - allowances, 0).sum()), 0.0)
    if table.n_rows <= _SMALL and lower < (1 - _SLACK) * upper:
        lower = upper = trace_error(table, kernel, basis)
    return Bounds(lower, upper)
